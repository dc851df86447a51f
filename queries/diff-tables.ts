import { RefineryError } from '../common/errors';
import { briefly, type Engine, isFaultOfSql } from '../engines/engine';
import { tableRelation } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import { assertWhole } from '../lake/releases/damage';
import { earlierName, type Manifest, type TableRecord } from '../lake/releases/manifest';
import { columnChanges, renamedColumns } from '../lake/releases/release-changes';
import type { Releases } from '../lake/releases/releases';
import { parseType } from '../modeling/column-types';
import type { Cell, ResultSet, Step } from '../modeling/job';
import { countsSql, differingRows, sampleSql, type SharedColumn } from './differing-rows';
import { isFloating, type Pair } from './same-values';
import { type Changes, changesOf, referencedColumns, summedColumns, totalsSql } from './table-totals';

export interface CompareContext {
  readonly engine: Engine;
  readonly releases: Releases;
  readonly signal?: AbortSignal | undefined;
}

export interface DiffOptions {
  readonly sampleRows: number;
  /** A condition on the rows of both releases, in the later one's names of columns. */
  readonly where?: string | undefined;
}

interface RowChanges {
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  /** Rows that differ only by floating-point noise. They do not count as changed. */
  readonly noise: number;
  /** How many of the changed rows differ in each column. */
  readonly changedByColumn: Readonly<Record<string, number>>;
  /** Some of the rows that differ: how, their key, and for a changed row each column's two values. */
  readonly sample?: ResultSet | undefined;
}

export interface TableDiff extends RowChanges {
  readonly schema: readonly string[];
  readonly rowsBefore: number | null;
  readonly rows: number | null;
  /** Those that differ. */
  readonly totals: Changes;
  readonly definitionChanged: boolean;
  /** A row differs, or the table or a column came, went or was renamed. A new type alone is no difference. */
  readonly differs: boolean;
}

/** One release's version of a table, under the later one's names of columns. */
interface Side {
  readonly table: TableRecord;
  /** They offer its rows as `_before` or `_after`. */
  readonly steps: readonly Step[];
  readonly rows: number;
  readonly totals: Record<string, Cell>;
}

const SAME_ROWS: RowChanges = { added: 0, removed: 0, changed: 0, noise: 0, changedByColumn: {} };

async function openSide(
  { engine, releases, signal }: CompareContext,
  relation: string,
  stored: TableRecord,
  referenced: readonly string[],
  renamed: ReadonlyMap<string, string>,
  where: string | undefined,
): Promise<Side> {
  const fn = engine.dialect;
  const newName = (column: string): string => renamed.get(column) ?? column;
  const table = {
    ...stored,
    columns: stored.columns.map((column) => ({ ...column, name: newName(column.name) })),
    grain: stored.grain.map(newName),
    partitionBy: stored.partitionBy.map(newName),
    surrogateKey: stored.surrogateKey && newName(stored.surrogateKey),
  };
  const items = stored.columns.map(({ name }) => `${fn.identifier(name)} as ${fn.identifier(newName(name))}`);
  const filter = where === undefined ? '' : ` where (\n${where}\n)`;
  const steps: Step[] = [
    ...(await tableRelation(releases.store, locateTable(releases, `_stored${relation}`, stored), fn)),
    {
      kind: 'view',
      name: relation,
      sql: `select * from (select ${items.join(', ')} from _stored${relation})${filter}`,
    },
  ];
  const summed = summedColumns(table, referenced.map(newName));
  const [result] = await engine.run([...steps, { kind: 'query', sql: totalsSql(relation, summed, fn) }], signal);
  const [rows, ...sums] = result?.rows[0] ?? [];
  const totals = Object.fromEntries(summed.map((name, index) => [name, sums[index] ?? null]));
  return { table, steps, rows: Number(rows), totals };
}

const hasSameGrain = (before: TableRecord, after: TableRecord): boolean =>
  before.grain.toSorted().join() === after.grain.toSorted().join();

/** The columns that name a row in both releases, or none if they have no key in common. */
function commonKey(before: TableRecord, after: TableRecord): readonly string[] {
  if (!hasSameGrain(before, after)) return [];
  return after.surrogateKey !== undefined && after.surrogateKey === before.surrogateKey
    ? [after.surrogateKey]
    : after.grain;
}

async function compareRows(
  { engine, signal }: CompareContext,
  [before, after]: Pair<Side>,
  sampleRows: number,
): Promise<RowChanges> {
  const fn = engine.dialect;
  const shared = after.table.columns.flatMap(({ name, type }): SharedColumn[] => {
    const old = before.table.columns.find((column) => column.name === name);
    return old ? [{ name, types: [parseType(old.type), parseType(type)] }] : [];
  });
  if (shared.length === 0) return { ...SAME_ROWS, added: after.rows, removed: before.rows };
  const names = shared.map(({ name }) => name);
  const key = commonKey(before.table, after.table);
  const shown = key.length > 0 ? [...new Set([...key, ...after.table.grain])] : names;
  const queries = [countsSql(shared), ...(sampleRows > 0 ? [sampleSql(shared, shown, sampleRows, fn)] : [])];
  const [counts, sample] = await engine.run(
    [
      ...before.steps,
      ...after.steps,
      ...differingRows(shared, key, fn),
      ...queries.map((sql): Step => ({ kind: 'query', sql })),
    ],
    signal,
  );
  const count = (change: string, at = 1): number => Number(counts?.rows.find(([kind]) => kind === change)?.[at] ?? 0);
  const byColumn = names.map((name, index) => [name, count('changed', index + 2)] as const);
  return {
    added: count('added'),
    removed: count('removed'),
    changed: count('changed'),
    noise: count('noise'),
    changedByColumn: Object.fromEntries(byColumn.filter(([, rows]) => rows > 0)),
    sample: sample && { ...sample, columns: ['change', ...shown, 'values'] },
  };
}

/** The totals that differ. Where the values are the same, so is their sum, whatever order it was taken in. */
function changedTotals([before, after]: Pair<Side>, { added, removed, changedByColumn }: RowChanges): Changes {
  const has = ({ table }: Side, name: string): boolean => table.columns.some((column) => column.name === name);
  const isShown = (name: string): boolean => {
    if (!has(before, name) || !has(after, name)) return true;
    const isSummedInBoth = Object.hasOwn(before.totals, name) && Object.hasOwn(after.totals, name);
    return isSummedInBoth && (added + removed > 0 || Object.hasOwn(changedByColumn, name));
  };
  const floating = [...before.table.columns, ...after.table.columns].filter(({ type }) => isFloating(parseType(type)));
  const exact = Object.keys(after.totals).filter((name) => !floating.some((column) => column.name === name));
  const changes = Object.entries(changesOf(before.totals, after.totals, exact));
  return Object.fromEntries(changes.filter(([name]) => isShown(name)));
}

/** Compares one table of two releases: row by row by its key, or as multisets if it has none. */
export async function diffTable(
  context: CompareContext,
  name: string,
  [from, to]: Pair<Manifest>,
  { sampleRows, where }: DiffOptions,
): Promise<TableDiff> {
  const oldName = earlierName(from, name, to.tables[name]?.formerNames) ?? name;
  let [was, now] = [from.tables[oldName], to.tables[name]];
  // To readers, a table that is published in only one of the two is one that came or went.
  if (was && now && (was.kind === 'intermediate') !== (now.kind === 'intermediate'))
    [was, now] = was.kind === 'intermediate' ? [undefined, now] : [was, undefined];
  const renamed = was && now ? renamedColumns(was, now) : new Map<string, string>();
  const open = async (side: 0 | 1, table: TableRecord): Promise<Side> => {
    const [manifest, storedName, relation] = side === 0 ? [from, oldName, '_before'] : [to, name, '_after'];
    await assertWhole(context.releases, manifest, [storedName]);
    const referenced = referencedColumns(manifest, storedName);
    const newNames = side === 0 ? renamed : new Map<string, string>();
    return openSide(context, relation, table, referenced, newNames, where).catch((error: unknown) => {
      if (where === undefined || !isFaultOfSql(error)) throw error;
      const place = `${storedName} in release ${manifest.release}`;
      throw new RefineryError('configuration', `--where must be a condition on ${place}: ${briefly(error)}`);
    });
  };

  if (!was || !now) {
    const count = async (side: 0 | 1, table: TableRecord | undefined): Promise<number | null> =>
      table && where !== undefined ? (await open(side, table)).rows : (table?.rows ?? null);
    const [rowsBefore, rows] = [await count(0, was), await count(1, now)];
    const schema = [was ? 'table removed' : 'table added'];
    const replaced = { ...SAME_ROWS, added: rows ?? 0, removed: rowsBefore ?? 0 };
    return { schema, ...replaced, rowsBefore, rows, totals: {}, definitionChanged: true, differs: true };
  }

  const schema = [...(oldName === name ? [] : [`renamed from ${oldName}`]), ...columnChanges(was, now)];
  const namesOf = ({ columns }: TableRecord): string => JSON.stringify(columns.map((column) => column.name).sort());
  const hasOtherNames = oldName !== name || namesOf(was) !== namesOf(now);
  const definitionChanged = was.definition !== now.definition;
  if (was.path === now.path && where === undefined) {
    await Promise.all([assertWhole(context.releases, from, [oldName]), assertWhole(context.releases, to, [name])]);
    const sizes = { rowsBefore: was.rows, rows: now.rows };
    return { schema, ...SAME_ROWS, ...sizes, totals: {}, definitionChanged, differs: hasOtherNames };
  }

  const sides = await Promise.all([open(0, was), open(1, now)]);
  const [before, after] = sides;
  if (!hasSameGrain(before.table, now))
    schema.push(`grain changed from (${before.table.grain.join(', ')}) to (${now.grain.join(', ')})`);
  const changes = await compareRows(context, sides, sampleRows);
  return {
    schema,
    ...changes,
    rowsBefore: before.rows,
    rows: after.rows,
    totals: changedTotals(sides, changes),
    definitionChanged,
    differs: hasOtherNames || changes.added + changes.removed + changes.changed > 0,
  };
}
