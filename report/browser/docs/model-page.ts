import { counted, formatCount } from '../../../common/format';
import { sumOf } from '../../../common/groups';
import type { DocumentedModel, DocumentedRelation } from '../../docs/documented';
import { type Content, markup } from '../../html';
import { flow } from './flow';
import { MOST_BOXES } from './graph';
import { nightsOf, sparkline } from './nights';
import { chooser, figures, KINDS, link, listing, note, ofKind, rowsOf, section, tag, timeOf } from './parts';
import { project } from './project';
import { addressOf } from './routes';
import { star } from './star';

const publishedOf = ({ relations }: DocumentedModel): DocumentedRelation[] =>
  (['fact', 'dimension', 'bridge'] as const).flatMap((kind) => ofKind(relations, kind));

function summary(model: DocumentedModel): Content {
  const { description, release, relations, nights, hasLake } = model;
  const [tables, last] = [publishedOf(model), nights.at(-1)];
  const countOf = (count: number, noun: string): [string, Content] => [
    count === 1 ? noun : `${noun}s`,
    count > 0 && formatCount(count),
  ];
  return [
    description && markup`<p>${description}</p>`,
    figures([
      countOf(tables.length, 'table'),
      countOf(ofKind(relations, 'view').length, 'view'),
      countOf(ofKind(relations, 'source').length, 'source'),
      countOf(
        sumOf(tables, ({ rows = 0 }) => rows),
        'row',
      ),
      ['published', release && timeOf(release.createdAt)],
      ['last run', last && tag(last.outcome)],
    ]),
    note(
      !release &&
        (hasLake ? 'Nothing is published yet.' : 'No Refined location was given, so there are no counts or runs.'),
    ),
  ];
}

export function homePage(): Content {
  const cards = project.models.map(
    (model) =>
      markup`<section><h2><a href="${addressOf(model.name)}">${model.name}</a></h2>${summary(model)}</section>`,
  );
  return markup`<header><h1 tabindex="-1">Refined layer</h1>
    <p>${counted(cards.length, 'model')}. Choose one to see its tables, how they join and where each column comes from.</p>
    ${note(`Written ${timeOf(project.writtenAt)}.`)}</header>
    <div class="cards">${cards}</div>`;
}

/** A large model is drawn around one table: the one named `around`, or else the one with the most keys. */
export function modelPage(model: DocumentedModel, around: string | null): Content {
  const { name, relations, nights, release } = model;
  const sorted = KINDS.flatMap((kind) => ofKind(relations, kind));
  const tables = sorted.filter(({ kind }) => kind !== 'source');
  const centre =
    relations.length > MOST_BOXES
      ? (tables.find((table) => table.name === around) ?? tables.toSorted((a, b) => b.keys.length - a.keys.length)[0])
      : undefined;
  const addressAround = (table: DocumentedRelation): string =>
    `${addressOf(name)}?around=${encodeURIComponent(table.name)}`;
  const control =
    centre &&
    chooser(
      'Around',
      tables.map((table) => [table.name, addressAround(table)]),
      addressAround(centre),
    );
  const rows = sorted.map((relation) => [
    link(relation),
    tag(relation.kind),
    relation.description,
    rowsOf(relation),
    sparkline(nights, relation),
  ]);
  const columns = {
    Name: '',
    Kind: '',
    Description: 'prose',
    [release ? 'Rows' : ' ']: 'number',
    [nights.length > 1 ? 'By night' : '']: '',
  };
  return markup`<header><p class="crumbs"><a href="#/">Models</a> /</p><h1 tabindex="-1">${name}</h1>${summary(model)}
    ${note(release && `Counts are those of release ${release.id}. This page was written ${timeOf(project.writtenAt)}.`)}</header>
    ${section('star', 'How the tables join', star(model, centre, 3) || note(centre && `${centre.name} has no foreign keys.`), control)}
    ${section('flow', centre ? `From sources to views, around ${centre.name}` : 'From sources to views', flow(model, centre))}
    ${section('nights', 'Nights', nightsOf(nights))}
    ${section('tables', 'Tables, views and sources', listing(columns, rows))}`;
}
