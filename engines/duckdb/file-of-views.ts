// A DuckDB file that holds views alone. Other programs open it, so its SQL keeps to what older versions of DuckDB know.
import { randomBytes } from 'node:crypto';
import { partitionValues } from '../../lake/stores/locations';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { ResultSet } from '../../modeling/job';
import type { Engine } from '../engine';
import { emptyRelation, type StoredTable } from '../relations';
import { escapeGlob } from './duckdb-engine';

/** DuckDB's own reading of `name=value` folders would also take those above the lake, and read the text NULL as null. */
function partitionValue(name: string, fromEnd: number, paths: readonly string[]): string {
  const folders = [...new Set(paths.map((path) => path.split('/').at(-fromEnd) ?? ''))];
  const values = folders.map((folder) => fn.literal(partitionValues(`${folder}/`).get(name) ?? null));
  const known = fn.array(folders.map((folder) => fn.literal(folder)));
  return `list_extract(${fn.array(values)}, list_position(${known}, string_split(__path, '/')[-${fromEnd}]))`;
}

/** A query that gives a table from exactly these files, with its declared columns in their order. */
export function selectFromFiles(
  { columns, partitionBy }: Pick<StoredTable, 'columns' | 'partitionBy'>,
  paths: readonly string[],
): string {
  if (paths.length === 0) return emptyRelation('', columns, fn).sql;
  const items = columns.map(({ name, type }) => {
    const level = partitionBy.indexOf(name);
    const value = level < 0 ? fn.identifier(name) : partitionValue(name, partitionBy.length - level + 1, paths);
    return `${fn.cast(value, type)} as ${fn.identifier(name)}`;
  });
  const files = fn.array(paths.map((path) => fn.literal(escapeGlob(path))));
  const withPath = partitionBy.length > 0 ? ", filename = '__path'" : '';
  return `select ${items.join(', ')} from read_parquet(${files}, hive_partitioning = false${withPath})`;
}

/** Runs statements in a DuckDB file, which `write` creates. Returns the result of the last. */
export async function runInFile(
  duckdb: Engine,
  file: string,
  access: 'read' | 'write',
  statements: readonly string[],
): Promise<ResultSet | undefined> {
  // All jobs of a worker share the names of attached files.
  const name = `file_${randomBytes(8).toString('hex')}`;
  const attach = `attach ${fn.literal(file)} as ${name} (type duckdb${access === 'read' ? ', read_only' : ''})`;
  // Detaching would write the file too, but says nothing if the disk is full.
  const save = access === 'write' ? [`checkpoint ${name}`] : [];
  try {
    const all = [attach, `use ${name}`, ...statements, ...save];
    const results = await duckdb.run(all.map((sql) => ({ kind: 'query', sql })));
    return results.at(-1 - save.length);
  } finally {
    await duckdb.run([{ kind: 'query', sql: `detach database if exists ${name}` }]);
  }
}
