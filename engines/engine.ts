import type { Dialect } from '../modeling/dialects/dialect';
import type { ResultSet, Step } from '../modeling/job';

/** What an engine can do. Code outside `engines/` asks this, and never which engine it has. */
export interface EngineCapabilities {
  /** The files that it writes pass through this machine, so their checksums cost no download. */
  readonly writesOnThisMachine: boolean;
  /** It writes Iceberg's field ids for the parts of structs, arrays and maps, and not only for columns. */
  readonly writesNestedFieldIds: boolean;
  /** It reads every Parquet file that Refinery accepts. Otherwise DuckDB first converts the unusual ones. */
  readonly readsEveryParquet: boolean;
  /** A query starts in milliseconds, so an extra small one that may save work is worth running. */
  readonly hasCheapQueries: boolean;
}

/** Runs SQL from Parquet to Parquet. Jobs are independent of each other, and may run side by side. */
export interface Engine {
  /** What computes the rows, wherever it runs: a Glue job is `spark`. It is stored with what the engine wrote. */
  readonly name: Dialect['engine'];
  readonly dialect: Dialect;
  readonly capabilities: EngineCapabilities;
  /** With less input than this, starting a job takes longer than DuckDB takes to do it. */
  readonly paysFromBytes?: number | undefined;
  /** Runs the steps in order, and returns the result of each `query` step. Throws `SqlError` for faulty SQL or data. */
  run(steps: readonly Step[], signal?: AbortSignal): Promise<ResultSet[]>;
  /** Frees what the engine holds on this machine. `runEnded` also stops what it started elsewhere. */
  close(runEnded: boolean): Promise<void>;
}

/** The engine for SQL that means the same on all of them, which a model's own may not. */
export function engineFor({ engine, duckdb }: { engine: Engine; duckdb: Engine }, inputBytes: number): Engine {
  return inputBytes < (engine.paysFromBytes ?? 0) ? duckdb : engine;
}

/** The engine refused a step for a reason that a retry cannot mend. */
export class SqlError extends Error {
  override readonly name = 'SqlError';

  constructor(
    message: string,
    readonly step: Step | undefined,
  ) {
    super(message);
  }

  /** The same kind of error, for a known step. */
  at(step: Step, message: string = this.message): SqlError {
    return new (this.constructor as typeof SqlError)(message, step);
  }
}

/** The step needs more memory than it may have. Its SQL and its files may well be sound. */
export class OutOfMemoryError extends SqlError {}

/** DuckDB's process ended under a job. That need not be the job's doing. */
export class CrashError extends SqlError {}

/** Whether the SQL or its data was at fault, and not the engine's memory or its process. */
export function isFaultOfSql(error: unknown): error is SqlError {
  return error instanceof SqlError && !(error instanceof OutOfMemoryError || error instanceof CrashError);
}

/** An engine's error on one line, without its echo of SQL that Refinery generated. */
export function briefly(error: SqlError): string {
  return (error.message.split(/\n+(?:LINE \d+:|== SQL)/)[0] ?? '').replace(/\s+/g, ' ').trim().slice(0, 600);
}
