import type { SourceDefinition } from '../../modeling/sources';
import type { FileProfile } from './source-index';
import { isTruncate } from './stored-source';

export const hasTruncates = ({ truncates }: FileProfile): boolean => truncates !== undefined;

/** A query of the truncates among the rows of `ranked`: the `_truncate_rank` of each, and its number in `_truncate`. */
export function truncatesOf(source: SourceDefinition, ranked: string): string {
  return `
    select _rank as _truncate_rank, lag(_rank) over (order by _rank) as _earlier_rank, row_number() over (order by _rank) as _truncate
    from (select distinct _rank from ${ranked} where ${isTruncate(source)}) as distinct_truncates`;
}

/** A query of the rows of `ranked`, with the number of the first truncate after each in `_truncate`, or null. */
export function withNextTruncate(source: SourceDefinition, files: readonly FileProfile[], ranked: string): string {
  if (!files.some(hasTruncates)) return `select *, cast(null as int) as _truncate from ${ranked}`;
  return `
    select changes.*, _truncate
    from ${ranked} as changes left join (${truncatesOf(source, ranked)}) as truncates
      on _rank < _truncate_rank and (_truncate = 1 or _rank >= _earlier_rank)`;
}
