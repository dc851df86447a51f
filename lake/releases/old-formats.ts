// Converts documents of formats 1 and 2 to the present format. No other code knows their fields.
import type { Notice, NoticeLevel, NoticeSubject } from '../../common/notices';
import type { DataFile } from '../files/data-file';

/** A stored file in format 2. */
interface OldFile {
  /** Its path below its folder. */
  readonly name: string;
  readonly size: number;
  readonly version: string;
  readonly crc32?: number;
  readonly rows?: number;
  /** The build that wrote it. */
  readonly origin?: string;
  /** The build in whose folder it lies, if that is an older one. */
  readonly home?: string;
}

interface OldFolder {
  readonly path: string;
  readonly stamps?: readonly OldFile[];
}

interface OldSource {
  readonly notes?: readonly string[];
  readonly warnings?: readonly string[];
  readonly waiting?: readonly string[];
  readonly objections?: readonly string[];
  readonly rejectsPath?: string;
  readonly folders?: readonly OldFolder[];
  /** Their names are whole paths. */
  readonly copies?: readonly OldFile[];
}

interface OldLedger {
  readonly maps?: readonly OldFolder[];
  readonly dropped?: readonly OldFolder[];
}

type ByName<Value> = Readonly<Record<string, Value>>;

interface OldPointer {
  readonly keys: ByName<OldLedger>;
}

interface OldAudit {
  /** Facts per file. They are only a cache, so the next audit finds them again. */
  readonly parts?: unknown;
}

interface OldManifest extends OldAudit {
  readonly notices?: readonly string[];
  readonly sources: ByName<OldSource>;
  readonly tables: ByName<OldFolder>;
}

interface OldRunRecord {
  readonly sources: ByName<OldSource>;
  readonly warnings: readonly string[];
  /** Each is also among the warnings. */
  readonly alerts?: readonly string[];
}

interface OldRunState {
  readonly base: OldPointer;
  readonly ledgers?: ByName<OldLedger>;
  readonly sources: ByName<OldSource>;
  readonly tables: ByName<{ readonly mayStand?: boolean; readonly waitsOn?: readonly string[] }>;
  readonly notices?: readonly string[];
  readonly alerts?: readonly string[];
  readonly sqlWarnings?: readonly string[];
}

interface OldBuilt {
  readonly table: OldFolder;
  readonly slicesPath?: string;
  readonly iceberg?: unknown;
  readonly isSame?: boolean;
  readonly keys?: { readonly ledger: OldLedger };
  readonly notices: readonly string[];
}

function mapValues<From, To>(values: ByName<From>, convert: (value: From, name: string) => To): Record<string, To> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, convert(value, name)]));
}

function without(fields: object, ...names: readonly string[]): object {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)));
}

function toNotices(level: NoticeLevel, messages: readonly string[] = [], subject: NoticeSubject = {}): Notice[] {
  return messages.map((message) => ({ code: 'earlier-version', level, message, subject }));
}

function toDataFile({ size, version, crc32, rows, origin }: OldFile, path: string): DataFile {
  return { path, size, etag: version, crc32, rows, buildId: origin };
}

function toFileSet({ stamps, ...folder }: OldFolder): object {
  const parent = folder.path.slice(0, folder.path.lastIndexOf('/'));
  const pathOf = ({ name, home }: OldFile): string => `${home ? `${parent}/${home}` : folder.path}/${name}`;
  return { ...folder, dataFiles: stamps?.map((file) => toDataFile(file, pathOf(file))) };
}

function toRejects({ rejectsPath, folders }: OldSource): object | undefined {
  if (rejectsPath === undefined) return undefined;
  const folder = folders?.find(({ path }) => path === rejectsPath);
  // Format 1 recorded only the path. The list can be read from there, but never passes for intact.
  return folder ? toFileSet(folder) : { path: rejectsPath, rows: 0, files: 0, bytes: 0 };
}

function sourceNotices(old: OldSource, source: string): Notice[] {
  const sentences = (texts: readonly string[] = []): string[] =>
    texts.map((text) => `Source ${source}: ${text.replace(/\.?$/, '.')}`);
  return [
    ...toNotices('error', sentences(old.objections), { source }),
    ...toNotices('warning', [...sentences(old.warnings), ...sentences(old.waiting)], { source }),
    ...toNotices('info', sentences(old.notes), { source }),
  ];
}

function toSourceRecord(old: OldSource, name: string): object {
  return {
    ...without(old, 'notes', 'warnings', 'waiting', 'objections', 'rejectsPath', 'folders', 'copies'),
    notices: sourceNotices(old, name),
    rejects: toRejects(old),
    convertedFiles: old.copies?.map((file) => toDataFile(file, file.name)),
  };
}

export function upgradeKeyLedger(old: OldLedger): object {
  // Format 1 has a bare key map here, which takes an engine to convert: see `FirstKeyMap`.
  if (!old.maps) return old;
  return { ...old, maps: old.maps.map(toFileSet), dropped: old.dropped?.map(toFileSet) };
}

export function upgradePointer(old: OldPointer): object {
  return { ...old, keys: mapValues(old.keys, upgradeKeyLedger) };
}

export function upgradeManifest(old: OldManifest): object {
  return {
    ...without(old, 'parts'),
    notices: toNotices('warning', old.notices),
    sources: mapValues(old.sources, toSourceRecord),
    tables: mapValues(old.tables, toFileSet),
  };
}

export function upgradeRunRecord(old: OldRunRecord): object {
  const ofSources = Object.entries(old.sources).flatMap(([name, source]) => sourceNotices(source, name));
  return {
    ...without(old, 'alerts'),
    sources: mapValues(old.sources, toSourceRecord),
    // The warnings of the sources are among the run's already.
    notices: [...toNotices('warning', old.warnings), ...ofSources.filter(({ level }) => level === 'info')],
  };
}

export function upgradeRunState(old: OldRunState): object {
  const ofSources = Object.entries(old.sources).flatMap(([name, source]) => sourceNotices(source, name));
  const warnings = [old.alerts, old.sqlWarnings, old.notices].flatMap((messages) => messages ?? []);
  return {
    ...without(old, 'alerts', 'sqlWarnings'),
    base: upgradePointer(old.base),
    ledgers: old.ledgers && mapValues(old.ledgers, upgradeKeyLedger),
    sources: mapValues(old.sources, toSourceRecord),
    tables: mapValues(old.tables, ({ mayStand, waitsOn, ...plan }) => ({
      ...plan,
      canReuseIfUnchanged: mayStand,
      builtBecauseOf: waitsOn,
    })),
    notices: [...toNotices('warning', warnings), ...ofSources],
  };
}

export function upgradeRunAudit(old: OldAudit): object {
  return { ...without(old, 'parts'), notices: [] };
}

export function upgradeBuilt({ table, slicesPath, iceberg, isSame, keys, notices }: OldBuilt): object {
  return {
    storage: { ...toFileSet(table), slicesPath, iceberg },
    isUnchanged: isSame,
    keys: keys && { ...keys, ledger: upgradeKeyLedger(keys.ledger) },
    notices: toNotices('warning', notices),
  };
}

export function upgradeClaim({ folders }: { readonly folders: readonly OldFolder[] }): object {
  return { folders: folders.map(toFileSet) };
}

interface OldSourceFile {
  readonly version: string;
  readonly inTable?: { readonly deletes?: { readonly files: readonly OldSourceFile[] } };
}

interface OldConverted {
  readonly files: readonly OldFile[];
}

interface OldSourceIndex {
  /** Format 1 has only this list. */
  readonly inputs?: readonly OldSourceFile[];
  readonly files: readonly {
    readonly file: OldSourceFile;
    readonly converted?: OldConverted;
    readonly guesses?: readonly string[];
    readonly fate: { readonly rank: string; readonly thinned?: OldConverted };
  }[];
}

function toSourceFile({ version, inTable, ...file }: OldSourceFile): object {
  const deletes = inTable?.deletes && { ...inTable.deletes, files: inTable.deletes.files.map(toSourceFile) };
  return { ...file, etag: version, inTable: inTable && { ...inTable, deletes } };
}

function toConverted(old: OldConverted | undefined): object | undefined {
  return old && { ...old, files: old.files.map((file) => toDataFile(file, file.name)) };
}

export function upgradeSourceIndex(old: OldSourceIndex): object {
  if (old.inputs) {
    // Format 1 counted nothing for each file. With no rules, nothing is reused.
    const nothing = { read: 0, rejected: 0, faults: [], nulls: {}, rank: '', dropped: { superseded: 0, duplicate: 0 } };
    const files = old.inputs.map((file) => ({ ...nothing, file: toSourceFile(file) }));
    return { rules: '', layouts: {}, files, sharesKeys: false };
  }
  const files = old.files.map(({ file, converted, guesses, fate: { rank, thinned, ...dropped }, ...counts }) => ({
    ...counts,
    file: toSourceFile(file),
    converted: toConverted(converted),
    guesses: guesses?.map((finding) => ({ code: 'earlier-version', finding })),
    rank,
    dropped,
    deduplicated: toConverted(thinned),
  }));
  return { ...old, files };
}
