// What is stored of a lookup, such as a dimension, to tell later which of its rows changed: its rows as they once were,
// and in a folder `changes-<n>` for each later build, those that came or went.
import { fingerprint } from '../../common/fingerprint';
import { sumOf } from '../../common/groups';
import { type DataFile, type Lake, locateFile } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import { internalSql } from '../../modeling/dialects/internal-sql';
import type { Step } from '../../modeling/job';
import { columnsOfInput } from '../empty-inputs';
import type { InputFiles } from '../input-files';
import type { LookupSummary, SliceContext } from './slice-index';

/** A summary that has the changes of so many builds is written whole again. */
export const SUMMARY_CHANGES = { most: 16 };

const CHANGES_FOLDER = /\/changes-(\d+)\/[^/]+$/;

/** What a table needs to know of each row of a lookup. */
export interface LookupShape {
  readonly relation: string;
  /** The columns that are hashed. */
  readonly reads: readonly string[];
  /** SQL over the lookup's columns for each value by which it is joined. They are stored as `key_0`, `key_1` and so on. */
  readonly keys: readonly string[];
}

export function inputHashOf({ ids }: InputFiles): string {
  return fingerprint(ids);
}

/** 0 for a file of the whole lookup. */
function changeNumberOf({ path }: DataFile): number {
  return Number(CHANGES_FOLDER.exec(path)?.[1] ?? 0);
}

/** The folder for the next changes. Undefined if writing the summary whole makes it cheaper to read. */
function nextChangesFolder(files: readonly DataFile[]): string | undefined {
  const last = Math.max(0, ...files.map(changeNumberOf));
  const moreWholeRows = sumOf(files, (file) => (changeNumberOf(file) === 0 ? 1 : -1) * (file.rows ?? 0));
  return last < SUMMARY_CHANGES.most && moreWholeRows > 0 ? `changes-${last + 1}` : undefined;
}

/** Rows of a summary, and SQL for how often each counts. */
interface SignedRows {
  readonly step: Step & { readonly name: string };
  readonly count: string;
}

function storedRows(lake: Lake, name: string, files: readonly DataFile[], sign: number): SignedRows[] {
  const kinds = [
    { name, count: `${sign}`, files: files.filter((file) => changeNumberOf(file) === 0) },
    { name: `${name}_changes`, count: `${sign} * _more`, files: files.filter((file) => changeNumberOf(file) > 0) },
  ];
  return kinds
    .filter((kind) => kind.files.length > 0)
    .map((kind) => ({
      step: { kind: 'scan', name: kind.name, files: kind.files.map((file) => locateFile(lake, file)) },
      count: kind.count,
    }));
}

/** A query of the rows whose counts do not cancel out, with their sum in `_more`. */
function netRowsSql({ keys }: LookupShape, sides: readonly SignedRows[]): string {
  const columns = [...keys.map((_, index) => `key_${index}`), 'row_hash'].join(', ');
  const all = sides.map(({ step, count }) => `select ${columns}, ${count} as _sign from ${step.name}`);
  return `select ${columns}, cast(sum(_sign) as bigint) as _more
    from (${all.join(' union all ')}) as sides group by ${columns} having sum(_sign) <> 0`;
}

/** Writes what a later run needs to tell which of a lookup's rows changed. The lookup's own files may be gone by then. */
export async function summariseLookup(
  context: SliceContext,
  lookup: LookupShape,
  path: string,
  before: LookupSummary | undefined,
): Promise<LookupSummary> {
  const { releases, engine, signal } = context;
  const { relation, reads, keys: keySql } = lookup;
  const fn = engine.dialect;
  const files = await context.inputFilesOf(relation);
  const columns = columnsOfInput(context.model, relation);

  const keys = keySql.map((sql, index) => `${sql} as key_${index}`);
  // Without join keys any change affects every slice, so one hash of the whole lookup is enough.
  const hash =
    keys.length > 0
      ? internalSql(fn).rowHash(reads, columns)
      : `coalesce(${internalSql(fn).rowsDigest(reads, columns)}, '')`;
  const sql = `select ${[...keys, `${hash} as row_hash`].join(', ')} from _lookup`;
  const now: SignedRows = { step: { kind: 'view', name: '_now', sql }, count: '1' };
  const changesFolder = before && keys.length > 0 ? nextChangesFolder(before.files) : undefined;
  const kept = before && changesFolder ? before.files : [];
  const sides = [now, ...storedRows(releases, '_before', kept, -1)];
  const folder = changesFolder ? `${path}/${changesFolder}` : path;
  const write: Step = {
    kind: 'write',
    sql: changesFolder ? netRowsSql(lookup, sides) : 'select * from _now',
    location: releases.locate(folder),
  };
  await engine.run([...files.steps([...files.ids.keys()], '_lookup'), ...sides.map(({ step }) => step), write], signal);

  const written = await recordFiles(releases, folder, { isOnThisMachine: engine.capabilities.writesOnThisMachine });
  const isSame = changesFolder !== undefined && written.rows === 0;
  return { inputHash: inputHashOf(files), files: isSame ? kept : [...kept, ...written.dataFiles] };
}

/** Steps that end with `_changed`: the rows that came or went. `_more` says how many more of each there are now. */
export function changedRowSteps(lake: Lake, lookup: LookupShape, before: LookupSummary, after: LookupSummary): Step[] {
  const onlyIn = ({ files }: LookupSummary, other: LookupSummary): DataFile[] =>
    files.filter(({ path }) => !other.files.some((file) => file.path === path));
  const differing = [
    ...storedRows(lake, '_before', onlyIn(before, after), -1),
    ...storedRows(lake, '_after', onlyIn(after, before), 1),
  ];
  // With nothing to compare, one file still gives the columns their types.
  const sides = differing.length > 0 ? differing : storedRows(lake, '_after', after.files.slice(0, 1), 0);
  const sql = `${netRowsSql(lookup, sides)}${differing.length > 0 ? '' : ' limit 0'}`;
  return [...sides.map(({ step }) => step), { kind: 'cache', name: '_changed', sql }];
}
