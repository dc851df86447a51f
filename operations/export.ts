import { mkdir } from 'node:fs/promises';
import { failOnProblems, RefineryError } from '../common/errors';
import { FORMULA_START } from '../common/format';
import { mapInParallel } from '../common/parallel';
import type { Scratch } from '../common/scratch';
import { briefly, type Engine, SqlError } from '../engines/engine';
import { tableRelations } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import { checksumOf } from '../lake/files/checksum';
import { isIntact } from '../lake/files/verify';
import { tryReadFooter } from '../lake/parquet/footer';
import { assertWhole } from '../lake/releases/damage';
import { readDocument, unlessLost, writeDocument } from '../lake/releases/documents';
import type { Manifest, TableRecord, TableShape } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import { joinLocation, lastSegment, locationsOverlap, relativeLocation } from '../lake/stores/locations';
import type { Store } from '../lake/stores/store';
import { onlyNumber, type Step, type StoredFile } from '../modeling/job';
import { viewRelations, withViewInputs } from '../queries/view-relations';
import type { RunSettings } from '../workflows/contract';
import { lakeLocations } from './off-limits';

/** Beside the tables' folders: the files that exports wrote there, which alone may be replaced. */
const RECORD = '.refinery-export.json';

/** A file in that record. It has no etag, since it is recorded before it is copied to its place. */
interface ExportedFile {
  /** Its path below the export's folder. */
  readonly name: string;
  readonly size: number;
  readonly crc32: number;
}

export interface ExportContext {
  readonly releases: Releases;
  readonly engine: Engine;
  readonly scratch: Scratch;
  readonly settings: RunSettings;
  readonly signal?: AbortSignal | undefined;
}

/** A table's record, or a view's. */
type Exported = Pick<TableShape, 'columns'>;

export interface ExportResult {
  /** By table and view. */
  readonly rows: Readonly<Record<string, number>>;
  /** Where an earlier export with no record was moved to, if there was one. */
  readonly aside: string | undefined;
}

export interface ExportRequest {
  readonly manifest: Manifest;
  readonly tables: readonly (readonly [string, Exported])[];
  readonly out: string;
  readonly format: 'parquet' | 'csv';
  readonly overwrite?: boolean | undefined;
}

/** The tables that hold the rows of these tables and views. */
function storedInputs({ tables, views = {} }: Manifest, names: readonly string[]): [string, TableRecord][] {
  const inputs = withViewInputs(views, names);
  return Object.entries(tables).filter(([name]) => inputs.includes(name));
}

/** Returns how many rows it has. */
async function writeTable(
  { engine, releases, signal }: ExportContext,
  manifest: Manifest,
  table: Exported & { readonly name: string },
  folder: string,
  asCsv: boolean,
): Promise<number> {
  const fn = engine.dialect;
  const items = table.columns.map(({ name, type }) => {
    const column = fn.identifier(name);
    if (asCsv && type.includes('<')) return `${fn.toJson(column)} as ${column}`;
    return asCsv && type === 'string'
      ? `case when ${fn.matches(column, FORMULA_START)} then '''' || ${column} else ${column} end as ${column}`
      : column;
  });
  const sql = `select ${items.join(', ')} from ${fn.identifier(table.name)}`;
  const options = "format csv, header, file_size_bytes '1GB', filename_pattern 'part-{i}'";
  const write: Step = asCsv
    ? { kind: 'query', sql: `copy (${sql}) to ${fn.literal(folder)} (${options})` }
    : { kind: 'write', sql, location: folder };
  const { views = {} } = manifest;
  const stored = storedInputs(manifest, [table.name]).map(([name, record]) => locateTable(releases, name, record));
  const inputs = await tableRelations(releases.store, stored, fn);
  const record = manifest.tables[table.name];
  if (record) {
    await engine.run([...inputs, write], signal);
    return record.rows;
  }
  const count: Step = { kind: 'query', sql: `select count(*) from ${fn.identifier(table.name)}` };
  try {
    const steps = [...inputs, ...viewRelations(views, withViewInputs(views, [table.name])), count, write];
    return onlyNumber((await engine.run(steps, signal))[0]);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    throw new RefineryError('model', `Nothing was written, because the view ${table.name} failed: ${briefly(error)}`);
  }
}

/** Version 0.1.0 kept no record of an export, so one can only be told by its name and its columns. */
async function looksExported(store: Store, file: StoredFile, { columns }: Exported): Promise<boolean> {
  const format = /^part-\d+\.(parquet|csv)$/.exec(lastSegment(file.location))?.[1];
  const header = columns.map(({ name }) => name).join();
  if (format === 'csv')
    return (
      file.size > header.length && (await store.readRange(file, 0, header.length + 1)).toString() === `${header}\n`
    );
  const footer = format === 'parquet' ? await tryReadFooter(store, file).catch(() => undefined) : undefined;
  return footer?.fields.map(({ name }) => name).join() === header;
}

/** Copies the rows of tables and views into plain folders. */
export async function exportRelease(context: ExportContext, request: ExportRequest): Promise<ExportResult> {
  const { releases, scratch, signal } = context;
  const { store } = releases;
  const { manifest, tables, out } = request;
  const offLimits = [releases.root, ...lakeLocations(context.settings, manifest).slice(1)];
  const hit = offLimits.find((location) =>
    tables.some(([name]) => locationsOverlap(joinLocation(out, name), location)),
  );
  if (hit !== undefined)
    throw new RefineryError(
      'configuration',
      `${out} would put the copies among the releases or their sources. Choose a place outside ${hit}.`,
    );
  await assertWhole(
    releases,
    manifest,
    storedInputs(
      manifest,
      tables.map(([name]) => name),
    ).map(([name]) => name),
  );

  const recordAt = joinLocation(out, RECORD);
  const recorded = (await unlessLost(readDocument<{ files: ExportedFile[] }>(store, recordAt)))?.files ?? [];
  const nameOf = (file: StoredFile): string => relativeLocation(out, file.location);
  const listings = await mapInParallel(tables, async ([name, table]) =>
    mapInParallel(await store.list(joinLocation(out, name)), async (file) => {
      // An export that was cut short leaves two entries for a name.
      const entries = recorded.filter((entry) => entry.name === nameOf(file));
      for (const { name: path, size, crc32 } of entries)
        if (await isIntact(store, { path, size, crc32, etag: '' }, file)) return { file, origin: 'ours' };
      return { file, origin: entries.length === 0 && (await looksExported(store, file, table)) ? 'likely' : 'other' };
    }),
  );
  const existing = listings.flat();
  const advice = request.overwrite
    ? 'These are not as an earlier export left them'
    : 'Choose an empty folder, or replace an earlier export with --overwrite';
  const inTheWay = existing.filter(({ origin }) => !request.overwrite || origin === 'other');
  failOnProblems(
    'configuration',
    `Nothing was written, because files are in the way. ${advice}`,
    inTheWay.slice(0, 5).map(({ file }) => file.location),
  );

  // The whole export exists before anything of the last one is touched.
  const draft = scratch.newPath();
  await mkdir(draft);
  const rows: Record<string, number> = {};
  for (const [name, { columns }] of tables)
    rows[name] = await writeTable(
      context,
      manifest,
      { name, columns },
      joinLocation(draft, name),
      request.format === 'csv',
    );
  const written = await mapInParallel(await store.list(draft), async (file): Promise<ExportedFile> => ({
    name: relativeLocation(draft, file.location),
    size: file.size,
    crc32: await checksumOf(store, file),
  }));

  const unrecorded = existing.filter(({ origin }) => origin === 'likely');
  const aside = joinLocation(out, `_replaced-${Date.now()}`);
  for (const { file } of unrecorded)
    await store.put(await store.localCopy(file), joinLocation(aside, nameOf(file)), signal);
  await writeDocument(store, recordAt, { files: [...recorded, ...written] });
  await mapInParallel(written, ({ name }) => store.put(joinLocation(draft, name), joinLocation(out, name), signal));
  await store.remove(
    existing.filter(({ file }) => !written.some(({ name }) => name === nameOf(file))).map(({ file }) => file.location),
  );
  const others = recorded.filter(({ name }) => !tables.some(([table]) => name.startsWith(`${table}/`)));
  await writeDocument(store, recordAt, { files: [...others, ...written] });
  return { rows, aside: unrecorded.length > 0 ? aside : undefined };
}
