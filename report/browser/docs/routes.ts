/// <reference lib="dom" />
import type { RelationId } from '../../docs/documented';

/** `#/<model>/<relation>/<column>`, `#/<model>?around=<relation>` or `#/?q=<words>`. */
export interface Route {
  readonly path: readonly string[];
  readonly query: URLSearchParams;
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function currentRoute(): Route {
  const [path = '', ...query] = location.hash.slice(1).split('?');
  return { path: path.split('/').filter(Boolean).map(decoded), query: new URLSearchParams(query.join('?')) };
}

/** The address of a model, a relation or one of its columns. */
export const addressOf = (id: RelationId, column?: string): string =>
  `#/${[...id.split('/'), ...(column === undefined ? [] : [column])].map(encodeURIComponent).join('/')}`;

export const searchAddress = (words: string): string => `#/?${new URLSearchParams({ q: words }).toString()}`;
