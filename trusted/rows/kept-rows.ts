// Stores which rows of a file are kept: as a patch where it loses few, and as a copy of the rest where it loses most.
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { writeConvertedFiles } from './converted-files';
import { columnsToResolve } from './placeholders';
import type { ReadContext } from './read-context';
import { countDropped, type DroppedRows, type FileProfile, type KeptRows, usableRowsOf } from './source-index';
import { keepsLines, keyList, LINE, type ReadSource, sameKey, storedList } from './stored-source';
import { hasTruncates } from './truncates';
import { USABLE } from './typed-rows';

export interface CountedFile {
  /** Its `FILE_INDEX` in the comparison. */
  readonly index: number;
  readonly profile: FileProfile;
  readonly dropped: DroppedRows;
}

function formOf(
  { engine, duckdb }: ReadContext,
  source: ReadSource,
  { profile, dropped }: CountedFile,
): 'patch' | 'copy' | undefined {
  const [lost, usable] = [countDropped(dropped), usableRowsOf(profile)];
  if (lost === usable) return undefined;
  if (columnsToResolve(source, [profile]).length > 0) return 'copy';
  if (lost === 0) return undefined;
  // A patch finds rows by their stored key, and a truncate may have filler there.
  const hasStoredKeys = !hasTruncates(profile) && source.key?.every((name) => Object.hasOwn(source.columns, name));
  return engine.name === duckdb.name && hasStoredKeys && 2 * lost <= usable ? 'patch' : 'copy';
}

const isAmong = (indexes: readonly number[]): string => `${FILE_INDEX} in (${indexes.join(', ')})`;

function copySql(source: ReadSource, indexes: readonly number[], fn: Dialect): string {
  const items = `${storedList(source, fn)}, true as ${USABLE}, ${FILE_INDEX}`;
  return `
    select ${items}
    from _rows anti join _compared_keys on ${sameKey(source, '_rows', '_compared_keys', fn)}
    where ${isAmong(indexes)}
    union all
    select ${items} from _newest_rows where not _is_deleted and ${isAmong(indexes)}`;
}

/** The keys of which a file loses a row, as rows that are not `USABLE`, and the rows that it keeps of those keys. */
function patchSql(source: ReadSource, indexes: readonly number[], fn: Dialect): string {
  const key = keyList(source, fn);
  const keyAlone = Object.entries(source.columns).map(([name, { type }]) =>
    source.key?.includes(name) ? fn.identifier(name) : `${fn.cast('null', type)} as ${fn.identifier(name)}`,
  );
  if (keepsLines(source)) keyAlone.push(`${fn.cast('null', 'bigint')} as ${LINE}`);
  return `
    with _kept as (select * from _newest_rows where not _is_deleted and ${isAmong(indexes)}),
    _losing as (
      select ${key}, ${FILE_INDEX}
      from (
        select ${key}, ${FILE_INDEX}, 1 as _lost from _compared_rows where ${isAmong(indexes)}
        union all
        select ${key}, ${FILE_INDEX}, -1 from _kept
      ) as balance
      group by ${key}, ${FILE_INDEX} having sum(_lost) > 0
    )
    select ${keyAlone.join(', ')}, false as ${USABLE}, ${FILE_INDEX} from _losing
    union all
    select ${storedList(source, fn)}, true, ${FILE_INDEX}
    from _kept semi join _losing on ${sameKey(source, '_kept', '_losing', fn)} and _kept.${FILE_INDEX} = _losing.${FILE_INDEX}`;
}

/** By the file's index. `comparison` are the steps of compare-rows.ts. */
export async function writeKeptRows(
  context: ReadContext,
  source: ReadSource,
  comparison: readonly Step[],
  files: readonly CountedFile[],
): Promise<Map<number, KeptRows>> {
  const fn = context.engine.dialect;
  const inForm = (form: 'patch' | 'copy'): number[] =>
    files.filter((file) => formOf(context, source, file) === form).map(({ index }) => index);
  const [patched, copied] = [inForm('patch'), inForm('copy')];
  const queries = [
    ...(copied.length > 0 ? [copySql(source, copied, fn)] : []),
    ...(patched.length > 0 ? [patchSql(source, patched, fn)] : []),
  ];
  if (queries.length === 0) return new Map();
  const written = await writeConvertedFiles(context, source.name, {
    steps: comparison,
    sql: queries.map((sql, place) => `select * from (${sql}) as form_${place}`).join(' union all '),
    columns: `${storedList(source, fn)}, ${USABLE}`,
    indexes: [...copied, ...patched],
  });
  const isPatched = new Set(patched);
  return new Map(
    [...written].map(([index, rows]) => [index, isPatched.has(index) ? { ...rows, isPatch: true } : rows]),
  );
}
