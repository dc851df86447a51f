// Warns of SQL that is tested on DuckDB and will run on Spark or Athena, where it may mean something else.
import { type Notice, notice } from '../../common/notices';
import { ENGINES } from '../../config/engines';
import type { Engine } from '../../engines/engine';
import { declaredChecks } from '../../modeling/checks/table-checks';
import { adviceOn } from '../../modeling/dialects/advice';
import { agreedSql, EXAMPLE_TYPES, type Target } from '../../modeling/dialects/agreed-sql';
import type { ModelDefinition, Sql, TableDefinition } from '../../modeling/definitions';
import { surrogateKeyOf } from '../../modeling/plan';
import { typedSelect } from '../../modeling/sql/table-sql';
import type { RunSettings } from '../../workflows/contract';
import { metricQueries, type PlacedSql, plainQueries, sourceExpressions, viewQueries } from '../model-sql';
import { constructsOf, type PlacedConstruct } from './constructs';
import { dayInUtcNotices } from './days-in-utc';
import type { Construct } from './typed-constructs';

export const ENGINE_NAMES: Readonly<Record<Target, string>> = { spark: 'Spark', athena: 'Athena' };

/** The table that the examples of agreed SQL read. It has two columns of each type. */
const EXAMPLE_TABLE: TableDefinition = {
  name: 'examples',
  kind: 'intermediate',
  grain: [],
  columns: Object.fromEntries(
    Object.entries({ id: 'int', ...EXAMPLE_TYPES } as const).flatMap(([name, type]) => [
      [`${name}_a`, { type }],
      [`${name}_b`, { type }],
    ]),
  ),
  sql: () => '',
};
export const EXAMPLE_MODEL: ModelDefinition = { name: 'examples', sources: [], tables: [EXAMPLE_TABLE] };

/** The constructs of the examples that are tested to give the same results on DuckDB and on the target. */
async function agreedConstructs(engine: Engine, target: Target): Promise<Construct[]> {
  const queries = (['rows', 'groups'] as const).map(
    (kind): Sql =>
      ({ table, fn }) =>
        `select ${agreedSql(target, fn)[kind].join(', ')} from ${table(EXAMPLE_TABLE.name)}`,
  );
  return (await constructsOf(engine, EXAMPLE_MODEL, queries)).flatMap((found) => {
    if (typeof found === 'string') throw new Error(`The list of agreed SQL does not bind: ${found}`);
    return found;
  });
}

/** An example covers only operands like its own: `left(text, 2)` says nothing of a negative count. */
function covers(example: Construct, { name, operands }: Construct): boolean {
  if (example.name !== name) return false;
  if (!operands || !example.operands) return true;
  if (operands.length !== example.operands.length) return false;
  return example.operands.every(([mostSpecific = ''], index) => {
    const operand = operands[index] ?? [];
    return operand.includes(mostSpecific) || operand.includes('null');
  });
}

/** A table's SQL with the casts to its declared types. */
function typedRows(table: TableDefinition): Sql {
  return (context) => {
    const text = table.sql(context).trimEnd().replace(/;$/, '');
    return typedSelect(table, `(${text}\n) as model_rows`, context.fn, surrogateKeyOf(table)?.column);
  };
}

/** All the SQL that a table's author wrote, with `rows` for the table's own. */
export function sqlOfTable(table: TableDefinition, rows: Sql): PlacedSql[] {
  const place = `table ${table.name}`;
  const key = surrogateKeyOf(table);
  const queries: PlacedSql[] = [{ place, sql: rows }];

  for (const expression of [...Object.values(key?.identity ?? {}), ...Object.values(key?.formerIdentity ?? {})]) {
    const sql: Sql = (context) => `select ${expression}\nfrom ${context.table(table.name)}`;
    queries.push({ place: `${place}, identity`, sql });
  }
  for (const check of declaredChecks(table)) {
    const written =
      check.kind === 'reconciliation' ? [check.totals.actual, check.totals.expected] : [check.failingRows];
    for (const sql of written) queries.push({ place: `${place}, check "${check.name}"`, sql });
  }
  return queries.map((query) => ({ ...query, table: table.name }));
}

/** For each query, the constructs that are not on a target's list, or DuckDB's error. Needs the DuckDB engine. */
export async function findUnlisted(
  engine: Engine,
  model: ModelDefinition,
  queries: readonly Sql[],
  target: Target,
): Promise<(PlacedConstruct[] | string)[]> {
  if (queries.length === 0) return [];
  const [agreed, used] = await Promise.all([agreedConstructs(engine, target), constructsOf(engine, model, queries)]);
  const isAgreed = (construct: Construct): boolean => agreed.some((example) => covers(example, construct));
  return used.map((constructs) => {
    if (typeof constructs === 'string') return constructs;
    return constructs.filter((construct) => !isAgreed(construct));
  });
}

/** `findUnlisted`, with each construct as a warning shows it. */
export async function unlistedConstructs(...request: Parameters<typeof findUnlisted>): Promise<(string[] | string)[]> {
  const found = await findUnlisted(...request);
  return found.map((each) => (typeof each === 'string' ? each : each.map(({ text }) => text)));
}

async function noticesFor(duckdb: Engine, model: ModelDefinition, target: Target): Promise<Notice[]> {
  // Athena runs only the views and the plain queries. An engine also runs all that builds and checks the tables.
  const buildQueries =
    target === 'athena'
      ? []
      : [
          ...sourceExpressions(model),
          ...model.tables.flatMap((table) => sqlOfTable(table, typedRows(table))),
          ...metricQueries(model),
        ];
  const queries = [...buildQueries, ...(target === 'athena' ? viewQueries(model) : []), ...plainQueries(model)];
  const allSql = queries.map(({ sql }) => sql);
  const unlisted = await unlistedConstructs(duckdb, model, allSql, target);

  const engineName = ENGINE_NAMES[target];
  return queries.flatMap((query, index) => {
    const { place, table } = query;
    const warn = (message: string): Notice => notice('sql-not-portable', message, table ? { table } : {});
    const constructs = unlisted[index] ?? [];
    if (typeof constructs === 'string')
      return warn(`SQL of ${place} could not be checked for ${engineName}: ${constructs.split('\n')[0]}`);
    // SQL that is given as plain text cannot call `fn`.
    const canUseHelpers = buildQueries.includes(query) && !/, (?:identity|deleted)$/.test(place);
    return constructs.map((text) => {
      const advice = adviceOn(text, target, canUseHelpers);
      return warn(`SQL of ${place}: ${text} is not known to mean on ${engineName} what it does on DuckDB. ${advice}`);
    });
  });
}

/** Where the model's SQL will run under these settings, other than on DuckDB. */
function targetsOf({ engine = 'duckdb', database }: Partial<Pick<RunSettings, 'engine' | 'database'>>): Target[] {
  const dialect = ENGINES[engine].dialect.engine;
  const targets: Target[] = dialect === 'duckdb' ? [] : [dialect];
  if (database !== undefined) targets.push('athena');
  return targets;
}

/** One notice for each construct that is not on the list of an engine that will run it, and for each day in UTC. */
export async function portabilityNotices(
  duckdb: Engine,
  model: ModelDefinition,
  settings: Partial<Pick<RunSettings, 'engine' | 'database'>>,
): Promise<Notice[]> {
  const notices = await Promise.all(targetsOf(settings).map((target) => noticesFor(duckdb, model, target)));
  const byMessage = new Map(notices.flat().map((each) => [each.message, each]));
  return [...byMessage.values(), ...(await dayInUtcNotices(duckdb, model))];
}
