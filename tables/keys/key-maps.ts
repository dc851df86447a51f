// Reads key maps, which hold the surrogate key of every member that a table ever had.
import { RefineryError } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import type { Engine } from '../../engines/engine';
import { relationOfFiles } from '../../engines/relations';
import { type DataFile, type FileSet, locateFile, type RecordedFileSet } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import { verifyFileSet } from '../../lake/files/verify';
import { inspectFiles } from '../../lake/parquet/written-table';
import { type FittingMap, type KeyPlan, planKeys } from '../../lake/releases/key-ledger';
import type { FirstKeyMap, KeyLedger, KeyMap, Manifest, Pointer } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import type { ColumnType } from '../../modeling/column-types';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { onlyNumber, type Step } from '../../modeling/job';
import { surrogateKeyOf } from '../../modeling/plan';
import { losslessCast } from '../../modeling/sql/surrogate-keys';

export interface KeyContext {
  readonly releases: Releases;
  readonly engine: Engine;
  readonly signal?: AbortSignal | undefined;
}

/** The relation that `keyMapSteps` ends with: the columns of the grain, and `_key`. */
export const KEY_MAP = '_key_map';

/** The files of a map. Throws if one of them is missing or damaged. */
export async function verifiedFiles(releases: Releases, map: KeyMap): Promise<readonly DataFile[]> {
  const { dataFiles, damage } = await verifyFileSet(releases, map);
  if (damage === undefined) return dataFiles;
  throw new RefineryError(
    'input',
    `The key map of ${map.table} is missing or damaged in ${releases.locate(map.path)}: ${damage}. Restore it from a backup, or recover the keys from the kept releases with: refinery repair ${releases.model}`,
  );
}

/** Steps that offer a map's rows under `name`, with its keys in `_key`. */
export async function mapRelation({ releases, engine }: KeyContext, map: KeyMap, name: string): Promise<Step[]> {
  const files = (await verifiedFiles(releases, map)).map((file) => locateFile(releases, file));
  const fn = engine.dialect;
  const location = releases.locate(map.path);
  if (!map.heldBy) {
    const columns = [...map.columns, { name: '_key', type: 'bigint' as const }];
    return relationOfFiles({ name, location, columns, partitionBy: [] }, files, fn);
  }
  // The files are those of the table itself. Its unknown member has no key above 0.
  const { columns, partitionBy, surrogateKey } = map.heldBy;
  const key = fn.identifier(surrogateKey);
  return [
    ...relationOfFiles({ name: `${name}_rows`, location, columns, partitionBy }, files, fn),
    { kind: 'view', name, sql: `select *, ${fn.cast(key, 'bigint')} as _key from ${name}_rows where ${key} > 0` },
  ];
}

export async function highestKey(context: KeyContext, map: KeyMap): Promise<number> {
  const steps = await mapRelation(context, map, '_map');
  const query: Step = { kind: 'query', sql: 'select max(_key) from _map' };
  const [highest] = await context.engine.run([...steps, query], context.signal);
  return onlyNumber(highest);
}

async function recordIfReadable(releases: Releases, path: string): Promise<RecordedFileSet | undefined> {
  try {
    return await recordFiles(releases, path, { isOnThisMachine: false });
  } catch (error) {
    if (error instanceof RefineryError && error.kind === 'input') return undefined;
    throw error;
  }
}

/** Format 1 stored only the path of one map and the names of its columns, so the rest is read from its files. */
export async function upgradeLedger(
  context: KeyContext,
  table: string,
  { path, grain }: FirstKeyMap,
): Promise<KeyLedger> {
  const { releases } = context;
  const files = await recordIfReadable(releases, path);
  const storedFiles = (files?.dataFiles ?? []).map((file) => locateFile(releases, file));
  const [types = {}] = (await inspectFiles(releases.store, storedFiles)).schemas;
  const names = grain.length > 0 ? grain : Object.keys(types).filter((name) => name !== '_key');
  const columns = names.map((name) => ({ name, type: (types[name] ?? 'string') as ColumnType }));
  if (!files || storedFiles.length === 0) {
    // It is recorded as a map that lacks its one file, so that only the table which needs it fails.
    const missing: FileSet = { path, rows: 0, files: 1, bytes: 0 };
    return { highest: 0, maps: [{ ...missing, table, columns }] };
  }
  const map = { ...files, table, columns };
  return { highest: await highestKey(context, map), maps: [map] };
}

/** The pointer's ledgers, by table. */
export async function openLedgers(context: KeyContext, { keys }: Pointer): Promise<Record<string, KeyLedger>> {
  const entries = await mapInParallel(Object.entries(keys), async ([table, stored]) => {
    const ledger = 'maps' in stored ? stored : await upgradeLedger(context, table, stored);
    return [table, ledger] as const;
  });
  return Object.fromEntries(entries);
}

/** The plan of each table with a surrogate key. Throws if a map that one of them needs is damaged. */
export async function planAllKeys(
  releases: Releases,
  model: ModelDefinition,
  ledgers: Readonly<Record<string, KeyLedger>>,
  last: Manifest | undefined,
): Promise<[TableDefinition, KeyPlan][]> {
  const plans = model.tables
    .filter(surrogateKeyOf)
    .map((table): [TableDefinition, KeyPlan] => [table, planKeys(model, table, ledgers, last)]);
  const maps = plans.flatMap(([, plan]) => plan.ledger.maps);
  await mapInParallel(maps, (map) => verifiedFiles(releases, map));
  return plans;
}

/** A query of a map's members under the table's present column names and types. Those that do not fit are left out. */
function castMembers(table: TableDefinition, { map, columns }: FittingMap, relation: string, fn: Dialect): string {
  // A map stores each member's identity. A table that stands in for one stores the values that it is computed from.
  const identity = (map.heldBy && surrogateKeyOf(table)?.identity) ?? {};
  const casts = table.grain.map((name, index) => {
    const old = columns[index] ?? { name, type: 'string' };
    const stored = (old.name === name ? identity[name] : undefined) ?? fn.identifier(old.name);
    return { name, ...losslessCast(`(${stored})`, old.type, table.columns[name]?.type ?? old.type, fn) };
  });
  return `select ${casts.map(({ name, value }) => `${value} as ${fn.identifier(name)}`).join(', ')}, _key
    from ${relation} where ${casts.map(({ isExact }) => isExact).join(' and ')}`;
}

/** Merges the queries of several maps. Where they disagree on a key or on a member, the earlier in the list wins. */
function mergeMaps(selects: readonly string[], grain: string): string {
  const ranked = selects.map((select, rank) => `select *, ${rank} as _rank from (${select}) as map_${rank}`);
  const firstOfEach = (rows: string, by: string): string => `
    select ${grain}, _key, _rank
    from (select *, min(_rank) over (partition by ${by}) as _first from (${rows}) as ranked) as marked
    where _rank = _first`;
  return firstOfEach(firstOfEach(ranked.join(' union all '), '_key'), grain);
}

/** Steps that offer every key that the table's members ever had as `KEY_MAP`. None if no map knows them. */
export async function keyMapSteps(context: KeyContext, table: TableDefinition, { fitting }: KeyPlan): Promise<Step[]> {
  if (fitting.length === 0) return [];
  const fn = context.engine.dialect;
  const relations = await Promise.all(fitting.map(({ map }, index) => mapRelation(context, map, `_map_${index}`)));
  const selects = fitting.map((each, index) => castMembers(table, each, `_map_${index}`, fn));
  const grain = table.grain.map((name) => fn.identifier(name)).join(', ');
  const sql = selects.length === 1 ? (selects[0] as string) : mergeMaps(selects, grain);
  return [...relations.flat(), { kind: 'view', name: KEY_MAP, sql }];
}
