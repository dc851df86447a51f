import { RefineryError } from '../../common/errors';
import { groupBy } from '../../common/groups';
import type { Engine } from '../../engines/engine';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { renderSql, surrogateKeyOf } from '../../modeling/plan';
import { boundPlans, partsOf, type PlanNode } from '../analysis/bound-plan';
import { volatilityOf } from '../analysis/volatility';
import { columnsOfInput } from '../empty-inputs';
import { assertKnownPlan } from './known-plan';
import { type Proof, type SlicedInput, Unprovable } from './proof';
import { Prover } from './prover';

/** An input's name as users know it. */
export function describeInput(relation: string): string {
  return relation.replace(/^source_/, 'source ').replace(/^versions__(.+?)(?:__.*)?$/, 'the history of $1');
}

/** The plan of a table's SQL, with the partition columns first. Throws if no use of that SQL could be incremental. */
async function planOf(engine: Engine, model: ModelDefinition, table: TableDefinition): Promise<PlanNode> {
  const { partitionBy = [] } = table;
  const otherColumns = Object.keys(table.columns).filter(
    (name) => !partitionBy.includes(name) && name !== surrogateKeyOf(table)?.column,
  );
  const list = [...partitionBy, ...otherColumns].map((name) => engine.dialect.identifier(name));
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
function mergeUses({ sliced, lookups }: Proof): Proof {
  const inputs = groupBy(sliced, ({ relation }) => relation).map((uses): SlicedInput => {
    const { relation, by } = uses[0] as SlicedInput;
    const isAlsoLookup = lookups.some((lookup) => lookup.relation === relation);
    const isSlicedTwoWays = uses.some((use) => use.by.join() !== by.join());
    if (isAlsoLookup || isSlicedTwoWays)
      throw new Unprovable(
        `${describeInput(relation)} both by slice and across slices. Join it on the partition columns too, or move one use to a table of its own`,
      );
    const reads = new Set(uses.flatMap((use) => use.reads));
    return { relation, by, reads: [...reads].sort() };
  });
  return { sliced: inputs, lookups };
}

/** Slices joined inputs where it can, since that reads least. If that fails, it treats them all as lookups. */
function provePlan(plan: PlanNode, partitionBy: readonly string[]): Proof {
  const by = [...partitionBy.keys()];
  try {
    return mergeUses(new Prover(plan, true).prove(plan, by, 'all'));
  } catch {
    return mergeUses(new Prover(plan, false).prove(plan, by, 'all'));
  }
}

/** Slices are matched by their values as text, which only `int` and `bigint` are sure to spell alike. */
function assertSamePartitionTypes(model: ModelDefinition, table: TableDefinition, input: SlicedInput): void {
  const inputColumns = columnsOfInput(model, input.relation);
  for (const [index, name] of (table.partitionBy ?? []).entries()) {
    const tableType = table.columns[name]?.type.replace('bigint', 'int');
    const inputType = inputColumns[input.by[index] ?? '']?.type.replace('bigint', 'int');
    if (tableType !== inputType)
      throw new Unprovable(
        `the partition column ${name} in another type than ${describeInput(input.relation)} has it. Give both one type`,
      );
  }
}

/** Proves that a table can be built a slice at a time, or throws with the construct that stands in the way. */
export async function proveIncremental(engine: Engine, model: ModelDefinition, table: TableDefinition): Promise<Proof> {
  try {
    const proof = provePlan(await planOf(engine, model, table), table.partitionBy ?? []);
    for (const input of proof.sliced) assertSamePartitionTypes(model, table, input);
    return proof;
  } catch (error) {
    if (!(error instanceof Unprovable)) throw error;
    throw new RefineryError(
      'configuration',
      `table ${table.name} cannot be incremental: it has ${error.message}, or leave out "incremental".`,
    );
  }
}
