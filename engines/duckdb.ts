import type { DuckDBConnection } from '@duckdb/node-api';
import { mapInParallel } from '../lake/parallel';
import type { Store } from '../lake/store';
import { duckdbDialect } from '../modeling/dialect-duckdb';
import { messageOf } from '../modeling/errors';
import { FILE_INDEX, type ResultSet, ROW_NUMBER, type Step } from '../modeling/job';
import { toResultSet } from './duckdb-cells';
import type { DuckDbDatabase } from './duckdb-database';
import { type Engine, SqlError } from './engine';

const fn = duckdbDialect;

/** Large enough for Athena to read in few requests, small enough for it to share out. */
const FILE_SIZE = '256MB';
/** A full or failing disk may recover, so these are retried. */
const PASSING_FAULT = /No space left|Disk quota|Input\/output error|Too many open files|File too large/;

/** DuckDB reads every path as a glob, and in one a backslash as a folder's end. */
export function escapeGlob(path: string): string {
  return /[*?[]/.test(path) ? path.replace(/[*?[]/g, '[$&]').replaceAll('\\', '?') : path;
}

function copyStatement(sql: string, folder: string, partitionBy: readonly string[]): string {
  const split =
    partitionBy.length > 0
      ? `partition_by (${partitionBy.map((name) => fn.identifier(name)).join(', ')})`
      : `file_size_bytes '${FILE_SIZE}'`;
  return `copy (${sql}) to ${fn.literal(folder)} (format parquet, compression snappy, filename_pattern 'part-{i}', ${split})`;
}

export class DuckDbEngine implements Engine {
  readonly dialect = fn;

  constructor(
    private readonly database: DuckDbDatabase,
    private readonly store: Store,
  ) {}

  async run(steps: readonly Step[], signal?: AbortSignal): Promise<ResultSet[]> {
    const files = steps.flatMap((step) => (step.kind === 'scan' ? step.files : []));
    const fetchAll = (): Promise<[string, string][]> =>
      mapInParallel(files, async (file) => [file.location, await this.store.localCopy(file, signal)]);
    const paths = new Map(await fetchAll());
    const results: ResultSet[] = [];
    try {
      await this.database.withConnection(async (connection) => {
        for (const step of steps) {
          signal?.throwIfAborted();
          const result = await this.runStep(connection, step, paths, signal);
          if (result) results.push(result);
        }
      }, signal);
    } finally {
      // A local file can be rewritten while it is read. Then that is the fault to report, whatever else happened.
      if (!signal?.aborted) await fetchAll();
    }
    return results;
  }

  /** The database belongs to the process, and outlives this engine. */
  async close(): Promise<void> {}

  private async runStep(
    connection: DuckDBConnection,
    step: Step,
    paths: ReadonlyMap<string, string>,
    signal: AbortSignal | undefined,
  ): Promise<ResultSet | undefined> {
    const execute = (sql: string): ReturnType<DuckDBConnection['runAndReadAll']> =>
      connection.runAndReadAll(sql).catch((error: unknown) => {
        throw PASSING_FAULT.test(messageOf(error)) ? error : new SqlError(messageOf(error), step);
      });
    const create = async (what: 'view' | 'table', name: string, sql: string): Promise<undefined> => {
      await execute(`create temp ${what} ${fn.identifier(name)} as ${sql}`);
    };
    switch (step.kind) {
      case 'scan': {
        const list = fn.array(step.files.map((file) => fn.literal(escapeGlob(paths.get(file.location) ?? ''))));
        const index = step.files.length > 1 ? 'cast(file_index as int)' : '0';
        return create(
          'view',
          step.name,
          `select *, ${index} as ${FILE_INDEX} from read_parquet(${list}, hive_partitioning = false)`,
        );
      }
      case 'view':
        return create('view', step.name, step.sql);
      case 'cache':
        return create('table', step.name, step.sql);
      case 'number': {
        const order = step.orderBy.map((name) => `${fn.identifier(name)} nulls last`).join(', ');
        return create(
          'view',
          step.name,
          `select *, row_number() over (order by ${order}) as ${ROW_NUMBER} from (${step.sql})`,
        );
      }
      case 'write': {
        const copy = async (folder: string): Promise<void> => {
          await execute(copyStatement(step.sql, folder, step.partitionBy ?? []));
        };
        await this.store.writeFolder(step.location, copy, signal);
        return undefined;
      }
      case 'query':
        return toResultSet(await execute(step.sql));
    }
  }
}
