// Finds the Iceberg or Delta table that some files lie in, whose metadata alone says which of them count.
import path from 'node:path';
import { AccessDeniedError } from './access-denied';
import { isUrl, joinLocation, relativeLocation } from './locations';
import { isSideFile, type Store } from './store';

const TEXT_FILE = /\.(?:[ctp]sv|txt|json|jsonl|ndjson)(?:\.gz)?$/i;

/** A table's data is never text. */
export const mayBeTableData = (location: string): boolean => !TEXT_FILE.test(location);

/** The folders above a location, nearest first. The last of a URL is its bucket. */
export function foldersAbove(location: string): string[] {
  const parent = path.posix.dirname(location);
  const isTop = isUrl(location) ? !isUrl(parent) : parent === path.posix.dirname(parent);
  return isTop ? [] : [parent, ...foldersAbove(parent)];
}

async function isTable(store: Store, folder: string): Promise<boolean> {
  const filesIn = async (name: string): Promise<string[]> => {
    try {
      return (await store.list(joinLocation(folder, name))).map(({ location }) => relativeLocation(folder, location));
    } catch (error) {
      // A role may be allowed to list its own prefix and nothing above it.
      if (error instanceof AccessDeniedError) return [];
      throw error;
    }
  };
  const [log, metadata] = await Promise.all([filesIn('_delta_log'), filesIn('metadata')]);
  if (log.some((file) => /^_delta_log\/\d{20}\./.test(file))) return true;
  return [/^metadata\/[^/]+\.metadata\.json(?:\.gz)?$/, /^metadata\/[^/]+\.avro$/].every((mark) =>
    metadata.some((file) => mark.test(file)),
  );
}

/** The folder of the nearest table above a location. What a table keeps aside, as in `_change_data`, is not in it. */
export async function findEnclosingTable(store: Store, location: string): Promise<string | undefined> {
  const folders = foldersAbove(location).filter((folder) => !isSideFile(relativeLocation(folder, location)));
  const areTables = await Promise.all(folders.map((folder) => isTable(store, folder)));
  return folders[areTables.indexOf(true)];
}
