import { randomBytes } from 'node:crypto';
import { groupBy } from '../../common/groups';
import { type DataFile, type Lake, locateFile } from '../../lake/files/data-file';
import { recordFiles } from '../../lake/files/record';
import { layout } from '../../lake/releases/layout';
import { joinLocation, partitionValues } from '../../lake/stores/locations';
import { FILE_INDEX, type Step, type StoredFile } from '../../modeling/job';
import type { ReadContext } from './read-context';
import type { ConvertedFiles } from './source-index';

/** DuckDB holds each partition's rows in memory for a while, and closes and reopens files beyond a hundred. */
export const FILES_PER_WRITE = 100;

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
}

/** Writes the rows of each Trusted file to Parquet files of its own. Returns those by the file's index. */
export async function writeConvertedFiles(
  { engine, releases, buildId, signal }: ReadContext,
  source: string,
  { steps, sql, columns, indexes }: RowsToConvert,
): Promise<Map<number, ConvertedFiles>> {
  const path = joinLocation(layout.converted(source, buildId), randomBytes(4).toString('hex'));
  const location = releases.locate(path);
  const isPartitioned = indexes.length > 1;
  const write: Step = isPartitioned
    ? {
        kind: 'write',
        sql: `select ${columns}, ${FILE_INDEX} as ${OWNER} from _converted`,
        location,
        partitionBy: [OWNER],
      }
    : { kind: 'write', sql: `select ${columns} from _converted`, location };
  await engine.run([...steps, { kind: 'view', name: '_converted', sql }, write], signal);

  const { dataFiles } = await recordFiles(releases, path, { isOnThisMachine: engine.capabilities.writesOnThisMachine });
  const ownerOf = (file: DataFile): string =>
    String(isPartitioned ? partitionValues(file.path).get(OWNER) : indexes[0]);
  return new Map(
    groupBy(dataFiles, ownerOf).map((files) => [Number(ownerOf(files[0] as DataFile)), { files, engine: engine.name }]),
  );
}

export function locateConverted(lake: Lake, { files }: ConvertedFiles): StoredFile[] {
  return files.map((file) => locateFile(lake, file));
}
