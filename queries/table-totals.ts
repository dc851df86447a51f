import type { Engine } from '../engines/engine';
import { tableRelation } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import type { TableRecord } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import { isNumeric, parseType } from '../modeling/column-types';
import { type Cell, toObjects } from '../modeling/job';

/** The sum of each column of numbers that is no key. */
export async function tableTotals(
  engine: Engine,
  releases: Releases,
  table: TableRecord | undefined,
): Promise<Record<string, Cell>> {
  const fn = engine.dialect;
  const keys = [table?.surrogateKey, ...(table?.grain ?? []), ...(table?.partitionBy ?? [])];
  const sums = (table?.columns ?? [])
    .filter(({ name, type, references }) => isNumeric(parseType(type)) && !references && !keys.includes(name))
    .map(({ name }) => `sum(${fn.identifier(name)}) as ${fn.identifier(name)}`);
  if (!table || sums.length === 0) return {};
  const stored = locateTable(releases, '_summed', table);
  const results = await engine.run([
    ...(await tableRelation(releases.store, stored, fn)),
    { kind: 'query', sql: `select ${sums.join(', ')} from _summed` },
  ]);
  return results.flatMap(toObjects)[0] ?? {};
}
