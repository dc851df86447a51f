// Warns when members will get other surrogate keys than readers see now.
import { counted } from '../../common/format';
import { type Notice, notice } from '../../common/notices';
import { verifyFileSet } from '../../lake/files/verify';
import { type KeyPlan, mapHeldBy, sameShape, unreplaced } from '../../lake/releases/key-ledger';
import type { TableDefinition } from '../../modeling/definitions';
import { onlyNumber, type Step } from '../../modeling/job';
import { quotable } from '../../modeling/marks';
import { formerNamesOf, surrogateKeyOf } from '../../modeling/plan';
import { losslessCast } from '../../modeling/sql/surrogate-keys';
import { type KeyContext, mapRelation } from './key-maps';

function keyNotice({ name }: TableDefinition, finding: string): Notice {
  return notice('keys-reassigned', `Keys of ${name}: ${finding}.`, { table: name });
}

/** Steps that offer the members that readers see now as `_published`. Undefined if their table cannot be read. */
async function publishedMembers(context: KeyContext, { before, shown }: KeyPlan): Promise<Step[] | undefined> {
  if (!before || !shown) return undefined;
  const { damage } = await verifyFileSet(context.releases, before);
  return damage === undefined ? mapRelation(context, mapHeldBy(shown.table, before), '_published') : undefined;
}

/** A column of the grain has a new type, which cannot hold the values of some members. */
async function changedTypes(context: KeyContext, table: TableDefinition, plan: KeyPlan): Promise<string[]> {
  const [first] = plan.fitting;
  if (!first) return [];
  const fn = context.engine.dialect;
  const findings: string[] = [];
  for (const [index, name] of table.grain.entries()) {
    const old = first.columns[index];
    const type = table.columns[name]?.type;
    if (!old || !type || old.type === type) continue;

    const members = (await publishedMembers(context, plan)) ?? (await mapRelation(context, first.map, '_published'));
    const column = fn.identifier(old.name);
    const { isExact } = losslessCast(column, old.type, type, fn);
    const sql = `select count(*), min(${fn.cast(column, 'string')}) from _published where not ${isExact}`;
    const [result] = await context.engine.run([...members, { kind: 'query', sql }], context.signal);
    const count = onlyNumber(result);
    if (count === 0) continue;
    const example = quotable(table.columns[name], JSON.stringify(result?.rows[0]?.[1]));
    findings.push(
      `${name} changes from ${old.type} to ${type}, which cannot hold the value of ${counted(count, 'member')}, such as ${example}. Those keys are retired, and what takes their place gets new ones`,
    );
  }
  return findings;
}

/** The table has another name or grain than the one that readers see, so its members cannot be matched with those. */
function changedNameOrGrain(table: TableDefinition, { shown, fitting, ledger }: KeyPlan): string[] {
  if (!shown || fitting.some(({ map }) => sameShape(shown, map))) return [];
  const earlierKeys = fitting.length > 0 ? 'those that they had under this definition, or ' : '';
  const outcome = `its members get other keys: ${earlierKeys}new ones above ${ledger.highest}`;

  const isSameTable = shown.table === table.name || formerNamesOf(table).includes(shown.table);
  if (!isSameTable)
    return [
      `it takes the place of ${shown.table}, and ${outcome}. If the table was renamed, keep its keys with renamedFrom: '${shown.table}'`,
    ];

  const oldGrain = shown.columns.map(({ name }) => name);
  const isSameGrain = [...oldGrain].sort().join() === [...table.grain].sort().join();
  if (isSameGrain && shown.table === table.name) return [];
  if (isSameGrain) return [`it had keys of its own before it replaced ${shown.table}, so ${outcome}`];

  const gone = oldGrain.find((name) => !Object.hasOwn(table.columns, name));
  const advice = gone === undefined ? '' : `. If a column was renamed, keep the keys with renamedFrom: '${gone}' on it`;
  return [`its grain changes from (${oldGrain.join(', ')}) to (${table.grain.join(', ')}), so ${outcome}${advice}`];
}

function changedIdentity(table: TableDefinition, { fitting }: KeyPlan): string[] {
  const oldIdentity = fitting[0]?.map.identity;
  const identity = surrogateKeyOf(table)?.identity ?? {};
  if (!oldIdentity || JSON.stringify(oldIdentity) === JSON.stringify(identity)) return [];
  return ['the identity of its surrogate key changes, so the members whose identity is now another get new keys'];
}

/** `repair` recovered the keys from older releases, because the current one could not be read. */
function incompleteRepair({ shown, before, ledger }: KeyPlan): string[] {
  const repairedMaps = [...ledger.maps.filter((map) => map.heldBy), ...unreplaced(ledger)];
  const wasRepaired = repairedMaps.some((map) => sameShape(shown, map));
  if (!before || !wasRepaired || ledger.maps.some((map) => map.path === before.path)) return [];
  return [
    'they were recovered without the current release, so members that only it holds get new keys. If its files are restored, run "refinery repair" first',
  ];
}

async function findingsOf(context: KeyContext, table: TableDefinition, plan: KeyPlan): Promise<string[]> {
  const ofAllMembers = changedNameOrGrain(table, plan);
  if (ofAllMembers.length > 0) return ofAllMembers;
  return [...(await changedTypes(context, table, plan)), ...changedIdentity(table, plan), ...incompleteRepair(plan)];
}

/** The changes of keys that are known from the definitions, before anything is built. */
export async function keyNotices(context: KeyContext, plans: readonly [TableDefinition, KeyPlan][]): Promise<Notice[]> {
  const byTable = plans.map(async ([table, plan]) => {
    const findings = await findingsOf(context, table, plan);
    return findings.map((finding) => keyNotice(table, finding));
  });
  return (await Promise.all(byTable)).flat();
}

/**
 * The change of keys that shows only once a table is built: new SQL that spells its members differently, as
 * `upper(name)` does, replaces them. `written` offers the new table as `_written`.
 */
export async function replacedMembers(
  context: KeyContext,
  table: TableDefinition,
  plan: KeyPlan,
  written: readonly Step[],
): Promise<Notice[]> {
  const members = await publishedMembers(context, plan);
  if (!members) return [];
  const key = context.engine.dialect.identifier(surrogateKeyOf(table)?.column ?? '');
  const sql = `
    select count(case when now.${key} is null then 1 end), count(case when was._key is null then 1 end)
    from _published as was full join (select ${key} from _written where ${key} > 0) as now on now.${key} = was._key`;
  const [result] = await context.engine.run([...members, ...written, { kind: 'query', sql }], context.signal);
  const [left = 0, came = 0] = result?.rows[0]?.map(Number) ?? [];
  if (left === 0 || came === 0) return [];
  const finding = `under its new definition, ${counted(left, 'member')} left and ${counted(came, 'member')} came with other keys. If they are the same members, roll back and mend the definition`;
  return [keyNotice(table, finding)];
}
