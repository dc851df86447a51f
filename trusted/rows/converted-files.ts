import { randomBytes } from 'node:crypto';
import { groupBy } from '../../common/groups';
import { perFile } from '../../engines/relations';
import { type DataFile, type Lake, locateFile } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import { layout } from '../../lake/releases/layout';
import { joinLocation, partitionValues } from '../../lake/stores/locations';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step, type StoredFile } from '../../modeling/job';
import type { ReadContext } from './read-context';
import type { ConvertedFiles } from './source-index';

/** DuckDB holds each partition's rows in memory for a while, and closes and reopens files beyond a hundred. */
const MOST_SEPARATE_FILES = 100;

/** In shared converted files: the column that says which Trusted file a row is from. */
export const PART = '_part';

/** The partition column that separates the rows of several Trusted files in one write. */
const OWNER = 'part_of_file';

export interface RowsToConvert {
  readonly steps: readonly Step[];
  /** A query over the steps' relations. It has `columns`, and each row's Trusted file in `FILE_INDEX`. */
  readonly sql: string;
  /** The select list to store. */
  readonly columns: string;
  /** The values that `FILE_INDEX` may have. */
  readonly indexes: readonly number[];
  /** Whether many Trusted files may share what is written. */
  readonly mayShare?: boolean;
}

/** Writes the rows of each Trusted file to Parquet files of its own, or to shared ones. Returns those by the file's index. */
export async function writeConvertedFiles(
  { engine, releases, buildId, signal }: ReadContext,
  source: string,
  { steps, sql, columns, indexes, mayShare = false }: RowsToConvert,
): Promise<Map<number, ConvertedFiles>> {
  const path = joinLocation(layout.converted(source, buildId), randomBytes(4).toString('hex'));
  const location = releases.locate(path);
  const isShared = mayShare && indexes.length > MOST_SEPARATE_FILES;
  const isPartitioned = indexes.length > 1 && !isShared;
  const write: Step = isPartitioned
    ? {
        kind: 'write',
        sql: `select ${columns}, ${FILE_INDEX} as ${OWNER} from _converted`,
        location,
        partitionBy: [OWNER],
      }
    : {
        kind: 'write',
        sql: `select ${columns}${isShared ? `, ${FILE_INDEX} as ${PART}` : ''} from _converted`,
        location,
      };
  await engine.run([...steps, { kind: 'view', name: '_converted', sql }, write], signal);

  const { dataFiles } = await recordFiles(releases, path, { isOnThisMachine: engine.capabilities.writesOnThisMachine });
  if (isShared) return new Map(indexes.map((part) => [part, { files: dataFiles, engine: engine.name, part }]));
  const ownerOf = (file: DataFile): string =>
    String(isPartitioned ? partitionValues(file.path).get(OWNER) : indexes[0]);
  return new Map(
    groupBy(dataFiles, ownerOf).map((files) => [Number(ownerOf(files[0] as DataFile)), { files, engine: engine.name }]),
  );
}

/** What to scan for the rows of some Trusted files. */
export interface ConvertedScan {
  readonly files: readonly StoredFile[];
  /** An expression for the index of each row's Trusted file. */
  readonly index: string;
  /** The scan may also have rows of other Trusted files. Their index is null. */
  readonly isShared: boolean;
}

/** `owners` are by index, and are either all shared or all not. */
export function convertedScan(
  lake: Lake,
  owners: readonly (readonly [number, ConvertedFiles])[],
  fn: Dialect,
): ConvertedScan {
  const uses = owners.flatMap(([index, { files, part }]) => files.map((file) => ({ index, file, part })));
  const byFile = groupBy(uses, ({ file }) => file.path);
  const files = byFile.flatMap((ofFile) => ofFile.slice(0, 1).map(({ file }) => locateFile(lake, file)));
  if (uses.every(({ part }) => part === undefined))
    return {
      files,
      index: perFile(
        uses.map(({ index }) => index),
        'int',
        fn,
      ),
      isShared: false,
    };

  // One list holds the index of every part of every file, up to the last part that is wanted.
  const lists = byFile.map((ofFile) => {
    const list: (number | undefined)[] = [];
    for (const { index, part = 0 } of ofFile) list[part] = index;
    return Array.from(list, (index) => fn.literal(index ?? null));
  });
  let length = 0;
  const starts = lists.map((list) => (length += list.length) - list.length);
  const place = `${perFile(starts, 'int', fn)} + ${PART} + 1`;
  const isListed = `${PART} < ${perFile(
    lists.map((list) => list.length),
    'int',
    fn,
  )}`;
  const index = fn.elementAt(fn.array(lists.flat()), `case when ${isListed} then ${place} end`);
  return { files, index: fn.cast(index, 'int'), isShared: true };
}
