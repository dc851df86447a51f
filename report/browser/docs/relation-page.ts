import { counted, formatCount } from '../../../common/format';
import type { DocumentedCheck, DocumentedColumn, DocumentedModel, DocumentedRelation } from '../../docs/documented';
import { type Content, markup } from '../../html';
import { flow, litFlow } from './flow';
import { rowsChart } from './nights';
import {
  badge,
  chooser,
  columnLink,
  figures,
  joined,
  link,
  listing,
  note,
  ofKind,
  rowsOf,
  section,
  tag,
  timeOf,
} from './parts';
import { reach, readBy, relations, relationsOf } from './project';
import { addressOf } from './routes';
import { star } from './star';

function heading({ name: model, release }: DocumentedModel, relation: DocumentedRelation): Content {
  const { name, kind, description, grain, rows, columns, isReleased, newest, publishedBy } = relation;
  const isPublished = isReleased && kind !== 'source' && kind !== 'intermediate';
  return markup`<header><p class="crumbs"><a href="#/">Models</a> / <a href="${addressOf(model)}">${model}</a> /</p>
    <h1 tabindex="-1">${name} ${tag(kind)}</h1>${description && markup`<p>${description}</p>`}
    ${figures([
      kind === 'source'
        ? ['key', grain.join(', ')]
        : ['grain: what makes a row unique', kind !== 'view' && (grain.join(', ') || 'none')],
      [rows === 1 ? 'row' : 'rows', rows !== undefined && formatCount(rows)],
      [columns.length === 1 ? 'column' : 'columns', columns.length],
      ['published', isPublished && release && timeOf(release.createdAt)],
      ['newest data', newest && timeOf(newest)],
      ['published by', publishedBy],
    ])}
    ${note(kind === 'intermediate' && 'A step on the way to other tables. It is not published, so it cannot be queried.')}
    ${note(release && !isReleased && 'The current release does not have it yet.')}</header>`;
}

function columnList(relation: DocumentedRelation, chosen: DocumentedColumn | undefined): Content {
  const rows = relation.columns.map((column) => {
    const { name, type, badges, description } = column;
    const targets = relation.keys.map(({ columns, parent, parentColumns, cardinality }) => {
      const [table, target] = [relations.get(parent), parentColumns[columns.indexOf(name)]];
      return table && target && note(markup`Points at ${link(table)}.${columnLink(table, target)}, ${cardinality}`);
    });
    return [
      markup`<a href="${addressOf(relation.id, name)}" ${column === chosen && markup`aria-current="true"`}>${name}</a>`,
      type,
      badges.map(badge),
      [description, targets],
    ];
  });
  return listing({ Name: '', Type: 'type', Marks: '', Description: 'prose' }, rows);
}

function referrers({ relations: all }: DocumentedModel, { id }: DocumentedRelation): Content {
  const children = all.filter(({ keys }) => keys.some(({ parent }) => parent === id));
  return children.length > 0 && note(['Pointed at by ', joined(children.map(link)), '.']);
}

function resultOf({ failures, onlyWarns }: DocumentedCheck): Content {
  if (failures === undefined) return tag('not run', 'plain');
  return failures === 0
    ? tag('passed', 'published')
    : tag(counted(failures, 'failure'), onlyWarns ? 'caution' : 'failed');
}

/** A table is as fresh as the sources that it is made from. */
function freshness({ id }: DocumentedRelation): Content {
  const rows = ofKind(relationsOf(reach(id, readBy).keys()), 'source').map((source) => [
    link(source),
    source.newest ? timeOf(source.newest) : source.isReleased && markup`<small>no time recorded</small>`,
    [source.warnAfter && `Warns after ${source.warnAfter}. `, source.failAfter && `Fails after ${source.failAfter}.`],
    rowsOf(source),
  ]);
  const isKnown = relationsOf(reach(id, readBy).keys()).some(
    (each) => each.isReleased || each.warnAfter || each.failAfter,
  );
  return isKnown && listing({ Source: '', 'Newest data': '', 'Age limit': 'prose', Rows: 'number' }, rows);
}

export function relationPage(
  model: DocumentedModel,
  relation: DocumentedRelation,
  chosen: DocumentedColumn | undefined,
): Content {
  const { id, columns, checks, sql } = relation;
  const choices = columns.map(({ name }) => [name, addressOf(id, name)] as const);
  const lineage = chosen
    ? [
        markup`<p><b>${chosen.name}</b> <code>${chosen.type}</code> ${chosen.badges.map(badge)} ${chosen.description}</p>`,
        litFlow(relation, chosen),
      ]
    : [note('Choose a column to light up where it comes from and what depends on it.'), flow(model, relation)];
  const [keys, history, sources] = [star(model, relation), rowsChart(model.nights, relation), freshness(relation)];
  const checkRows = checks.map((check) => [
    [check.name, check.onlyWarns && markup` <small>only warns</small>`],
    resultOf(check),
  ]);
  return [
    heading(model, relation),
    section('columns', 'Columns', columnList(relation, chosen)),
    section(
      'lineage',
      'Lineage',
      lineage,
      chooser('Column', [['none', addressOf(id)], ...choices], addressOf(id, chosen?.name)),
    ),
    section('star', 'How it joins', keys && [keys, referrers(model, relation)]),
    section('checks', 'Checks', listing({ Check: '', 'In the current release': 'number' }, checkRows)),
    section('freshness', 'Rows and freshness', (history || sources) && [history, sources]),
    section('sql', 'SQL', sql && markup`<pre class="sql" tabindex="0">${sql}</pre>`),
  ];
}
