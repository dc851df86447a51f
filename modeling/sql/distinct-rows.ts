import { type ColumnType, isInteger, parseType } from '../column-types';
import type { Dialect } from '../dialects/dialect';
import { internalSql } from '../dialects/internal-sql';

export const NUMBERS_PER_ENTRY = 64;

type Columns = Readonly<Record<string, { readonly type: ColumnType }>>;

/**
 * A query for each of the groups `by`, with its `distinct_rows` and `all_rows`. Equal rows hash alike, so the first is
 * never too high, and where the two are equal no row repeats in `names`.
 *
 * 64 neighbouring whole numbers share one entry of the hash table, a bit each. On ids that is several times faster.
 * Where the rows are `isScattered`, neighbours seldom share an entry, and the bits would only cost.
 */
export function distinctRows(
  relation: string,
  names: readonly string[],
  columns: Columns,
  fn: Dialect,
  { by = [], isScattered = false }: { readonly by?: readonly string[]; readonly isScattered?: boolean } = {},
): string {
  const groups = by.length > 0 ? ` group by ${by.join(', ')}` : '';
  const whole = isScattered ? undefined : names.find((name) => isInteger(parseType(columns[name]?.type ?? 'string')));
  const others = names.filter((name) => name !== whole).map((name) => fn.identifier(name));
  if (whole === undefined)
    return `select ${[...by, `count(distinct ${fn.hash(others)}) as distinct_rows`].join(', ')}, count(*) as all_rows from ${relation}${groups}`;

  const number = `coalesce(${fn.identifier(whole)}, 0)`;
  const bit = internalSql(fn).bitAt(number);
  return `
    select ${[...by, 'sum(bit_count(_bits)) as distinct_rows'].join(', ')}, sum(_rows) as all_rows
    from (
      select ${[...by, `bit_or(${bit}) as _bits`].join(', ')}, count(*) as _rows
      from ${relation}
      group by ${[...by, fn.hash([`${number} & -${NUMBERS_PER_ENTRY}`, ...others])].join(', ')}
    ) as blocks${groups}`;
}
