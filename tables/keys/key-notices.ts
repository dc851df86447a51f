import { counted } from '../../common/format';
import { examineFolder } from '../../lake/parquet/stored-folder';
import { type KeyPlan, mapHeldBy, sameShape, unreplaced } from '../../lake/releases/key-ledger';
import type { TableDefinition } from '../../modeling/definitions';
import { onlyNumber, type Step } from '../../modeling/job';
import { formerNamesOf, surrogateKeyOf } from '../../modeling/plan';
import { losslessCast } from '../../modeling/sql/surrogate-keys';
import { type KeyContext, mapRelation } from './key-maps';

/** The members that readers see now, if their table can be read. */
async function shownMembers(context: KeyContext, { before, shown }: KeyPlan): Promise<Step[] | undefined> {
  if (!before || !shown || (await examineFolder(context.releases, before)).damage !== undefined) return undefined;
  return mapRelation(context, mapHeldBy(shown.table, before), '_shown');
}

async function retypedMembers(context: KeyContext, table: TableDefinition, plan: KeyPlan): Promise<string[]> {
  const fn = context.engine.dialect;
  const [first] = plan.fitting;
  const notices: string[] = [];
  for (const [index, name] of table.grain.entries()) {
    const [old, type] = [first?.columns[index], table.columns[name]?.type];
    if (!first || !old || !type || old.type === type) continue;
    const members = (await shownMembers(context, plan)) ?? (await mapRelation(context, first.map, '_shown'));
    const column = fn.identifier(old.name);
    const sql = `select count(*), min(${fn.cast(column, 'string')}) from _shown where not ${losslessCast(column, old.type, type, fn).isExact}`;
    const [result] = await context.engine.run([...members, { kind: 'query', sql }], context.signal);
    if (onlyNumber(result) === 0) continue;
    notices.push(
      `${name} changes from ${old.type} to ${type}, which cannot hold the value of ${counted(onlyNumber(result), 'member')}, such as ${JSON.stringify(result?.rows[0]?.[1])}. Those keys are retired, and what takes their place gets new ones`,
    );
  }
  return notices;
}

function unrelatedMembers(table: TableDefinition, { shown, fitting, ledger }: KeyPlan): string[] {
  if (!shown || fitting.some(({ map }) => sameShape(shown, map))) return [];
  const outcome = `its members get other keys: ${fitting.length > 0 ? 'those that they had under this definition, or ' : ''}new ones above ${ledger.highest}`;
  const oldGrain = shown.columns.map(({ name }) => name);
  const isSameName = shown.table === table.name || formerNamesOf(table).includes(shown.table);
  if (!isSameName)
    return [
      `it takes the place of ${shown.table}, and ${outcome}. If the table was renamed, keep its keys with renamedFrom: '${shown.table}'`,
    ];
  if ([...oldGrain].sort().join() === [...table.grain].sort().join())
    return shown.table === table.name
      ? []
      : [`it had keys of its own before it replaced ${shown.table}, so ${outcome}`];
  const gone = oldGrain.find((name) => !Object.hasOwn(table.columns, name));
  const advice = gone === undefined ? '' : `. If a column was renamed, keep the keys with renamedFrom: '${gone}' on it`;
  return [`its grain changes from (${oldGrain.join(', ')}) to (${table.grain.join(', ')}), so ${outcome}${advice}`];
}

function redefinedIdentity(table: TableDefinition, { fitting: [first] }: KeyPlan): string[] {
  const identity = first?.map.identity;
  return identity && JSON.stringify(identity) !== JSON.stringify(surrogateKeyOf(table)?.identity ?? {})
    ? ['the identity of its surrogate key changes, so the members whose identity is now another get new keys']
    : [];
}

function recoveredInPart({ shown, before, ledger }: KeyPlan): string[] {
  const isRecovered = [...ledger.maps.filter((map) => map.heldBy), ...unreplaced(ledger)].some((map) =>
    sameShape(shown, map),
  );
  return before && isRecovered && !ledger.maps.some((map) => map.path === before.path)
    ? [
        'they were recovered without the current release, so members that only it holds get new keys. If its files are restored, run "refinery repair" first',
      ]
    : [];
}

/** What the definition alone shows: which members will get other keys than readers see now. */
export async function keyNotices(context: KeyContext, plans: readonly [TableDefinition, KeyPlan][]): Promise<string[]> {
  const notices = plans.map(async ([table, plan]) => {
    const unrelated = unrelatedMembers(table, plan);
    const found =
      unrelated.length > 0
        ? unrelated
        : [
            ...(await retypedMembers(context, table, plan)),
            ...redefinedIdentity(table, plan),
            ...recoveredInPart(plan),
          ];
    return found.map((notice) => `Keys of ${table.name}: ${notice}.`);
  });
  return (await Promise.all(notices)).flat();
}

/**
 * What only the rows show: new SQL that spells its members differently, as `upper(name)` does, replaces them.
 * `written` offers the new table as `_written`.
 */
export async function replacedMembers(
  context: KeyContext,
  table: TableDefinition,
  plan: KeyPlan,
  written: readonly Step[],
): Promise<string[]> {
  const members = await shownMembers(context, plan);
  if (!members) return [];
  const key = context.engine.dialect.identifier(surrogateKeyOf(table)?.column ?? '');
  const sql = `
    select count(case when now.${key} is null then 1 end), count(case when was._key is null then 1 end)
    from _shown as was full join (select ${key} from _written where ${key} > 0) as now on now.${key} = was._key`;
  const [result] = await context.engine.run([...members, ...written, { kind: 'query', sql }], context.signal);
  const [left = 0, came = 0] = result?.rows[0]?.map(Number) ?? [];
  return left > 0 && came > 0
    ? [
        `Keys of ${table.name}: under its new definition, ${counted(left, 'member')} left and ${counted(came, 'member')} came with other keys. If they are the same members, roll back and mend the definition.`,
      ]
    : [];
}
