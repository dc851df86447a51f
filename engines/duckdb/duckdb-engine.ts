import { mapInParallel } from '../../common/parallel';
import type { Store } from '../../lake/stores/store';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { FILE_INDEX, type ResultSet, ROW_NUMBER, type Step } from '../../modeling/job';
import { type Engine, SqlError } from '../engine';
import { toResultSet } from './cells';
import type { DuckDbDatabase } from './database';
import { LazyViews } from './views';

const fn = duckdbDialect;

/** Large enough for Athena to read in few requests, small enough for it to share out. */
const FILE_SIZE = '256MB';

/** DuckDB reads every path as a glob, and in one a backslash as a folder's end. */
export function escapeGlob(path: string): string {
  return /[*?[]/.test(path) ? path.replace(/[*?[]/g, '[$&]').replaceAll('\\', '?') : path;
}

function copyStatement(sql: string, folder: string, partitionBy: readonly string[]): string {
  const split =
    partitionBy.length > 0
      ? `partition_by (${partitionBy.map((name) => fn.identifier(name)).join(', ')})`
      : `file_size_bytes '${FILE_SIZE}'`;
  return `copy (${sql}) to ${fn.literal(folder)} (format parquet, compression snappy, write_bloom_filter false, filename_pattern 'part-{i}', ${split})`;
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
        const views = new LazyViews(connection);
        for (const step of steps) {
          signal?.throwIfAborted();
          const result = await this.runStep(views, step, paths, signal).catch((error: unknown) => {
            throw error instanceof SqlError ? new SqlError(error.message, step) : error;
          });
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
    views: LazyViews,
    step: Step,
    paths: ReadonlyMap<string, string>,
    signal: AbortSignal | undefined,
  ): Promise<ResultSet | undefined> {
    switch (step.kind) {
      case 'scan': {
        const list = fn.array(step.files.map((file) => fn.literal(escapeGlob(paths.get(file.location) ?? ''))));
        const index = step.files.length > 1 ? 'cast(file_index as int)' : '0';
        return views.define(
          step.name,
          `select *, ${index} as ${FILE_INDEX} from read_parquet(${list}, hive_partitioning = false)`,
        );
      }
      case 'view':
        return views.define(step.name, step.sql);
      case 'number': {
        const order = step.orderBy.map((name) => `${fn.identifier(name)} nulls last`).join(', ');
        return views.define(
          step.name,
          `select *, row_number() over (order by ${order}) as ${ROW_NUMBER} from (${step.sql})`,
        );
      }
      case 'cache':
        await views.execute(`create temp table ${fn.identifier(step.name)} as ${views.inline(step.sql)}`);
        return undefined;
      case 'write': {
        const copy = async (folder: string): Promise<void> => {
          await views.execute(copyStatement(views.inline(step.sql), folder, step.partitionBy ?? []));
        };
        await this.store.writeFolder(step.location, copy, signal);
        return undefined;
      }
      case 'query':
        return toResultSet(await views.executeAsWritten(step.sql));
    }
  }
}
