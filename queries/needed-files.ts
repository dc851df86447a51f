// The files of a release's table that a query can get rows from. The others are neither listed, fetched nor opened.
import { type Engine, SqlError } from '../engines/engine';
import { type DataFile, type Lake, locateFile } from '../lake/files/data-file';
import { intactFiles, listFiles } from '../lake/files/verify';
import { pathInBuild } from '../lake/releases/layout';
import type { TableRecord } from '../lake/releases/manifest';
import { partitionValues } from '../lake/stores/locations';
import type { StoredFile } from '../modeling/job';
import { type PartitionFilter, partitionFilters, type SyntaxNode } from './partition-filters';

/** Each folder takes a request of its own. Past this many, their builds' folders are listed whole. */
const FOLDERS_LISTED_APART = 100;

interface SyntaxTree {
  readonly statements?: readonly { readonly node: object }[];
}

async function firstColumn(engine: Engine, sql: string, signal: AbortSignal | undefined): Promise<unknown[]> {
  const [result] = await engine.run([{ kind: 'query', sql }], signal);
  return result?.rows.map(([cell]) => cell) ?? [];
}

/** Undefined unless the SQL is one `select`, whose numbers JavaScript holds exactly. */
async function parseSelect(engine: Engine, sql: string, signal: AbortSignal | undefined): Promise<object | undefined> {
  const [text] = await firstColumn(engine, `select json_serialize_sql(${engine.dialect.literal(sql)})`, signal);
  // An unknown place in the text is given as the greatest 64-bit number.
  const json = String(text).replace(/"query_location":\d+/g, '"query_location":0');
  if (/":-?(?:\d{16}|Infinity|NaN)/.test(json)) return undefined;
  const { statements = [] } = JSON.parse(json) as SyntaxTree;
  return statements.length === 1 ? statements[0]?.node : undefined;
}

/** The indexes of the files whose folders meet a filter. DuckDB decides, so a condition means what it does in the query. */
async function matchingIndexes(
  engine: Engine,
  { columns, partitionBy, dataFiles = [] }: TableRecord,
  { alias, conditions }: PartitionFilter,
  signal: AbortSignal | undefined,
): Promise<number[]> {
  const fn = engine.dialect;
  const where: SyntaxNode = { class: 'CONJUNCTION', type: 'CONJUNCTION_AND', children: conditions };
  const template = await parseSelect(engine, `select _index from _folders as ${fn.identifier(alias)}`, signal);
  const tree = JSON.stringify({ statements: [{ node: { ...template, where_clause: where } }] });
  const [select] = await firstColumn(engine, `select json_deserialize_sql(${fn.literal(tree)})`, signal);

  const folders = dataFiles.map(({ path }) => partitionValues(pathInBuild(path)));
  const items = columns
    .filter(({ name }) => partitionBy.includes(name))
    .map(({ name, type }) => {
      // One text is parsed many times faster than thousands of literals.
      const values = fn.literal(JSON.stringify(folders.map((folder) => folder.get(name) ?? null)));
      return `${fn.cast(`unnest(from_json(${values}, '["varchar"]'))`, type)} as ${fn.identifier(name)}`;
    });
  const relation = `select unnest(range(${folders.length})) as _index, ${items.join(', ')}`;
  return (await firstColumn(engine, `with _folders as (${relation}) ${String(select)}`, signal)).map(Number);
}

/** These files as they are now. Undefined if their folders hold anything but the table's files, intact. */
async function verified(lake: Lake, table: TableRecord, files: readonly DataFile[]): Promise<StoredFile[] | undefined> {
  const partitions = new Set(files.map(({ path }) => path.slice(0, path.lastIndexOf('/'))));
  const builds = new Set(files.map(({ path }) => path.slice(0, -pathInBuild(path).length - 1)));
  const listing = await listFiles(lake, ...(partitions.size > FOLDERS_LISTED_APART ? builds : partitions));
  const recorded = new Set(table.dataFiles?.map(({ path }) => path));
  if ([...listing.keys()].some((path) => path.endsWith('.parquet') && !recorded.has(path))) return undefined;
  return (await intactFiles(lake, files, listing))?.map((file) => locateFile(lake, file));
}

/** Undefined if the whole table is to be verified and read. */
export async function neededFiles(
  engine: Engine,
  lake: Lake,
  name: string,
  table: TableRecord,
  sql: string,
  signal?: AbortSignal,
): Promise<StoredFile[] | undefined> {
  const { partitionBy, dataFiles } = table;
  // Only DuckDB gives a syntax tree.
  if (engine.name !== 'duckdb' || partitionBy.length === 0 || !dataFiles) return undefined;
  try {
    const statement = await parseSelect(engine, sql, signal);
    const filters = statement && partitionFilters(statement, { name, partitionBy });
    if (!filters) return undefined;
    const matches = await Promise.all(filters.map((filter) => matchingIndexes(engine, table, filter, signal)));
    const indexes = new Set(matches.flat());
    return await verified(
      lake,
      table,
      dataFiles.filter((_, index) => indexes.has(index)),
    );
  } catch (error) {
    // The query itself says what is wrong with it, if anything is.
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}
