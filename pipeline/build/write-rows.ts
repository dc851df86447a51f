// Runs a table's SQL and writes its rows. A run and `verify` both build with this.
import { RefineryError } from '../../common/errors';
import { LIMITS } from '../../common/limits';
import type { Engine } from '../../engines/engine';
import type { Lake, RecordedFileSet } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import { foldersOf } from '../../lake/stores/locations';
import { listDataFiles } from '../../lake/stores/store';
import type { TableDefinition } from '../../modeling/definitions';
import { type FieldId, onlyNumber, type ResultSet, type Step } from '../../modeling/job';
import { assertPartitionCount, storableRows } from '../../tables/partition-values';
import { FINISHED_TABLE, tableSteps } from '../../tables/table-steps';
import type { OpenKeys } from './write-keys';

export interface WriteTarget {
  readonly releases: Lake;
  readonly engine: Engine;
  readonly signal: AbortSignal;
}

export interface WriteRequest {
  readonly table: TableDefinition;
  /** Steps that offer what the table's SQL reads. */
  readonly inputs: readonly Step[];
  readonly keys: OpenKeys | undefined;
  readonly runDate: string | undefined;
  readonly fieldIds?: readonly FieldId[];
  /** A folder that nothing else writes to. */
  readonly path: string;
  /** Queries over the same inputs. They share the job, because starting one may be slow. */
  readonly queries?: readonly Step[];
}

export interface WrittenRows extends RecordedFileSet {
  /** The results of the request's `queries`. */
  readonly results: readonly ResultSet[];
}

export async function writeRows(
  { releases, engine, signal }: WriteTarget,
  { table, inputs, keys, runDate, fieldIds = [], path, queries = [] }: WriteRequest,
): Promise<WrittenRows> {
  const { name, partitionBy = [] } = table;
  const sql = storableRows(table, FINISHED_TABLE, engine.dialect);
  const steps: Step[] = [
    ...inputs,
    ...(keys?.steps ?? []),
    ...tableSteps(table, engine.dialect, { keyMap: keys?.keyMap, highestUsed: keys?.plan.ledger.highest, runDate }),
    { kind: 'write', sql, location: releases.locate(path), partitionBy, fieldIds, counted: true },
    ...queries,
  ];
  const [count, ...results] = (await engine.run(steps, signal)).slice(-1 - queries.length);
  const builtRows = onlyNumber(count);
  // Counting first would run the SQL twice. Fewer rows than the limit cannot pass it.
  if (partitionBy.length > 0 && builtRows > LIMITS.partitionsPerTable)
    assertPartitionCount(table, foldersOf(await listDataFiles(releases.store, releases.locate(path))).length);
  const files = await recordFiles(releases, path, { isOnThisMachine: engine.capabilities.writesOnThisMachine });
  if (files.rows === builtRows) return { ...files, results };
  throw new RefineryError(
    'audit',
    `Table ${name}: ${builtRows} rows were built, and its files hold ${files.rows}, so nothing was published. Look for partition values that share a folder, such as "a" and "A" on a disk that ignores case.`,
  );
}
