// An engine's error may quote any value that its job reads, and seldom says of which column. So only known words are kept.
import type { Step } from '../modeling/job';
import { type Engine, isFaultOfSql, SqlError } from './engine';

/** Faults that are found before a row is read, or that are about a file and not its rows. DuckDB's, Spark's and Athena's. */
const QUOTES_NO_ROW = [
  /^(?:Failed to \w+ \w+: )?(?:Binder|Parser|Catalog|IO|Permission) Error: /,
  /^(?:Failed to \w+ \w+: )?Invalid Input Error: (?:No magic bytes found|File '.*' too small to be a Parquet file)/,
  /^(?:[\w.]+\.)?(?:Analysis|Parse)Exception\b|^\[(?:UNRESOLVED_|PARSE_|TABLE_OR_VIEW_NOT_FOUND|DATATYPE_MISMATCH)/,
  /^(?:\w+_NOT_FOUND|SYNTAX_ERROR|TYPE_MISMATCH|INVALID_VIEW|PERMISSION_DENIED)\b|^Insufficient /,
];
const KIND = /^(?:Failed to \w+ \w+: )?([A-Z][A-Za-z ]{1,24} Error): |^([A-Z_]{4,40}): |^[^[\n]*?\[([A-Z_.]{4,60})\]/;
const CAST =
  /\b(?:to|destination type) (U?INT\d+|DOUBLE|FLOAT|BOOL(?:EAN)?|DATE|TIMESTAMP|DECIMAL\(\d+,\d+\))(?: when casting from source column (\w+))?$/m;
const RAISED = /error\('((?:[^'\\]|''|\\.)+)'\)/g;

/** An engine's message without what may be a value. `sql` is what it ran, whose own fixed messages stay. */
export function withoutValues(message: string, sql: string = ''): string {
  if (QUOTES_NO_ROW.some((pattern) => pattern.test(message))) return message;
  const [, ...kinds] = KIND.exec(message) ?? [];
  const kind = kinds.find(Boolean) ?? 'Error';
  const [reason = ''] = message.split(/\n+(?:LINE \d+:|== SQL)/);
  const raised = [...sql.matchAll(RAISED)].map(([, text = '']) => text.replace(/'(')|\\(.)/g, '$1$2'));
  const own = raised.find((text) => reason.includes(text));
  if (own !== undefined) return `${kind}: ${own}`;
  const [, type, column] = CAST.exec(reason) ?? [];
  const isOfSql = column !== undefined && sql.includes(column);
  const cast = type === undefined ? '' : `a value${isOfSql ? ` of column ${column}` : ''} cannot become ${type}. `;
  return `${kind}: ${cast}The engine's own words are hidden, since they may quote personal data. "refinery query" shows the rows`;
}

const sqlOf = (steps: readonly Step[]): string =>
  steps.map((step) => (step.kind === 'scan' ? '' : step.sql)).join('\n');

const plainEngines = new WeakMap<Engine, Engine>();

function hidingEngine(given: Engine, mustHide: () => boolean | Promise<boolean>): Engine {
  const engine = plainEngines.get(given) ?? given;
  const hiding: Engine = {
    name: engine.name,
    dialect: engine.dialect,
    capabilities: engine.capabilities,
    paysFromBytes: engine.paysFromBytes,
    close: (runEnded) => engine.close(runEnded),
    run: (steps, signal) =>
      engine.run(steps, signal).catch(async (error: unknown) => {
        const ofSpark = error instanceof Error ? /^Spark failed: ([^]*)/.exec(error.message)?.[1] : undefined;
        if (ofSpark !== undefined && (await mustHide()))
          throw new Error(`Spark failed: ${withoutValues(ofSpark, sqlOf(steps))}`);
        if (isFaultOfSql(error) && (await mustHide()))
          throw new SqlError(withoutValues(error.message, sqlOf(steps)), error.step);
        throw error;
      }),
  };
  plainEngines.set(hiding, engine);
  return hiding;
}

/** The same context, with engines whose errors quote no value if `mustHide` says so. It overrules an earlier call. */
export function withHidingEngines<Context extends { readonly engine: Engine; readonly duckdb: Engine }>(
  context: Context,
  mustHide: () => boolean | Promise<boolean>,
): Context {
  return { ...context, engine: hidingEngine(context.engine, mustHide), duckdb: hidingEngine(context.duckdb, mustHide) };
}
