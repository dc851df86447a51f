import { RefineryError } from '../../common/errors';
import { groupBy } from '../../common/groups';
import type { Engine } from '../../engines/engine';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { renderSql, surrogateKeyOf } from '../../modeling/plan';
import { boundPlans, partsOf } from '../analysis/bound-plan';
import { volatilityOf } from '../analysis/volatility';
import { columnsOfInput } from '../empty-inputs';
import { type Proof, Prover, type SlicedInput, Unprovable } from './proof';

const ADVICE = 'or leave out "incremental"';

/** One entry for each sliced input. Throws if an input is read in two ways, since it can be offered in only one. */
function consolidate({ sliced, lookups }: Proof): Proof {
  const inputs = groupBy(sliced, ({ relation }) => relation).map((uses) => {
    const first = uses[0] as SlicedInput;
    if (
      lookups.some(({ relation }) => relation === first.relation) ||
      uses.some(({ by }) => by.join() !== first.by.join())
    )
      throw new Unprovable(
        `${describeInput(first.relation)} both by slice and across slices. Join it on the partition columns too, or move one use to a table of its own`,
      );
    return { ...first, reads: [...new Set(uses.flatMap(({ reads }) => reads))].sort() };
  });
  return { sliced: inputs, lookups };
}

/** An input's name as users know it. */
export function describeInput(relation: string): string {
  return relation.replace(/^source_/, 'source ').replace(/^versions__(.+?)(?:__.*)?$/, 'the history of $1');
}

async function proofOf(engine: Engine, model: ModelDefinition, table: TableDefinition): Promise<Proof> {
  const by = table.partitionBy ?? [];
  const fn = engine.dialect;
  const rendered = renderSql(table.sql);
  const rest = Object.keys(table.columns).filter(
    (name) => !by.includes(name) && name !== surrogateKeyOf(table)?.column,
  );
  const text = `select ${[...by, ...rest].map((name) => fn.identifier(name)).join(', ')} from (${rendered.text})`;
  const [plan = ''] = await boundPlans(engine, model, [{ ...rendered, text }]);
  const deed = volatilityOf(plan);
  if (deed !== undefined || typeof plan === 'string')
    throw new Unprovable(`SQL that ${deed}. Use runDate or a source in its place`);
  // DuckDB can match a null time in one, depending on the other rows, and its plan leaves out further conditions.
  if ([...partsOf(plan)].some(({ type }) => type === 'LOGICAL_ASOF_JOIN'))
    throw new Unprovable('an as-of join. Join on a range of times, as validAt does');

  const attempt = (slicesJoins: boolean): Proof =>
    consolidate(new Prover(plan, slicesJoins).prove(plan, [...by.keys()], 'all'));
  let proof: Proof;
  try {
    proof = attempt(true);
  } catch {
    proof = attempt(false);
  }
  for (const { relation, by: names } of proof.sliced) {
    const columns = columnsOfInput(model, relation);
    const family = (type: string | undefined): string | undefined => type?.replace('bigint', 'int');
    const index = by.findIndex(
      (name, place) => family(table.columns[name]?.type) !== family(columns[names[place] ?? '']?.type),
    );
    if (index >= 0)
      throw new Unprovable(
        `the partition column ${by[index]} in another type than ${describeInput(relation)} has it. Give both one type`,
      );
  }
  return proof;
}

/** Proves that a table can be built a slice at a time, or throws with the construct that stands in the way. */
export async function proveIncremental(engine: Engine, model: ModelDefinition, table: TableDefinition): Promise<Proof> {
  try {
    return await proofOf(engine, model, table);
  } catch (error) {
    if (!(error instanceof Unprovable)) throw error;
    throw new RefineryError(
      'configuration',
      `table ${table.name} cannot be incremental: it has ${error.message}, ${ADVICE}.`,
    );
  }
}
