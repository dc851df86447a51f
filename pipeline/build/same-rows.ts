// Whether a table came out as it was. If so, the tables that read it need not be built.
import { tableRelations } from '../../engines/relations';
import { locateTable } from '../../lake/catalogs/catalog';
import { dataFileId, type FileSet } from '../../lake/files/data-file';
import type { TableRecord } from '../../lake/releases/manifest';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { internalSql } from '../../modeling/dialects/internal-sql';
import type { Step } from '../../modeling/job';
import { dependenciesOf } from '../../modeling/plan';
import type { WriteTarget } from './write-rows';

/** Compares digests of the rows. That is worth a scan only if another table reads this one. */
export async function hasSameRows(
  { releases, engine, signal }: WriteTarget,
  model: ModelDefinition,
  table: TableDefinition,
  earlier: TableRecord,
  built: FileSet,
): Promise<boolean> {
  const isRead = model.tables.some((other) => dependenciesOf(other).includes(table.name));
  if (earlier.rows !== built.rows || !isRead) return false;
  const both = [locateTable(releases, '_earlier', earlier), locateTable(releases, '_built', { ...earlier, ...built })];
  const digest = internalSql(engine.dialect).rowsDigest(Object.keys(table.columns), table.columns);
  const queries = both.map(({ name }): Step => ({ kind: 'query', sql: `select ${digest} from ${name}` }));
  const relations = await tableRelations(releases.store, both, engine.dialect);
  const [before, after] = await engine.run([...relations, ...queries], signal);
  return before?.rows[0]?.[0] === after?.rows[0]?.[0];
}

/** True if the second set only reuses the files of the first, and all of them. */
export function hasSameFiles(first: FileSet, second: FileSet): boolean {
  const idsOf = ({ dataFiles }: FileSet): string => String(dataFiles?.map(dataFileId).sort());
  return idsOf(first) === idsOf(second);
}
