// Warns of the values that the declared type of a source's computed column changes.
import type { Notice } from '../../common/notices';
import { changeCountSteps, changeNotices, columnsToWatch } from '../../engines/changed-values';
import { boundTypes } from '../../engines/duckdb/bound-types';
import { isFaultOfSql } from '../../engines/engine';
import { declaredColumns, emptyRelation } from '../../engines/relations';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { SourceColumn } from '../../modeling/sources';
import { allRowsOf, computedValue, fileRowSteps, keptFileRows } from './file-rows';
import type { ReadContext } from './read-context';
import { type IndexedFile, keptRowsOf, type SourceIndex } from './source-index';
import type { ReadSource } from './stored-source';

const STORED = '_stored';

/** The files with rows that SQL could not read before: new ones, and those whose superseded rows count again. */
function filesWithNewRows(now: readonly IndexedFile[], before: readonly IndexedFile[]): IndexedFile[] {
  const earlier = new Map(before.map((each) => [each.file.location, each]));
  return now.filter((each) => {
    const known = earlier.get(each.file.location);
    return known?.file.etag !== each.file.etag || keptRowsOf(each) > keptRowsOf(known);
  });
}

async function columnNotices(
  context: ReadContext,
  source: ReadSource,
  index: SourceIndex,
  [name, column]: readonly [string, SourceColumn],
): Promise<Notice[]> {
  const { engine, duckdb } = context;
  const { sql } = column;
  const files = source.isVersioned ? index.files.map(allRowsOf) : keptFileRows(index);
  if (sql === undefined || files.length === 0) return [];
  const select = (fn: Dialect): string => `select ${computedValue(sql, fn)} as ${fn.identifier(name)} from ${STORED}`;
  try {
    const origins = Object.fromEntries(Object.entries(source.derived).filter(([, { from }]) => from !== undefined));
    const empty = emptyRelation(STORED, declaredColumns({ ...source.columns, ...origins }), duckdb.dialect);
    const bound = await boundTypes(duckdb, [empty], select(duckdb.dialect));
    const watched = columnsToWatch({ [name]: column }, bound, engine.dialect);
    if (watched.length === 0) return [];
    const stored = fileRowSteps(context, { ...source, derived: origins }, index.layouts, files, STORED);
    const results = await engine.run([...stored, ...changeCountSteps(watched, select(engine.dialect))], context.signal);
    return changeNotices({ source: source.name }, watched, results);
  } catch (error) {
    // SQL that fails on a row stops the table that reads that row, and a project with no such table is right.
    if (isFaultOfSql(error)) return [];
    throw error;
  }
}

/** `checked` are the files that an earlier run looked at under the same definition. */
export async function computedChangeNotices(
  context: ReadContext,
  source: ReadSource,
  index: SourceIndex,
  checked: readonly IndexedFile[],
): Promise<Notice[]> {
  const unchecked = { ...index, files: filesWithNewRows(index.files, checked) };
  const notices: Notice[] = [];
  for (const column of Object.entries(source.derived))
    notices.push(...(await columnNotices(context, source, unchecked, column)));
  return notices;
}
