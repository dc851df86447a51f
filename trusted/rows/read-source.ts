import { RefineryError } from '../../common/errors';
import { type Engine, SqlError } from '../../engines/engine';
import { declaredColumns, tableRelation } from '../../engines/relations';
import { examineFolder, folderOf, recordFolder } from '../../lake/parquet/stored-folder';
import { inspectTable } from '../../lake/parquet/written-table';
import { readDocument, requireDocument, unlessLost, writeDocument } from '../../lake/releases/documents';
import { layout } from '../../lake/releases/layout';
import type { RowAccount, SourceRecord } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import { joinLocation } from '../../lake/stores/locations';
import type { SourceFile } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { onlyNumber, type Step } from '../../modeling/job';
import { sourceRelation } from '../../modeling/plan';
import type { FileGroup } from '../files/file-group';
import type { ReadOptions } from '../options';
import { settleConventions } from '../values/conventions';
import { type Profile, profileSource } from './profile';
import { rejectsSql } from './rejects';
import { type ReadingRules, SourceSql } from './source-sql';

const READING_FILE = '_source.json';
const CLEANED_FOLDER = 'rows';

/** How to get a source's kept rows, as stored in its folder under `_sources/`. */
interface SourceReading {
  readonly inputs: readonly SourceFile[];
  /** Absent where the kept rows were copied. Clean Parquet is read in place, which saves writing it all again. */
  readonly direct?: { readonly groups: readonly FileGroup[]; readonly rules: ReadingRules };
}

export interface ReadContext {
  readonly engine: Engine;
  readonly releases: Releases;
  readonly options: ReadOptions;
  /** Names the folders that this attempt writes. */
  readonly version: string;
  readonly signal?: AbortSignal | undefined;
}

type ReadResult = Pick<SourceRecord, 'rows' | 'faults' | 'path' | 'rejectsPath' | 'folders'>;

const NO_ROWS: Profile = { read: 0, usable: 0, mayHaveDuplicates: false, faults: [], notPlain: [], verbatim: [] };

/** Writes the kept rows, and counts those that a newer extraction replaced. */
async function copyKeptRows(
  context: ReadContext,
  sql: SourceSql,
  location: string,
): Promise<Pick<RowAccount, 'kept' | 'superseded'>> {
  const select = `select ${sql.dropsDuplicates() ? 'distinct' : ''} ${sql.columnList} from ${sql.usableRows()} where _is_newest`;
  const steps: Step[] = [...sql.scans(), { kind: 'write', sql: select, location }];
  if (sql.canSupersede())
    steps.push({ kind: 'query', sql: `select count(*) from ${sql.usableRows()} where not _is_newest` });
  const [superseded] = await context.engine.run(steps, context.signal);
  return { kept: (await inspectTable(context.releases.store, location)).rows, superseded: onlyNumber(superseded) };
}

/** Hopes that every column is plain. If some are not, it reads again, with those in full. */
async function learnRules(
  { engine, options, signal }: ReadContext,
  source: SourceDefinition,
  groups: readonly FileGroup[],
): Promise<{ sql: SourceSql; rules: ReadingRules; profile: Profile }> {
  for (let plain = Object.keys(source.columns); ;) {
    const conventions = await settleConventions(
      engine,
      new SourceSql(source, groups, { conventions: {}, plain }, engine.dialect),
      options,
      signal,
    );
    const sql = new SourceSql(source, groups, { conventions, plain }, engine.dialect);
    const profile = groups.length > 0 ? await profileSource(engine, sql, signal) : NO_ROWS;
    if (profile.notPlain.length === 0)
      return { sql, rules: { conventions, plain, verbatim: profile.verbatim }, profile };
    plain = plain.filter((name) => !profile.notPlain.includes(name));
  }
}

async function accountForRows(
  context: ReadContext,
  source: SourceDefinition,
  inputs: readonly SourceFile[],
  groups: readonly FileGroup[],
): Promise<ReadResult> {
  const { engine, releases, version, signal } = context;
  const { sql, rules, profile } = await learnRules(context, source, groups);
  const { read, usable, mayHaveDuplicates, faults } = profile;

  const rejectsPath = usable < read || faults.length > 0 ? layout.rejects(source.name, version) : undefined;
  if (rejectsPath !== undefined) {
    const rejects = rejectsSql(
      sql,
      faults.map((fault) => fault.column),
    );
    await engine.run([...sql.scans(), { kind: 'write', sql: rejects, location: releases.locate(rejectsPath) }], signal);
  }

  const path = layout.source(source.name, version);
  const needsCopy = mayHaveDuplicates || sql.canSupersede() || groups.some((group) => group.parsed);
  const { kept, superseded } = needsCopy
    ? await copyKeptRows(context, sql, releases.locate(joinLocation(path, CLEANED_FOLDER)))
    : { kept: usable, superseded: 0 };
  const reading: SourceReading = needsCopy ? { inputs } : { inputs, direct: { groups, rules } };
  await writeDocument(releases.store, releases.locate(joinLocation(path, READING_FILE)), reading);
  const written = [needsCopy ? joinLocation(path, CLEANED_FOLDER) : [], rejectsPath ?? []].flat();
  const checksums = engine.dialect.engine === 'duckdb';
  const folders = await Promise.all(
    written.map(async (each) => folderOf(await recordFolder(releases, each, checksums))),
  );
  return {
    rows: { read, kept, superseded, duplicate: usable - superseded - kept, rejected: read - usable },
    faults,
    path,
    rejectsPath,
    folders,
  };
}

/** An engine's message may not say which file has damaged pages, so halves are tried until one file is left. */
async function findDamagedFile(
  context: ReadContext,
  source: SourceDefinition,
  group: FileGroup,
): Promise<string | undefined> {
  const { engine, signal } = context;
  try {
    await profileSource(engine, new SourceSql(source, [group], { conventions: {}, plain: [] }, engine.dialect), signal);
    return undefined;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    if (group.files.length === 1) return group.files[0]?.location;
    const middle = Math.ceil(group.files.length / 2);
    const search = (files: FileGroup['files']): Promise<string | undefined> =>
      findDamagedFile(context, source, { ...group, files });
    return (await search(group.files.slice(0, middle))) ?? search(group.files.slice(middle));
  }
}

/** Reads a source's files once through, accounts for every row, and stores how to get the kept ones. */
export async function readSource(
  context: ReadContext,
  source: SourceDefinition,
  inputs: readonly SourceFile[],
  groups: readonly FileGroup[],
): Promise<ReadResult> {
  try {
    return await accountForRows(context, source, inputs, groups);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const reason = error.message.split('\n')[0];
    for (const group of groups.filter(({ parsed }) => !parsed)) {
      const damaged = await findDamagedFile(context, source, group);
      if (damaged !== undefined)
        throw new RefineryError('input', `${damaged} cannot be read (${reason}). Write it again or remove it.`);
    }
    throw new RefineryError('input', `its files cannot be read: ${reason}`);
  }
}

/** Whether what an earlier run stored of a source is still as it was written. */
export async function isStillWhole(releases: Releases, { path, folders, rows }: SourceRecord): Promise<boolean> {
  const reading = await unlessLost(
    readDocument<SourceReading>(releases.store, releases.locate(joinLocation(path, READING_FILE))),
  );
  if (!reading) return false;
  if (!folders) {
    const copy = inspectTable(releases.store, releases.locate(joinLocation(path, CLEANED_FOLDER)));
    return reading.direct !== undefined || (await copy.catch(() => undefined))?.rows === rows.kept;
  }
  const conditions = await Promise.all(folders.map((folder) => examineFolder(releases, folder)));
  return conditions.every(({ damage, stranger }) => (damage ?? stranger) === undefined);
}

/** Steps that offer a source's kept rows to a model's SQL. */
export async function sourceSteps(
  releases: Releases,
  source: SourceDefinition,
  record: SourceRecord,
  fn: Dialect,
): Promise<Step[]> {
  const folder = releases.locate(record.path);
  const { direct } = await requireDocument<SourceReading>(releases.store, joinLocation(folder, READING_FILE));
  const name = sourceRelation(source.name);
  if (direct)
    return new SourceSql(source, direct.groups, direct.rules, fn).directRelation(name, record.rows.rejected > 0);
  const copy = {
    name,
    location: joinLocation(folder, CLEANED_FOLDER),
    columns: declaredColumns(source.columns),
    partitionBy: [],
  };
  return tableRelation(releases.store, copy, fn);
}
