import { type Columns, relationOfFiles } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import { dataFileId, type Lake } from '../lake/files/data-file';
import { listTableFiles } from '../lake/files/table-files';
import type { TableRecord } from '../lake/releases/manifest';
import { relativeLocation } from '../lake/stores/locations';
import type { Dialect } from '../modeling/dialects/dialect';
import type { Step, StoredFile } from '../modeling/job';

/** An input of some SQL, as a list of files that never change. A file has the same id in every release that has it. */
export interface InputFiles {
  readonly ids: readonly string[];
  /** Of a source's present state: the delivery of each file. The files of one delivery have the same text here. */
  readonly deliveries?: readonly string[];
  /** Steps that offer the files at `indexes` under `name`. `FILE_INDEX` gives each row's file, as a place in `indexes`. */
  steps(indexes: readonly number[], name: string): Step[];
}

/** Opens an input of the release that is being built, by the name that SQL has for it. */
export type InputFilesOf = (relation: string) => Promise<InputFiles>;

/** The files of a stored table. They are listed, since a copied lake has other etags than the recorded ones. */
export async function tableInputFiles(
  lake: Lake,
  record: Pick<TableRecord, 'path' | 'dataFiles' | 'columns' | 'partitionBy'>,
  fn: Dialect,
): Promise<InputFiles> {
  const table = locateTable(lake, '', record);
  const files = await listTableFiles(lake.store, table);
  const recordedByPath = new Map(record.dataFiles?.map((file) => [file.path, file]));
  const ids = files.map(({ location }) => {
    const path = relativeLocation(lake.root, location);
    return dataFileId(recordedByPath.get(path) ?? { path });
  });
  return {
    ids,
    steps(indexes, name) {
      const chosen = indexes.map((index) => files[index] as StoredFile);
      return relationOfFiles({ ...table, name }, chosen, fn, true);
    },
  };
}

/**
 * Steps that offer some files of an input in the place of all of it: under its own name, and with its own columns only.
 * `filter` is SQL that follows `from ... as _some`.
 */
export function offerFiles(
  inputFiles: InputFiles,
  indexes: readonly number[],
  relation: string,
  columns: Columns,
  fn: Dialect,
  filter = '',
): Step[] {
  const list = Object.keys(columns).map((name) => fn.identifier(name));
  return [
    ...inputFiles.steps(indexes, `_some_${relation}`),
    { kind: 'view', name: relation, sql: `select ${list.join(', ')} from _some_${relation} as _some ${filter}` },
  ];
}
