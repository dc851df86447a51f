import { RefineryError } from '../../common/errors';
import { groupBy } from '../../common/groups';
import { type Engine, SqlError } from '../../engines/engine';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { renderSql, surrogateKeyOf } from '../../modeling/plan';
import { boundPlans, partsOf, type PlanNode } from '../analysis/bound-plan';
import { PlanColumns } from '../analysis/plan-columns';
import { hole } from '../analysis/terms';
import { volatilityOf } from '../analysis/volatility';
import { columnsOfInput, emptyInputs } from '../empty-inputs';
import { assertKnownPlan } from './known-plan';
import { originsOf } from './origins';
import {
  type Frame,
  isColumn,
  type LookupJoin,
  type Origin,
  type Proof,
  type RowValue,
  type SlicedInput,
  sqlOf,
  Unprovable,
} from './proof';
import { COMPUTE_IN_SOURCE, Prover, type ProverOptions } from './prover';

/** An input's name as users know it. */
export function describeInput(relation: string): string {
  return relation.replace(/^source_/, 'source ').replace(/^versions__(.+?)(?:__.*)?$/, 'the history of $1');
}

/** The columns that the table's SQL gives, with the partition columns first. */
function plannedColumns(table: TableDefinition): string[] {
  const { partitionBy = [] } = table;
  const otherColumns = Object.keys(table.columns).filter(
    (name) => !partitionBy.includes(name) && name !== surrogateKeyOf(table)?.column,
  );
  return [...partitionBy, ...otherColumns];
}

/** Throws if no use of the table's SQL could be incremental. */
async function planOf(engine: Engine, model: ModelDefinition, table: TableDefinition): Promise<PlanNode> {
  const list = plannedColumns(table).map((name) => engine.dialect.identifier(name));
  const rendered = renderSql(table.sql);
  const text = `select ${list.join(', ')} from (${rendered.text})`;
  const [plan = ''] = await boundPlans(engine, model, [{ ...rendered, text }]);

  const reason = volatilityOf(plan);
  if (reason !== undefined || typeof plan === 'string')
    throw new Unprovable(`SQL that ${reason}. Use runDate or a source in its place`);
  // In an as-of join, whether DuckDB matches a null time depends on the other rows. Its plan also omits conditions.
  if ([...partsOf(plan)].some(({ type }) => type === 'LOGICAL_ASOF_JOIN'))
    throw new Unprovable('an as-of join. Join on a range of times, as validAt does');
  assertKnownPlan(plan);
  return plan;
}

/** Gives each sliced input one entry. A build offers an input to SQL only once, so all of its uses must agree. */
function mergeUses({ sliced, lookups, windows }: Proof): Proof {
  const inputs = groupBy(sliced, ({ relation }) => relation).map((uses): SlicedInput => {
    const { relation, by } = uses[0] as SlicedInput;
    const isAlsoLookup = lookups.some((lookup) => lookup.relation === relation);
    const isSlicedTwoWays = uses.some((use) => JSON.stringify(use.by) !== JSON.stringify(by));
    if (isAlsoLookup || isSlicedTwoWays)
      throw new Unprovable(
        `${describeInput(relation)} both by slice and across slices. Join it on the partition columns too, or move one use to a table that is not incremental`,
      );
    const reads = new Set(uses.flatMap((use) => use.reads));
    return { relation, by, reads: [...reads].sort() };
  });
  const distinctLookups = new Map(lookups.map((lookup) => [JSON.stringify(lookup), lookup]));
  // With several inputs, a slice may have no row in the one that a window reads, so a count of slices bounds nothing.
  const unbounded = (frame: Frame): Frame =>
    frame.unit === 'slices' && inputs.length > 1
      ? { ...frame, below: frame.below && null, above: frame.above && null }
      : frame;
  return {
    sliced: inputs,
    lookups: [...distinctLookups.values()],
    windows: windows.map((frames) => frames.map(unbounded)),
  };
}

/** The table, and the DuckDB engine that plans it. */
interface Subject {
  readonly engine: Engine;
  readonly model: ModelDefinition;
  readonly table: TableDefinition;
}

/** Slices are matched by their values as text, which only `int` and `bigint` are sure to spell alike. */
function spelling(type: string | undefined): string | undefined {
  return type?.replace('bigint', 'int');
}

/** Casts an input's partition values to the types that the table declares, as writing the table does. */
function inDeclaredTypes({ engine, model, table }: Subject, input: SlicedInput, computes: boolean): SlicedInput {
  const inputColumns = columnsOfInput(model, input.relation);
  const by = input.by.map((value, index): RowValue => {
    const name = table.partitionBy?.[index] ?? '';
    const type = table.columns[name]?.type ?? 'string';
    if (isColumn(value) && spelling(inputColumns[value]?.type) === spelling(type)) return value;
    if (!computes)
      throw new Unprovable(
        `the partition column ${name} in another type than ${describeInput(input.relation)} has it. Give both one type`,
      );
    return { sql: engine.dialect.cast(sqlOf(value, engine.dialect), type) };
  });
  return { ...input, by };
}

function assertSameOrder({ partitionBy = [], columns }: TableDefinition, { column, order }: Frame): void {
  const name = partitionBy[column] ?? '';
  if (spelling(columns[name]?.type) !== order)
    throw new Unprovable(
      `a window along ${name}, which is declared in a type that sorts in another way. Declare it ${order}`,
    );
}

/** The values that a chain of joins compares, each with its input. */
function valuesOfJoin(lookup: string, join: LookupJoin | undefined): [string, RowValue][] {
  if (!join) return [];
  const own = join.matches.flatMap(({ slicedValue, lookupValue }): [string, RowValue][] => [
    [join.relation, slicedValue],
    [lookup, lookupValue],
  ]);
  return [...own, ...valuesOfJoin(join.relation, join.through)];
}

/** DuckDB does not take every expression by itself. One that calls `error()` is an example. */
async function assertValuesBind({ engine, model, table }: Subject, { sliced, lookups }: Proof): Promise<void> {
  const fn = engine.dialect;
  const queries = [
    ...sliced.flatMap(({ relation, by }) => by.map((value) => [relation, value] as const)),
    ...lookups.flatMap(({ relation, joinedFrom }) => valuesOfJoin(relation, joinedFrom)),
  ]
    .filter(([, value]) => !isColumn(value))
    .map(
      ([relation, value]) =>
        ({ kind: 'query', sql: `select ${sqlOf(value, fn)} from ${fn.identifier(relation)}` }) as const,
    );
  if (queries.length === 0) return;
  try {
    await engine.run([...emptyInputs(model, renderSql(table.sql), fn), ...queries]);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    throw new Unprovable(`a partition column that cannot be computed by itself. ${COMPUTE_IN_SOURCE}`);
  }
}

function copiesOf({ model, table }: Subject, plan: PlanNode, { sliced }: Proof): Record<string, Origin> {
  const planColumns = new PlanColumns(plan);
  const inputs = new Map(sliced.map(({ relation }) => [relation, columnsOfInput(model, relation)]));
  const copies = plannedColumns(table).flatMap((name, position) => {
    const [origin, ...otherBranches] = originsOf(planColumns, plan, hole(position), false) ?? [];
    if (!origin || otherBranches.length > 0 || !isColumn(origin.value)) return [];
    // Another declared type may make two values equal.
    const type = inputs.get(origin.relation)?.[origin.value]?.type;
    return type === table.columns[name]?.type ? [[name, origin] as const] : [];
  });
  return Object.fromEntries(copies);
}

async function provePlan(subject: Subject, plan: PlanNode, options: ProverOptions): Promise<Proof> {
  const by = (subject.table.partitionBy ?? []).map((_, position) => hole(position));
  const found = mergeUses(new Prover(plan, options).prove(plan, by, 'all'));
  for (const frame of found.windows.flat()) assertSameOrder(subject.table, frame);
  const proof = { ...found, sliced: found.sliced.map((input) => inDeclaredTypes(subject, input, options.computes)) };
  await assertValuesBind(subject, proof);
  return { ...proof, copies: copiesOf(subject, plan, proof) };
}

/** Takes the proof that reads least: joined inputs are sliced, and expressions followed, where that works. */
async function bestProof(subject: Subject, plan: PlanNode, canCompute: boolean): Promise<Proof> {
  const refusals: Unprovable[] = [];
  for (const computes of canCompute ? [true, false] : [false])
    for (const slicesJoins of [true, false]) {
      try {
        return await provePlan(subject, plan, { slicesJoins, computes });
      } catch (error) {
        if (!(error instanceof Unprovable)) throw error;
        if (!slicesJoins) refusals.push(error);
      }
    }
  throw refusals[0] as Unprovable;
}

/**
 * Proves that a table can be built a slice at a time, or throws with the construct that stands in the way. `engine` is
 * DuckDB, and `target` is the dialect of the engine that will build the table.
 */
export async function proveIncremental(
  engine: Engine,
  model: ModelDefinition,
  table: TableDefinition,
  target: Dialect = engine.dialect,
): Promise<Proof> {
  try {
    return await bestProof({ engine, model, table }, await planOf(engine, model, table), target.engine === 'duckdb');
  } catch (error) {
    if (!(error instanceof Unprovable)) throw error;
    throw new RefineryError(
      'configuration',
      `table ${table.name} cannot be incremental: it has ${error.message}, or leave out "incremental".`,
    );
  }
}
