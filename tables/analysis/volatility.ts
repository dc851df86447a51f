// SQL is volatile if it can give other rows from the same inputs. Its result can never be reused.
import type { Engine } from '../../engines/engine';
import type { Volatility } from '../../lake/releases/manifest';
import { declaredChecks } from '../../modeling/checks/table-checks';
import type { ModelDefinition, Sql, TableDefinition } from '../../modeling/definitions';
import { renderSql } from '../../modeling/plan';
import { type BoundPlan, boundPlans, partsOf } from './bound-plan';
import type { Call } from './written-calls';

/** Raise it when the analysis finds more than it did, so that the verdicts and proofs of older versions are not kept. */
export const ANALYSIS_VERSION = 3;

/** Listed here because DuckDB's own catalog marks several of them as consistent. */
const VOLATILE_FUNCTIONS: readonly { readonly names: RegExp; readonly reason: string }[] = [
  {
    names:
      /^(?:now|today|transaction_timestamp|ago|pg_\w+_time|current_date|(?:get_current_|current_|current_local|local)time(?:stamp)?)$/,
    reason: 'reads the clock',
  },
  { names: /^(?:random|setseed|uuid(?:v\d)?|gen_random_uuid)$/, reason: 'draws random numbers' },
  {
    names: /^(?:nextval|currval|txid_current|getenv|getvariable|current_\w+)$/,
    reason: 'reads the state of the engine',
  },
  { names: /^query$/, reason: 'runs SQL that is given as text' },
];

/** Table functions whose rows follow from their arguments. */
const PURE_SCANS = /^(?:seq_scan|range|generate_series|unnest|repeat|repeat_row|json_each|json_tree)$/;

function volatilityOfCall({ name, operands }: Call): string | undefined {
  // With one argument, `age` counts up to today.
  if (name === 'age' && operands === 1) return 'reads the clock (age)';
  const volatile = VOLATILE_FUNCTIONS.find(({ names }) => names.test(name));
  return volatile && `${volatile.reason} (${name.replace('get_', '')})`;
}

/** Why some SQL is volatile, in words that follow "it", such as "reads the clock (now)". Undefined if it is not. */
export function volatilityOf(plan: BoundPlan): string | undefined {
  if (typeof plan === 'string') {
    const isAboutFiles = /CSV|JSON|Parquet|file/i.test(plan);
    return isAboutFiles ? 'reads a file by itself' : `cannot be analysed (${plan.split('\n')[0]})`;
  }
  const boundCalls: Call[] = [];
  for (const part of partsOf(plan)) {
    const { type, name = '' } = part;
    if (type === 'LOGICAL_SAMPLE') return 'draws a random sample';
    if (type === 'LOGICAL_GET' && !PURE_SCANS.test(name)) return `reads a file by itself (${name})`;
    if (type === 'BOUND_FUNCTION') boundCalls.push({ name, operands: part.children?.length ?? 0 });
  }
  // Only the plan shows what a macro calls, and only the text shows what was evaluated while binding.
  return [...boundCalls, ...(plan.writtenCalls ?? [])].map(volatilityOfCall).find((reason) => reason !== undefined);
}

interface TableQuery {
  readonly table: string;
  /** Left out for the SQL that builds the table. */
  readonly checkId?: string;
  readonly sql: Sql;
}

function queriesOf(table: TableDefinition): TableQuery[] {
  const checks = declaredChecks(table).map(({ id, failingRows }) => ({
    table: table.name,
    checkId: id,
    sql: failingRows,
  }));
  return [{ table: table.name, sql: table.sql }, ...checks];
}

/** For each table, by name: whether its SQL is volatile, and which of its declared checks are. */
export async function findVolatility(
  engine: Engine,
  model: ModelDefinition,
  tables: readonly TableDefinition[],
): Promise<Map<string, Volatility>> {
  const queries = tables.flatMap(queriesOf);
  const rendered = queries.map(({ sql }) => renderSql(sql));
  const plans = await boundPlans(engine, model, rendered);

  const byTable = new Map<string, { sql: string | undefined; checks: Record<string, string> }>();
  for (const [index, { table, checkId }] of queries.entries()) {
    const volatility = byTable.get(table) ?? { sql: undefined, checks: {} };
    byTable.set(table, volatility);
    const reason = volatilityOf(plans[index] ?? '');
    if (checkId === undefined) volatility.sql = reason;
    else if (reason !== undefined) volatility.checks[checkId] = reason;
  }
  return byTable;
}
