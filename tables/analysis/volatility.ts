import type { Engine } from '../../engines/engine';
import type { Volatility } from '../../lake/releases/manifest';
import { declaredChecks } from '../../modeling/checks/table-checks';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { renderSql } from '../../modeling/plan';
import { type BoundPlan, boundPlans, partsOf } from './bound-plan';

/** DuckDB's own catalog calls several of these consistent, so it is not asked. */
const VOLATILE: readonly (readonly [names: RegExp, deed: string])[] = [
  [
    /^(?:now|today|transaction_timestamp|get_current_time(?:stamp)?|current_(?:date|localtime|localtimestamp))$/,
    'reads the clock',
  ],
  [/^(?:random|setseed|uuid(?:v\d)?|gen_random_uuid)$/, 'draws random numbers'],
  [/^(?:nextval|currval|txid_current|getenv|getvariable|current_\w+)$/, 'reads the state of the engine'],
];
/** Table functions whose rows follow from their arguments. */
const PURE_SCANS = /^(?:seq_scan|range|generate_series|unnest|repeat|repeat_row|json_each|json_tree)$/;

/** What makes some SQL give other rows from the same inputs, as in "it ...". */
export function volatilityOf(plan: BoundPlan): string | undefined {
  if (typeof plan === 'string')
    return /CSV|JSON|Parquet|file/i.test(plan)
      ? 'reads a file by itself'
      : `cannot be analysed (${plan.split('\n')[0]})`;
  for (const part of partsOf(plan)) {
    const { type, name = '' } = part;
    if (type === 'LOGICAL_SAMPLE') return 'draws a random sample';
    if (type === 'LOGICAL_GET' && !PURE_SCANS.test(name)) return `reads a file by itself (${name})`;
    if (type !== 'BOUND_FUNCTION') continue;
    if (name === 'age' && part.children?.length === 1) return 'reads the clock (age)';
    const [, deed] = VOLATILE.find(([names]) => names.test(name)) ?? [];
    if (deed !== undefined) return `${deed} (${name.replace('get_', '')})`;
  }
  return undefined;
}

/** Finds the volatile SQL of some tables and of their own checks. */
export async function findVolatility(
  engine: Engine,
  model: ModelDefinition,
  tables: readonly TableDefinition[],
): Promise<Map<string, Volatility>> {
  const queries = tables.flatMap((table) => [
    { table: table.name, check: undefined, sql: table.sql },
    ...declaredChecks(table).map(({ name, failingRows }) => ({ table: table.name, check: name, sql: failingRows })),
  ]);
  const plans = await boundPlans(
    engine,
    model,
    queries.map(({ sql }) => renderSql(sql)),
  );
  const found = queries.map((query, index) => ({ ...query, deed: volatilityOf(plans[index] ?? '') }));
  return new Map(
    tables.map(({ name }) => {
      const own = found.filter(({ table }) => table === name);
      const checks = own.flatMap(({ check, deed }) => (check && deed ? [[check, deed] as const] : []));
      return [name, { sql: own[0]?.deed, checks: Object.fromEntries(checks) }];
    }),
  );
}
