/** A query with one whole row of `rows` per key. `preference` must order by every value that can differ. */
export function oneRowPer(key: string, rows: string, preference: readonly string[]): string {
  const order = preference.map((term) => `${term} nulls last`).join(', ');
  return `
    select * from (
      select *, row_number() over (partition by ${key} order by ${order}) as preference from ${rows}
    ) as ranked
    where preference = 1`;
}
