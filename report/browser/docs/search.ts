import { counted } from '../../../common/format';
import { type Content, markup } from '../../html';
import { badge, listing, note, tag } from './parts';
import { relations } from './project';
import { addressOf } from './routes';

const MOST_RESULTS = 100;

/** Case and accents never matter. */
const folded = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

const entries = [...relations.values()].flatMap(({ id, model, name, kind, description, columns }) =>
  [
    { name, title: name, address: addressOf(id), marks: [tag(kind)], description, words: '' },
    ...columns.map((column) => ({
      name: column.name,
      title: `${name}.${column.name}`,
      address: addressOf(id, column.name),
      marks: [tag(kind === 'source' ? 'source column' : 'column', 'plain'), ...column.badges.map(badge)],
      description: column.description,
      words: column.badges.map(({ label }) => label).join(' '),
    })),
  ].map((entry) => ({
    ...entry,
    model,
    isPublished: kind !== 'source' && kind !== 'intermediate',
    name: folded(entry.name),
    own: folded(`${entry.name} ${entry.description ?? ''} ${entry.words}`),
    place: folded(`${model} ${entry.title}`),
  })),
);

/** Every word must be found. A table's name narrows the search for a column, but does not find all its columns. */
export function searchPage(query: string): Content {
  const words = folded(query)
    .split(/[\s.]+/)
    .filter(Boolean);
  const rankOf = ({ name, isPublished }: (typeof entries)[number]): number =>
    (words.includes(name) ? 0 : words.some((word) => name.includes(word)) ? 2 : 4) + (isPublished ? 0 : 1);
  const found = entries
    .filter(
      ({ own, place }) =>
        words.some((word) => own.includes(word)) && words.every((word) => own.includes(word) || place.includes(word)),
    )
    .sort((first, second) => rankOf(first) - rankOf(second));
  const rows = found
    .slice(0, MOST_RESULTS)
    .map(({ title, address, marks, model, description }) => [
      markup`<a href="${address}">${title}</a>`,
      model,
      marks,
      description,
    ]);
  return markup`<section id="results"><h1 tabindex="-1">${counted(found.length, 'result')} for “${query}”</h1>
    ${note(found.length > MOST_RESULTS && `The first ${MOST_RESULTS} are shown. Add a word to narrow the search.`)}
    ${listing({ Name: '', Model: '', Kind: '', Description: 'prose' }, rows)}</section>`;
}
