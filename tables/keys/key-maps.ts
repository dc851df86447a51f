import { RefineryError } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import type { Engine } from '../../engines/engine';
import { relationOfFiles } from '../../engines/relations';
import { examineFolder, folderOf, recordFolder } from '../../lake/parquet/stored-folder';
import { inspectFiles } from '../../lake/parquet/written-table';
import { type FittingMap, type KeyPlan, planKeys } from '../../lake/releases/key-ledger';
import type { FirstKeyMap, KeyLedger, KeyMap, Manifest, Pointer } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import type { ColumnType } from '../../modeling/column-types';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { onlyNumber, type Step, type StoredFile } from '../../modeling/job';
import { surrogateKeyOf } from '../../modeling/plan';
import { losslessCast } from '../../modeling/sql/surrogate-keys';

export interface KeyContext {
  readonly releases: Releases;
  readonly engine: Engine;
  readonly signal?: AbortSignal | undefined;
}

/** The relation that `keyMapSteps` ends with: the columns of the grain, and `_key`. */
export const KEY_MAP = '_key_map';

async function wholeFiles(releases: Releases, map: KeyMap): Promise<readonly StoredFile[]> {
  const { files, damage } = await examineFolder(releases, map);
  if (damage === undefined) return files;
  throw new RefineryError(
    'input',
    `The key map of ${map.table} is missing or damaged in ${releases.locate(map.path)}: ${damage}. Restore it from a backup, or recover the keys from the kept releases with: refinery repair ${releases.model}`,
  );
}

/** Steps that offer a map's rows under `name`, with its keys in `_key`. */
export async function mapRelation({ releases, engine }: KeyContext, map: KeyMap, name: string): Promise<Step[]> {
  const files = await wholeFiles(releases, map);
  const fn = engine.dialect;
  const { columns, partitionBy, surrogateKey } = map.heldBy ?? {
    columns: [...map.columns, { name: '_key', type: 'bigint' as const }],
    partitionBy: [],
  };
  const stored = { name, columns, partitionBy, location: releases.locate(map.path) };
  if (surrogateKey === undefined) return relationOfFiles(stored, files, fn);
  const key = fn.identifier(surrogateKey);
  return [
    ...relationOfFiles({ ...stored, name: `${name}_rows` }, files, fn),
    { kind: 'view', name, sql: `select *, ${fn.cast(key, 'bigint')} as _key from ${name}_rows where ${key} > 0` },
  ];
}

export async function highestKey(context: KeyContext, map: KeyMap): Promise<number> {
  const steps = await mapRelation(context, map, '_map');
  const [highest] = await context.engine.run(
    [...steps, { kind: 'query', sql: 'select max(_key) from _map' }],
    context.signal,
  );
  return onlyNumber(highest);
}

/** Format 1 names one map and nothing about it, so the rest is read from its files. */
export async function upgradeLedger(
  context: KeyContext,
  table: string,
  { path, grain }: FirstKeyMap,
): Promise<KeyLedger> {
  const { releases } = context;
  const folder = await recordFolder(releases, path, false).catch((error: unknown) => {
    if (!(error instanceof RefineryError) || error.kind !== 'input') throw error;
  });
  const [types = {}] = (await inspectFiles(releases.store, folder?.listed ?? [])).schemas;
  const names = grain.length > 0 ? grain : Object.keys(types).filter((name) => name !== '_key');
  const columns = names.map((name) => ({ name, type: (types[name] ?? 'string') as ColumnType }));
  // A map that cannot be read is recorded as one that lacks a file, and fails only the table that needs it.
  if (!folder?.files) return { highest: 0, maps: [{ path, rows: 0, files: 1, bytes: 0, table, columns }] };
  const map = { ...folderOf(folder), table, columns };
  return { highest: await highestKey(context, map), maps: [map] };
}

export async function openLedgers(context: KeyContext, { keys }: Pointer): Promise<Record<string, KeyLedger>> {
  const ledgers = await mapInParallel(
    Object.entries(keys),
    async ([table, stored]) =>
      [table, 'maps' in stored ? stored : await upgradeLedger(context, table, stored)] as const,
  );
  return Object.fromEntries(ledgers);
}

/** The plan of each table with a surrogate key. Throws if a map that one of them rests on is damaged. */
export async function planAllKeys(
  releases: Releases,
  model: ModelDefinition,
  ledgers: Readonly<Record<string, KeyLedger>>,
  last: Manifest | undefined,
): Promise<[TableDefinition, KeyPlan][]> {
  const plans = model.tables
    .filter(surrogateKeyOf)
    .map((table): [TableDefinition, KeyPlan] => [table, planKeys(model, table, ledgers, last)]);
  await mapInParallel(
    plans.flatMap(([, plan]) => plan.ledger.maps),
    (map) => wholeFiles(releases, map),
  );
  return plans;
}

/** The members of one map that have an equal under the table's names and types. */
function converted({ engine }: KeyContext, table: TableDefinition, { map, columns }: FittingMap, from: string): string {
  const fn = engine.dialect;
  const identity = (map.heldBy && surrogateKeyOf(table)?.identity) ?? {};
  const casts = table.grain.map((name, index) => {
    const old = columns[index] ?? { name, type: 'string' };
    const stored = (old.name === name ? identity[name] : undefined) ?? fn.identifier(old.name);
    return { name, ...losslessCast(`(${stored})`, old.type, table.columns[name]?.type ?? old.type, fn) };
  });
  return `select ${casts.map(({ name, value }) => `${value} as ${fn.identifier(name)}`).join(', ')}, _key
    from ${from} where ${casts.map(({ isExact }) => isExact).join(' and ')}`;
}

/** Steps that offer every key that the table's members ever had as `KEY_MAP`. None if no map knows them. */
export async function keyMapSteps(context: KeyContext, table: TableDefinition, { fitting }: KeyPlan): Promise<Step[]> {
  if (fitting.length === 0) return [];
  const relations = await Promise.all(fitting.map(({ map }, index) => mapRelation(context, map, `_map_${index}`)));
  const selects = fitting.map((each, index) => converted(context, table, each, `_map_${index}`));
  const grain = table.grain.map((name) => context.engine.dialect.identifier(name)).join(', ');
  const firstOfEach = (rows: string, by: string): string => `
    select ${grain}, _key, _rank from (select *, min(_rank) over (partition by ${by}) as _first from (${rows}) as ranked) as marked
    where _rank = _first`;
  const all = selects
    .map((select, rank) => `select *, ${rank} as _rank from (${select}) as map_${rank}`)
    .join(' union all ');
  const sql = selects.length === 1 ? selects.join() : firstOfEach(firstOfEach(all, '_key'), grain);
  return [...relations.flat(), { kind: 'view', name: KEY_MAP, sql }];
}
