import type { ColumnType } from '../../modeling/column-types';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { formerNamesOf, surrogateKeyOf } from '../../modeling/plan';
import { folderOf, type StoredFolder } from '../parquet/stored-folder';
import type { KeyColumn, KeyLedger, KeyMap, Manifest, TableRecord } from './manifest';

/** A key map that knows a table's members, with its column for each column of that table's grain. */
export interface FittingMap {
  readonly map: KeyMap;
  readonly columns: readonly KeyColumn[];
}

/** A ledger that remembers the maps which a repair dropped: they may be all that ties it to a name that it had. */
export interface TracedLedger extends KeyLedger {
  readonly dropped?: readonly KeyMap[];
}

/** Where a table's keys come from. */
export interface KeyPlan {
  /** The name under which the pointer holds the ledger. Undefined for a table that never had keys. */
  readonly heldAs: string | undefined;
  readonly ledger: TracedLedger;
  /** Where two disagree, the earlier in this list wins. */
  readonly fitting: readonly FittingMap[];
  /** The table that readers see in this one's place, and the shape that they last saw. */
  readonly before: TableRecord | undefined;
  readonly shown: Shape | undefined;
}

type Shape = Pick<KeyMap, 'table' | 'columns' | 'identity'>;
type Named = { readonly name: string; readonly formerNames?: readonly string[] | undefined };

const NO_KEYS: KeyLedger = { highest: 0, maps: [] };

const namesOf = ({ name, formerNames = [] }: Named): string[] => [name, ...formerNames];
const tableNamesOf = (map: KeyMap): string[] => namesOf({ ...map, name: map.table });
const share = (first: readonly string[], second: readonly string[]): boolean =>
  first.some((name) => second.includes(name));

/** The maps whose keys a ledger's counter covers, whether it still holds them or not. */
export function tracesOf({ maps, dropped = [] }: TracedLedger): KeyMap[] {
  return [...maps, ...dropped];
}

/** The dropped maps that nothing has taken the place of yet. */
export function unreplaced({ maps, dropped = [] }: TracedLedger): KeyMap[] {
  return dropped.filter((lost) => !maps.some((map) => sameShape(map, lost)));
}

export function sameShape(first: Shape | undefined, second: Shape): boolean {
  const spell = ({ table, columns }: Shape): string =>
    [table, ...columns.map(({ name, type }) => `${name} ${type.replaceAll(' ', '')}`).sort()].join();
  return first !== undefined && spell(first) === spell(second);
}

function grainOf(table: TableDefinition): KeyColumn[] {
  return table.grain.map((name) => ({
    name,
    type: table.columns[name]?.type as ColumnType,
    formerNames: formerNamesOf(table.columns[name]),
  }));
}

/** A published table tells the keys of the members that it holds. */
export function mapHeldBy(table: string, record: TableRecord): KeyMap {
  const { columns, partitionBy, surrogateKey = '' } = record;
  return {
    ...folderOf(record),
    table,
    columns: columns.filter(({ name }) => record.grain.includes(name)).map(({ name, type }) => ({ name, type })),
    heldBy: { columns, partitionBy, surrogateKey },
  };
}

/** A table's version under all the names of a lost map, if it holds members of that map. */
export function inPlaceOf(lost: KeyMap, version: KeyMap): KeyMap | undefined {
  const columns = version.columns.flatMap((column) => {
    const known = lost.columns.find((each) => namesOf(each).includes(column.name));
    return known ? [{ ...column, formerNames: namesOf(known) }] : [];
  });
  const isSame =
    tableNamesOf(lost).includes(version.table) && [version, lost].every((map) => map.columns.length === columns.length);
  return isSame ? { ...version, formerNames: tableNamesOf(lost), columns } : undefined;
}

function fit(table: TableDefinition, map: KeyMap): FittingMap[] {
  if (!share(tableNamesOf(map), [table.name, ...formerNamesOf(table)])) return [];
  const columns = grainOf(table).flatMap(
    (column) =>
      map.columns.find(({ name }) => name === column.name) ??
      // A column that the table still has was not renamed into another.
      map.columns.find((old) => !Object.hasOwn(table.columns, old.name) && share(namesOf(old), namesOf(column))) ??
      [],
  );
  const isWhole = new Set(columns).size === table.grain.length && map.columns.length === table.grain.length;
  return isWhole ? [{ map, columns }] : [];
}

/** A table's own ledger, or that of a name which it had, or that of a table which leaves as this one comes. */
function findLedger(
  model: ModelDefinition,
  table: TableDefinition,
  ledgers: Readonly<Record<string, KeyLedger>>,
  last: Manifest | undefined,
): string | undefined {
  const held = Object.keys(ledgers);
  const names = [table.name, ...formerNamesOf(table)];
  const known =
    names.find((name) => held.includes(name)) ??
    held.find((name) => ledgers[name]?.maps.some((map) => share(tableNamesOf(map), names))) ??
    held.find((name) => tracesOf(ledgers[name] ?? NO_KEYS).some((map) => names.includes(map.table)));
  if (known !== undefined || last?.tables[table.name]) return known;

  const declared = model.tables.flatMap((each) => [each.name, ...formerNamesOf(each)]);
  // Without the last manifest, any table that is no longer declared may be the one that leaves.
  if (!last) return held.findLast((name) => !declared.includes(name));
  const leaving = Object.entries(last.tables).filter(
    ([name, { surrogateKey }]) => surrogateKey !== undefined && !declared.includes(name),
  );
  const isAlike = ([, { grain, surrogateKey }]: [string, TableRecord]): boolean =>
    surrogateKey === surrogateKeyOf(table)?.column || grain.join() === table.grain.join();
  const [name] = leaving.find(isAlike) ?? leaving[0] ?? [];
  return (
    held.find((each) => each === name) ??
    held.find((each) => tracesOf(ledgers[each] ?? NO_KEYS).some((map) => map.table === name))
  );
}

export function planKeys(
  model: ModelDefinition,
  table: TableDefinition,
  ledgers: Readonly<Record<string, KeyLedger>>,
  last: Manifest | undefined,
): KeyPlan {
  const heldAs = findLedger(model, table, ledgers, last);
  const stored = ledgers[heldAs ?? ''] ?? NO_KEYS;
  const published = [table.name, ...formerNamesOf(table), ...stored.maps.map((map) => map.table)].find(
    (name) =>
      last?.tables[name]?.surrogateKey !== undefined &&
      (name === table.name || !model.tables.some((other) => other.name === name)),
  );
  const before = last?.tables[published ?? ''];
  const held = before && mapHeldBy(published ?? '', before);
  const shown = held ? (stored.maps.find((map) => sameShape(map, held)) ?? held) : stored.maps[0];
  // Format 1 kept one map a table, so after a rollback the keys that readers see may be in the table alone.
  // If a repair dropped that map and put nothing in its place, the table is damaged too.
  const isOnlyInTable =
    held && shown === held && published === heldAs && !unreplaced(stored).some((map) => sameShape(map, held));
  const ledger = isOnlyInTable ? { ...stored, maps: [held, ...stored.maps] } : stored;

  const wanted = { table: table.name, columns: grainOf(table) };
  const rank = ({ map }: FittingMap): number => (sameShape(shown, map) ? 0 : sameShape(wanted, map) ? 1 : 2);
  const fitting = ledger.maps.flatMap((map) => fit(table, map)).sort((first, second) => rank(first) - rank(second));

  // The newest map took in all that fitted when it was written, so an ordinary night reads it alone.
  const [newest] = ledger.maps;
  const knows = (known: Named | undefined, { formerNames = [] }: Pick<Named, 'formerNames'>): boolean =>
    formerNames.every((name) => known?.formerNames?.includes(name));
  const isSettled =
    newest !== undefined &&
    !ledger.maps.some((map) => map.heldBy && sameShape(wanted, map)) &&
    sameShape(wanted, newest) &&
    sameShape(shown, newest) &&
    knows({ ...newest, name: newest.table }, { formerNames: formerNamesOf(table) }) &&
    wanted.columns.every((column, index) => knows(fitting[0]?.columns[index], column));
  return { heldAs, ledger, fitting: isSettled ? fitting.slice(0, 1) : fitting, before, shown };
}

/** The ledger after a build that wrote `folder`. Maps of other shapes stay, for a definition that goes back. */
export function nextLedger(table: TableDefinition, plan: KeyPlan, folder: StoredFolder, highest: number): TracedLedger {
  const others = (name: string, all: readonly string[]): string[] => [...new Set(all)].filter((each) => each !== name);
  const map: KeyMap = {
    ...folderOf(folder),
    table: table.name,
    formerNames: others(table.name, [...formerNamesOf(table), ...plan.fitting.flatMap((old) => tableNamesOf(old.map))]),
    columns: grainOf(table).map((column, index) => ({
      ...column,
      formerNames: others(
        column.name,
        [column, ...plan.fitting.flatMap(({ columns }) => columns[index] ?? [])].flatMap(namesOf),
      ),
    })),
    identity: surrogateKeyOf(table)?.identity ?? {},
  };
  return {
    ...plan.ledger,
    highest: Math.max(highest, plan.ledger.highest),
    maps: [map, ...plan.ledger.maps.filter((old) => !sameShape(old, map))],
  };
}
