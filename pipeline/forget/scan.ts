// Checks by hash that a model's folder holds nobody who was forgotten. It changes nothing.
import { RefineryError } from '../../common/errors';
import { counted } from '../../common/format';
import { sumOf } from '../../common/groups';
import { relationOfFiles } from '../../engines/relations';
import { catalogViewsOf, currentTables, locateTable } from '../../lake/catalogs/catalog';
import { listTableFiles } from '../../lake/files/table-files';
import { inspectFiles } from '../../lake/parquet/written-table';
import { isPartFile } from '../../lake/releases/file-kinds';
import { hashListStep, isListedSql } from '../../lake/releases/forgotten-sql';
import { type InventoryEntry, inventoryOf, type LakeState, readLakeState } from '../../lake/releases/inventory';
import { layout, runOf } from '../../lake/releases/layout';
import type { Step, StoredFile } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { allCopies } from '../../trusted/files/retained-files';
import { searchFile } from '../../trusted/files/scrub-copy';
import { forgettingOf } from '../../trusted/rows/forgetting';
import { asRead } from '../../trusted/rows/stored-source';
import type { StepContext } from '../context';
import { showsRelease } from '../publish/notebook-file';
import { type ForgottenPeople, identifyingColumns, readForgottenPeople } from './forgotten-people';
import { scanKeys } from './keys';
import { sortFiles, withoutPartitionValues } from './purge-files';
import { storedMarks } from './purge-marks';
import { type ReleaseSplit, splitReleases } from './split-releases';

const NAMED_FILES = 5;

export interface Scan {
  /** All files in the model's folder. */
  readonly files: number;
  /** The rows whose identifiers were compared with the list, without those of retained copies. */
  readonly rows: number;
  /** What still holds a forgotten person, or may. Empty if the model is clean. No sentence quotes a value. */
  readonly findings: readonly string[];
}

/** Files that were read, and how many of their rows are of the forgotten. */
interface Reading {
  readonly place: string;
  readonly rows: number;
  readonly found: number;
  /** What `found` counts, if not rows. */
  readonly unit?: 'file';
}

interface Scanning {
  readonly context: StepContext;
  readonly people: ForgottenPeople;
}

/** Compares some `values` of each row of `_rows`, which `steps` offer. */
async function compare(
  { context: { duckdb, signal }, people }: Scanning,
  steps: readonly Step[],
  values: readonly string[],
): Promise<Pick<Reading, 'rows' | 'found'>> {
  const condition = values.map((value) => isListedSql(value)).join(' or ');
  const sql = `select count(*), count(case when ${condition} then 1 end) from _rows`;
  const [result] = await duckdb.run(
    [...steps, hashListStep(people.list.key, people.hashes), { kind: 'query', sql }],
    signal,
  );
  const [rows = 0, found = 0] = result?.rows[0]?.map(Number) ?? [];
  return { rows, found };
}

async function readTables(scanning: Scanning, { kept }: ReleaseSplit): Promise<Reading[]> {
  const { releases, duckdb } = scanning.context;
  const fn = duckdb.dialect;
  const marks = await storedMarks(scanning.context);
  const versions = new Map(kept.flatMap(({ tables }) => Object.entries(tables)).map((each) => [each[1].path, each]));
  const readings: Reading[] = [];
  for (const [name, table] of versions.values()) {
    const columns = table.columns.filter(({ name: column, type }) => {
      const mark = marks[name]?.[column];
      // A computed number may equal an identifier by chance.
      return mark?.identifies === scanning.people.subject && (mark.isUntouched || type === 'string');
    });
    if (columns.length === 0) continue;
    const stored = locateTable(releases, '_rows', table);
    const files = await listTableFiles(releases.store, stored);
    const values = columns.map((column) => fn.identifier(column.name));
    const counts = await compare(scanning, relationOfFiles(stored, files, fn), values);
    readings.push({ place: table.path, ...counts });
  }
  return readings;
}

/** Reads the Parquet files below a folder. `valuesIn` gives the expressions to compare in a file with these columns. */
async function readFolder(
  scanning: Scanning,
  stored: readonly StoredFile[],
  place: string,
  valuesIn: (columns: readonly string[]) => string[],
): Promise<Reading[]> {
  const { releases } = scanning.context;
  const prefix = `${releases.locate(place)}/`;
  const bySchema = new Map<string, { columns: string[]; files: StoredFile[] }>();
  for (const file of stored.filter(({ location }) => location.startsWith(prefix) && isPartFile(location))) {
    const [schema = {}] = (await inspectFiles(releases.store, [file])).schemas;
    const group = bySchema.get(JSON.stringify(schema)) ?? { columns: Object.keys(schema), files: [] };
    group.files.push(file);
    bySchema.set(JSON.stringify(schema), group);
  }
  const readings: Reading[] = [];
  for (const { columns, files } of bySchema.values()) {
    const values = valuesIn(columns);
    if (values.length === 0) continue;
    const counts = await compare(scanning, [{ kind: 'scan', name: '_rows', files }], values);
    readings.push({ place, ...counts });
  }
  return readings;
}

/** A copy that cannot be read is passed over, since the purge has told of it. */
async function readRetained({ context, people }: Scanning, source: SourceDefinition): Promise<Reading> {
  const searching = { ...context, options: context.run.settings };
  const applying = { ...asRead(source, false), forgetting: forgettingOf(source, people.list) };
  const reading = { place: layout.retained(source.name), rows: 0, found: 0, unit: 'file' as const };
  for (const copy of await allCopies(context.releases, source.name)) {
    const findings = await searchFile(searching, applying, copy).catch((error: unknown) => {
      if (!(error instanceof RefineryError) || error.kind !== 'input') throw error;
    });
    if (findings?.holdsSomeone) reading.found++;
  }
  return reading;
}

async function readSource(
  scanning: Scanning,
  files: readonly StoredFile[],
  source: SourceDefinition,
): Promise<Reading[]> {
  const fn = scanning.context.duckdb.dialect;
  const names = identifyingColumns(source, scanning.people.subject);
  if (names.length === 0) return [];
  // Rejects show values as they were delivered.
  const inRejects = names.flatMap((name) =>
    [
      `json_extract_string("row", ${fn.literal(`$."${name}"`)})`,
      `case when "column" = ${fn.literal(name)} then "value" end`,
    ].flatMap((text) => [`trim(${text})`, fn.tryCast(`trim(${text})`, source.columns[name]?.type ?? 'string')]),
  );
  return [
    ...(await readFolder(scanning, files, layout.allConverted(source.name), (columns) =>
      names.filter((name) => columns.includes(name)).map((name) => fn.identifier(name)),
    )),
    ...(await readFolder(scanning, files, layout.allRejects(source.name), () => inRejects)),
    await readRetained(scanning, source),
  ];
}

/** Of the files that a purge would delete, those that a run after the forgetting cannot have left. */
function olderFiles(toDelete: readonly InventoryEntry[], split: ReleaseSplit, { leases }: LakeState): string[] {
  const isOlder = ({ path, kind }: InventoryEntry): boolean => {
    if (kind === 'iceberg-metadata' || (runOf(path) !== undefined && split.isOlder(path))) return true;
    // A key map takes its entries from the one before. While a run is going, it may just have replaced a clean one.
    return (kind === 'key-map' || kind === 'shared-draft') && leases.size === 0;
  };
  return toDelete.filter(isOlder).map(({ path }) => withoutPartitionValues(path));
}

async function readerFindings(context: StepContext, state: LakeState, { current }: ReleaseSplit): Promise<string[]> {
  const { releases, catalog } = context;
  // A run that is going switches these itself, and only to a release without the forgotten.
  if (state.leases.size > 0) return [];
  const tables = await currentTables(releases, state.pointer, current);
  const differences = await catalog.differences(tables, catalogViewsOf(current));
  const hasNotebookFile = state.files.some(({ location }) => location === releases.locate(layout.notebookFile));
  const isNotebookStale = hasNotebookFile && !(await showsRelease(context, current.release));
  if ((await releases.pointer()).sequence !== state.pointer.sequence) return [];
  return [
    // A difference may quote a partition's value.
    ...(differences.length > 0 ? [`The catalog (${catalog.description}) does not show the current release.`] : []),
    ...(isNotebookStale ? [`${layout.notebookFile} does not show the current release.`] : []),
  ];
}

export async function scanModel(context: StepContext, subject: string): Promise<Scan> {
  const { releases, catalog } = context;
  const model = await context.model();
  const people = await readForgottenPeople(context, subject);
  const scanning = { context, people };
  const state = await readLakeState(releases, catalog);
  const split = await splitReleases(context, state.pointer, people, 'oldest');
  const kept = split.kept.map(({ release }) => release);
  const earlier = state.pointer.history.filter((release) => !kept.includes(release));
  const entries = await inventoryOf(releases, { ...state, pointer: { ...state.pointer, history: kept } });
  const { toDelete } = await sortFiles(releases, model, entries, split);
  const oldKeys = entries.filter(({ reason, path }) => reason === 'keys' && split.isOlder(path));
  const older = olderFiles([...toDelete, ...oldKeys], split, state);

  // What a run is still writing cannot be read yet.
  const running = new Set(
    entries.filter(({ reason }) => reason === 'running').map(({ path }) => releases.locate(path)),
  );
  const files = state.files.filter(({ location }) => !running.has(location));
  const readings = await readTables(scanning, split);
  for (const source of model.sources) readings.push(...(await readSource(scanning, files, source)));
  for (const { name, ...counts } of await scanKeys(context, state.pointer, people, split))
    readings.push({ place: `${layout.keys}/${name}`, ...counts });

  const findings = [
    ...earlier.map((release) => `Release ${release} is from before the forgetting, and can still be rolled back to.`),
    ...(older.length > 0
      ? [
          `Still stored from before the forgetting: ${counted(older.length, 'file')}, such as ${older.slice(0, NAMED_FILES).join(', ')}.`,
        ]
      : []),
    ...readings
      .filter(({ found }) => found > 0)
      .map(({ place, found, unit = 'row' }) => `${place} has ${counted(found, unit)} with a forgotten ${subject}.`),
    ...(await readerFindings(context, state, split)),
  ];
  return {
    files: entries.length,
    rows: sumOf(readings, ({ rows }) => rows),
    findings,
  };
}
