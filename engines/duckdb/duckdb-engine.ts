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

async function scanSql(views: LazyViews, paths: readonly string[]): Promise<string> {
  const globs = paths.map((path) => fn.literal(escapeGlob(path)));
  const scan = (options: string): string => `read_parquet(${fn.array(globs)}, hive_partitioning = false${options})`;
  if (paths.length === 1) return `select *, 0 as ${FILE_INDEX} from ${scan('')}`;
  // A file's own column of this name would hide DuckDB's, and mix up the files' rows.
  const hiding = await views.execute(`select 1 from parquet_schema(${globs[0]}) where lower(name) = 'file_index'`);
  if (hiding.currentRowCount === 0) return `select *, cast(file_index as int) as ${FILE_INDEX} from ${scan('')}`;
  const index = `list_position(${fn.array(paths.map((path) => fn.literal(path)))}, _path) - 1`;
  return `select * exclude (_path), ${index} as ${FILE_INDEX} from ${scan(", filename = '_path'")}`;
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
        return views.define(
          step.name,
          await scanSql(
            views,
            step.files.map((file) => paths.get(file.location) ?? ''),
          ),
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
