// The query that counts the rows which some files have in common.
import { perFile } from '../../engines/relations';
import { internalSql } from '../../modeling/dialects/internal-sql';
import { FILE_INDEX } from '../../modeling/job';
import { type FileRows, fileRowSteps } from '../rows/file-rows';
import type { ReadContext } from '../rows/read-context';
import type { SourceIndex } from '../rows/source-index';
import type { ReadSource } from '../rows/stored-source';

export interface SharedRows {
  readonly rows: number;
  readonly distinct: number;
  /** Distinct rows that another file has too. At least one of the files that have them is new. */
  readonly shared: number;
  /** The index of one such file. */
  readonly other: number | undefined;
}

export interface SharedRowsRequest {
  readonly source: ReadSource;
  readonly layouts: SourceIndex['layouts'];
  /** Each has usable rows. */
  readonly files: readonly (FileRows & { readonly isNew: boolean })[];
  /** Rows are the same if they agree in these. */
  readonly columns: readonly string[];
}

/** One result for each file, in their order. */
export async function countSharedRows(
  context: ReadContext,
  { source, layouts, files, columns }: SharedRowsRequest,
): Promise<SharedRows[]> {
  const fn = context.engine.dialect;
  const hash = internalSql(fn).rowHash(columns, source.declared);
  const isNew = perFile(
    files.map((file) => file.isNew),
    'boolean',
    fn,
  );
  const sql = `
    with _distinct as (select ${hash} as _hash, ${FILE_INDEX}, count(*) as _times from _rows group by 1, 2),
    _shared as (
      select _hash, min(${FILE_INDEX}) as _first, max(${FILE_INDEX}) as _last
      from _distinct group by _hash having count(*) > 1 and bool_or(${isNew})
    )
    select ${FILE_INDEX}, sum(_times), count(*), count(_first), min(case when ${FILE_INDEX} = _first then _last else _first end)
    from _distinct left join _shared on _shared._hash = _distinct._hash
    group by ${FILE_INDEX}`;
  const steps = fileRowSteps(context, source, layouts, files, '_rows');
  const [found] = await context.engine.run([...steps, { kind: 'query', sql }], context.signal);
  const byIndex = new Map(found?.rows.map(([index, ...counts]) => [Number(index), counts]));
  return files.map((_, index) => {
    const [rows = 0, distinct = 0, shared = 0, other = null] = byIndex.get(index) ?? [];
    return {
      rows: Number(rows),
      distinct: Number(distinct),
      shared: Number(shared),
      other: other === null ? undefined : Number(other),
    };
  });
}
