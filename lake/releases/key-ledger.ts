import type { ColumnType } from '../../modeling/column-types';
import type { TableDefinition } from '../../modeling/definitions';
import { LEFT_OUT, type PartOfModel } from '../../modeling/part-of-model';
import { formerNamesOf, surrogateKeyOf } from '../../modeling/plan';
import { type FileSet, fileSetOf } from '../files/data-file';
import type { KeyColumn, KeyLedger, KeyMap, Manifest, TableRecord } from './manifest';

/** A key map whose columns match a table's grain. `columns` are the map's, in the order of that grain. */
export interface FittingMap {
  readonly map: KeyMap;
  readonly columns: readonly KeyColumn[];
}

/** Where a table's keys come from. */
export interface KeyPlan {
  /** The name under which the pointer holds the ledger. Undefined for a table that never had keys. */
  readonly heldAs: string | undefined;
  readonly ledger: KeyLedger;
  /** If two give a member different keys, the earlier in this list wins. */
  readonly fitting: readonly FittingMap[];
  /** The table in the last release, under this name or a former one. */
  readonly before: TableRecord | undefined;
  /** The table name and the grain by which the keys that readers see were given. */
  readonly shown: KeyShape | undefined;
}

type KeyShape = Pick<KeyMap, 'table' | 'columns' | 'identity'>;
type Named = { readonly name: string; readonly formerNames?: readonly string[] | undefined };

const NO_KEYS: KeyLedger = { highest: 0, maps: [] };

const namesOf = ({ name, formerNames = [] }: Named): string[] => [name, ...formerNames];
const tableNamesOf = (map: KeyMap): string[] => namesOf({ ...map, name: map.table });
const overlap = (first: readonly string[], second: readonly string[]): boolean =>
  first.some((name) => second.includes(name));

/** All maps whose keys a ledger's counter covers, with those that a repair dropped. */
export function allMapsOf({ maps, dropped = [] }: KeyLedger): KeyMap[] {
  return [...maps, ...dropped];
}

/** The dropped maps that nothing has taken the place of yet. */
export function unreplaced({ maps, dropped = [] }: KeyLedger): KeyMap[] {
  return dropped.filter((lost) => !maps.some((map) => sameShape(map, lost)));
}

export function sameShape(first: KeyShape | undefined, second: KeyShape): boolean {
  const describe = ({ table, columns }: KeyShape): string =>
    [table, ...columns.map(({ name, type }) => `${name} ${type.replaceAll(' ', '')}`).sort()].join();
  return first !== undefined && describe(first) === describe(second);
}

export function grainOf(table: TableDefinition): KeyColumn[] {
  return table.grain.map((name) => ({
    name,
    type: table.columns[name]?.type as ColumnType,
    formerNames: formerNamesOf(table.columns[name]),
  }));
}

/** A published table, used as the key map of the members that it holds. */
export function mapHeldBy(table: string, record: TableRecord): KeyMap {
  const { columns, partitionBy, surrogateKey = '' } = record;
  return {
    ...fileSetOf(record),
    table,
    columns: columns.filter(({ name }) => record.grain.includes(name)).map(({ name, type }) => ({ name, type })),
    heldBy: { columns, partitionBy, surrogateKey },
  };
}

/** A published table as a replacement for a lost map, under all of its names. Undefined if their grains differ. */
export function replacementFor(lost: KeyMap, published: KeyMap): KeyMap | undefined {
  const columns = published.columns.flatMap((column) => {
    const known = lost.columns.find((each) => namesOf(each).includes(column.name));
    return known ? [{ ...column, formerNames: namesOf(known) }] : [];
  });
  const isSame =
    tableNamesOf(lost).includes(published.table) &&
    [published, lost].every((map) => map.columns.length === columns.length);
  return isSame ? { ...published, formerNames: tableNamesOf(lost), columns } : undefined;
}

function matchGrain(table: TableDefinition, map: KeyMap): FittingMap[] {
  if (!overlap(tableNamesOf(map), [table.name, ...formerNamesOf(table)])) return [];
  const columns = grainOf(table).flatMap(
    (column) =>
      map.columns.find(({ name }) => name === column.name) ??
      // A column that the table still has was not renamed into another.
      map.columns.find((old) => !Object.hasOwn(table.columns, old.name) && overlap(namesOf(old), namesOf(column))) ??
      [],
  );
  const coversGrain = new Set(columns).size === table.grain.length && map.columns.length === table.grain.length;
  return coversGrain ? [{ map, columns }] : [];
}

function declaredTables({ tables, [LEFT_OUT]: leftOut = [] }: PartOfModel): Named[] {
  return [...tables.map((table) => ({ name: table.name, formerNames: formerNamesOf(table) })), ...leftOut];
}

/** The name of a table's ledger: its own, a former one, or that of a removed table which this new one replaces. */
function findLedger(
  model: PartOfModel,
  table: TableDefinition,
  ledgers: Readonly<Record<string, KeyLedger>>,
  last: Manifest | undefined,
): string | undefined {
  const ledgerNames = Object.keys(ledgers);
  const names = [table.name, ...formerNamesOf(table)];
  const known =
    names.find((name) => ledgerNames.includes(name)) ??
    ledgerNames.find((name) => ledgers[name]?.maps.some((map) => overlap(tableNamesOf(map), names))) ??
    ledgerNames.find((name) => allMapsOf(ledgers[name] ?? NO_KEYS).some((map) => names.includes(map.table)));
  if (known !== undefined || last?.tables[table.name]) return known;

  const declared = declaredTables(model).flatMap(namesOf);
  // Without the last manifest, any table that is no longer declared may be the one that is replaced.
  if (!last) return ledgerNames.findLast((name) => !declared.includes(name));
  const removed = Object.entries(last.tables).filter(
    ([name, { surrogateKey }]) => surrogateKey !== undefined && !declared.includes(name),
  );
  const isAlike = ([, { grain, surrogateKey }]: [string, TableRecord]): boolean =>
    surrogateKey === surrogateKeyOf(table)?.column || grain.join() === table.grain.join();
  const [name] = removed.find(isAlike) ?? removed[0] ?? [];
  return (
    ledgerNames.find((each) => each === name) ??
    ledgerNames.find((each) => allMapsOf(ledgers[each] ?? NO_KEYS).some((map) => map.table === name))
  );
}

export function planKeys(
  model: PartOfModel,
  table: TableDefinition,
  ledgers: Readonly<Record<string, KeyLedger>>,
  last: Manifest | undefined,
): KeyPlan {
  const heldAs = findLedger(model, table, ledgers, last);
  const stored = ledgers[heldAs ?? ''] ?? NO_KEYS;
  const published = [table.name, ...formerNamesOf(table), ...stored.maps.map((map) => map.table)].find(
    (name) =>
      last?.tables[name]?.surrogateKey !== undefined &&
      (name === table.name || !declaredTables(model).some((other) => other.name === name)),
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
  const fitting = ledger.maps
    .flatMap((map) => matchGrain(table, map))
    .sort((first, second) => rank(first) - rank(second));

  // The newest map includes every map that matched when it was written, so an ordinary night reads only that one.
  const [newest] = ledger.maps;
  const hasFormerNames = (known: Named | undefined, { formerNames = [] }: Pick<Named, 'formerNames'>): boolean =>
    formerNames.every((name) => known?.formerNames?.includes(name));
  const newestIsEnough =
    newest !== undefined &&
    !ledger.maps.some((map) => map.heldBy && sameShape(wanted, map)) &&
    sameShape(wanted, newest) &&
    sameShape(shown, newest) &&
    hasFormerNames({ ...newest, name: newest.table }, { formerNames: formerNamesOf(table) }) &&
    wanted.columns.every((column, index) => hasFormerNames(fitting[0]?.columns[index], column));
  return { heldAs, ledger, fitting: newestIsEnough ? fitting.slice(0, 1) : fitting, before, shown };
}

/** The ledger after a build that wrote a key map to `files`. Maps of other shapes stay, for a definition that goes back. */
export function nextLedger(
  table: TableDefinition,
  plan: KeyPlan,
  files: FileSet & Pick<KeyMap, 'writtenBy'>,
  highest: number,
): KeyLedger {
  const others = (name: string, all: readonly string[]): string[] => [...new Set(all)].filter((each) => each !== name);
  const map: KeyMap = {
    ...fileSetOf(files),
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
    writtenBy: files.writtenBy,
  };
  return {
    ...plan.ledger,
    highest: Math.max(highest, plan.ledger.highest),
    maps: [map, ...plan.ledger.maps.filter((old) => !sameShape(old, map))],
  };
}
