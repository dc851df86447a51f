// What is stored of a lookup, such as a dimension, to tell later which of its rows changed.
import { fingerprint } from '../../common/fingerprint';
import { type Lake, locateFile } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import { internalSql } from '../../modeling/dialects/internal-sql';
import type { Step } from '../../modeling/job';
import { columnsOfInput } from '../empty-inputs';
import type { InputFiles } from '../input-files';
import type { LookupSummary, SliceContext } from './slice-index';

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
  const write: Step = { kind: 'write', sql, location: releases.locate(path) };
  await engine.run([...files.steps([...files.ids.keys()], '_lookup'), write], signal);

  const { dataFiles } = await recordFiles(releases, path, { isOnThisMachine: engine.capabilities.writesOnThisMachine });
  return { inputHash: inputHashOf(files), files: dataFiles };
}

/** Steps that end with `_changed`: the rows that came or went. `_more` says how many more of each there are now. */
export function changedRowSteps(lake: Lake, lookup: LookupShape, before: LookupSummary, after: LookupSummary): Step[] {
  const keys = lookup.keys.map((_, index) => `key_${index}`);
  const columns = [...keys, 'row_hash'].join(', ');
  const sides = [
    { name: '_before', sign: -1, files: before.files },
    { name: '_after', sign: 1, files: after.files },
  ].filter(({ files }) => files.length > 0);
  const scans = sides.map(({ name, files }): Step => ({
    kind: 'scan',
    name,
    files: files.map((file) => locateFile(lake, file)),
  }));
  const both = sides.map(({ name, sign }) => `select ${columns}, ${sign} as _sign from ${name}`).join(' union all ');
  const sql = `select ${columns}, sum(_sign) as _more from (${both}) as sides group by ${columns} having sum(_sign) <> 0`;
  return [...scans, { kind: 'cache', name: '_changed', sql }];
}
