// The small pieces that every page is made of.
import { counted } from '../../../common/format';
import type { Badge, DocumentedRelation, RelationKind } from '../../docs/documented';
import { type Content, type Html, markup } from '../../html';
import { addressOf } from './routes';

/** In the order of interest to a reader. */
export const KINDS: readonly RelationKind[] = ['view', 'fact', 'dimension', 'bridge', 'intermediate', 'source'];

export const ofKind = (all: readonly DocumentedRelation[], kind: RelationKind): DocumentedRelation[] =>
  all.filter((relation) => relation.kind === kind);

export const timeOf = (time: string): string =>
  time.length <= 10 ? time : `${time.slice(0, 16).replace('T', ' ')} UTC`;

export const rowsOf = ({ rows }: DocumentedRelation): string | undefined =>
  rows === undefined ? undefined : counted(rows, 'row');

export const joined = (items: readonly Content[], between = ', '): Content =>
  items.map((item, index) => [index > 0 && between, item]);

export const link = ({ id, name }: DocumentedRelation): Html => markup`<a href="${addressOf(id)}">${name}</a>`;

export const columnLink = ({ id }: DocumentedRelation, column: string): Html =>
  markup`<a href="${addressOf(id, column)}">${column}</a>`;

export const tag = (label: string, tone: string = label): Html => markup`<span class="badge ${tone}">${label}</span>`;

export const badge = ({ label, meaning, tone }: Badge): Html =>
  markup`<span class="badge ${tone}" title="${meaning}">${label}</span>`;

export const note = (text: Content): Content => text && markup`<p class="quiet">${text}</p>`;

export function section(id: string, title: string, content: Content, control?: Content): Content {
  return (
    content && markup`<section id="${id}"><div class="heading"><h2>${title}</h2>${control}</div>${content}</section>`
  );
}

/** Leaves out the figures that have no value. */
export function figures(values: readonly (readonly [label: string, value: Content])[]): Html {
  return markup`<div class="figures">${values.map(([label, value]) => value && markup`<div><b>${value}</b>${label}</div>`)}</div>`;
}

/** A table whose rows wrap on a phone. `columns` gives the class of each heading's cells. */
export function listing(columns: Readonly<Record<string, string>>, rows: readonly (readonly Content[])[]): Content {
  const classes = Object.values(columns);
  const head = Object.entries(columns).map(
    ([title, kind]) => markup`<th class="${kind === 'number' && kind}">${title}</th>`,
  );
  const body = rows.map(
    (row) => markup`<tr>${row.map((cell, index) => markup`<td class="${classes[index]}">${cell}</td>`)}</tr>`,
  );
  return (
    rows.length > 0 && markup`<table class="listing"><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table>`
  );
}

/** A list that goes to the address of what is chosen. */
export function chooser(
  label: string,
  choices: readonly (readonly [text: string, address: string])[],
  chosen: string,
): Html {
  const options = choices.map(
    ([text, address]) => markup`<option value="${address}" ${address === chosen && 'selected'}>${text}</option>`,
  );
  return markup`<label>${label} <select id="chooser">${options}</select></label>`;
}
