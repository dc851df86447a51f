import { existsSync } from 'node:fs';
import { readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { sumOf } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import type { Store } from '../../lake/stores/store';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { type FieldId, FILE_INDEX, type ResultSet, ROW_NUMBER, type Step, type StoredFile } from '../../modeling/job';
import { CrashError, type Engine, type EngineCapabilities, SqlError } from '../engine';
import type { DuckDbDatabase } from './database';
import type { Connection } from './duckdb-process';
import { LazyViews } from './views';

const fn = duckdbDialect;

/** Large enough for Athena to read in few requests, small enough for it to share out. */
export const FILE_SIZE = { bytes: 256_000_000 };
/** Splitting a partition writes it again, which is worth it only for one of many times that size. */
const SPLIT_AT_TIMES = 4;
const SMALL_JOB_BYTES = 1_000_000;
const NAMED_FILES = 3;

/** DuckDB reads every path as a glob, and in one a backslash as a folder's end. */
export function escapeGlob(path: string): string {
  return /[*?[]/.test(path) ? path.replace(/[*?[]/g, '[$&]').replaceAll('\\', '?') : path;
}

type Layout = Pick<Step & { kind: 'write' }, 'partitionBy' | 'fieldIds' | 'asDifferences' | 'remarks'>;

function idEntries(fields: readonly FieldId[]): string[] {
  return fields.map(
    ({ name, id, parts }) => `${fn.literal(name)}: {${[`__duckdb_field_id: ${id}`, ...idEntries(parts)].join(', ')}}`,
  );
}

function copyStatement(
  sql: string,
  folder: string,
  { partitionBy = [], fieldIds = [], asDifferences, remarks }: Layout,
): string {
  const remarked = Object.entries(remarks ?? {}).map(([key, value]) => `${fn.literal(key)}: ${fn.literal(value)}`);
  const options = [
    "format parquet, compression snappy, write_bloom_filter false, filename_pattern 'part-{i}'",
    partitionBy.length > 0
      ? `partition_by (${partitionBy.map((name) => fn.identifier(name)).join(', ')})`
      : `file_size_bytes ${remarks ? Number.MAX_SAFE_INTEGER : FILE_SIZE.bytes}`,
    ...(remarks ? [`kv_metadata {${remarked.join(', ')}}`] : []),
    ...(fieldIds.length > 0 ? [`field_ids {${idEntries(fieldIds).join(', ')}}`] : []),
    ...(asDifferences ? ['parquet_version v2, dictionary_size_limit 0'] : []),
  ];
  return `copy (${sql}) to ${fn.literal(folder)} (${options.join(', ')})`;
}

/** DuckDB cannot limit the size of a partition's file while it writes it. */
async function splitLargeFiles(views: LazyViews, folder: string, { fieldIds }: Layout): Promise<void> {
  const entries = existsSync(folder) ? await readdir(folder, { recursive: true }) : [];
  const names = entries.filter((name) => name.endsWith('.parquet'));
  const sizes = await mapInParallel(names, async (name) => (await stat(join(folder, name))).size);
  const large = names.filter((_, index) => (sizes[index] ?? 0) > SPLIT_AT_TIMES * FILE_SIZE.bytes);
  for (const partition of new Set(large.map((name) => join(folder, dirname(name))))) {
    const whole = join(folder, '_whole');
    await rename(partition, whole);
    const rows = `from read_parquet(${fn.literal(`${escapeGlob(whole)}/*`)}, hive_partitioning = false)`;
    await views.execute(copyStatement(rows, partition, { fieldIds }));
    await rm(whole, { recursive: true });
  }
}

async function scanSql(
  views: LazyViews,
  paths: readonly string[],
  { renames }: Step & { kind: 'scan' },
): Promise<string> {
  const pairs = renames?.map((names) => names.map((name) => fn.identifier(name)).join(' as '));
  const renamed = pairs ? ` rename (${pairs.join(', ')})` : '';
  const globs = paths.map((path) => fn.literal(escapeGlob(path)));
  const scan = (options: string): string => `read_parquet(${fn.array(globs)}, hive_partitioning = false${options})`;
  if (paths.length === 1) return `select *${renamed}, 0 as ${FILE_INDEX} from ${scan('')}`;
  // A file's own column of this name would hide DuckDB's, and mix up the files' rows.
  const hiding = await views.execute(`select 1 from parquet_schema(${globs[0]}) where lower(name) = 'file_index'`);
  if (hiding.rows.length === 0) return `select *${renamed}, cast(file_index as int) as ${FILE_INDEX} from ${scan('')}`;
  const index = `list_position(${fn.array(paths.map((path) => fn.literal(path)))}, __path) - 1`;
  return `select * exclude (__path)${renamed}, ${index} as ${FILE_INDEX} from ${scan(", filename = '__path'")}`;
}

/** Text files are read by a function in the SQL, so their size is not known here. */
function isSmallJob(steps: readonly Step[], files: readonly StoredFile[]): boolean {
  const isLarge = (step: Step): boolean =>
    step.kind === 'write' || step.kind === 'cache' || (step.kind !== 'scan' && /\bread_\w+\(/.test(step.sql));
  return !steps.some(isLarge) && sumOf(files, ({ size }) => size) < SMALL_JOB_BYTES;
}

/** A crash says nothing of its cause, which is most often a damaged file. */
function faultAt(step: Step, error: SqlError, files: readonly StoredFile[]): SqlError {
  if (!(error instanceof CrashError) || files.length === 0) return error.at(step);
  const named = files.slice(0, NAMED_FILES).map(({ location }) => location);
  const more = files.length > NAMED_FILES ? ` and ${files.length - NAMED_FILES} more` : '';
  return error.at(step, `${error.message}\nwhile it read ${named.join(', ')}${more}. A damaged file can cause that.`);
}

export class DuckDbEngine implements Engine {
  readonly name = 'duckdb';
  readonly dialect = fn;
  readonly capabilities: EngineCapabilities = {
    writesOnThisMachine: true,
    writesNestedFieldIds: true,
    readsEveryParquet: true,
    hasCheapQueries: true,
  };

  constructor(
    private readonly database: DuckDbDatabase,
    private readonly store: Store,
    /** The id of the run that the engine works for, if any. */
    private readonly runId?: string,
  ) {}

  async run(steps: readonly Step[], signal?: AbortSignal): Promise<ResultSet[]> {
    const files = steps.flatMap((step) => (step.kind === 'scan' ? step.files : []));
    const fetchAll = (): Promise<[string, string][]> =>
      mapInParallel(files, async (file) => [file.location, await this.store.localCopy(file, signal)]);
    const paths = new Map(await fetchAll());
    const done = new Map<number, ResultSet | undefined>();
    const runSteps = async (connection: Connection): Promise<void> => {
      const views = new LazyViews(connection);
      for (const [index, step] of steps.entries()) {
        signal?.throwIfAborted();
        // When a job is run again, the folders that it has finished are still there.
        if (step.kind === 'write' && done.has(index)) continue;
        const result = await this.runStep(views, step, paths, signal).catch((error: unknown) => {
          throw error instanceof SqlError ? faultAt(step, error, files) : error;
        });
        done.set(index, result);
      }
    };
    try {
      const traits = { owner: this.runId ?? this, isSmall: isSmallJob(steps, files) };
      await this.database.withConnection(runSteps, traits, signal);
    } finally {
      // A local file can be rewritten while it is read. Then that is the fault to report, whatever else happened.
      if (!signal?.aborted) await fetchAll();
    }
    return [...done.values()].filter((result) => result !== undefined);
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
            step,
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
        let count: ResultSet | undefined;
        const copy = async (folder: string): Promise<void> => {
          count = await views.execute(copyStatement(views.inline(step.sql), folder, step));
          if (step.partitionBy?.length) await splitLargeFiles(views, folder, step);
        };
        await this.store.writeFolder(step.location, copy, signal);
        return step.counted ? count : undefined;
      }
      case 'query':
        return views.executeAsWritten(step.sql);
    }
  }
}
