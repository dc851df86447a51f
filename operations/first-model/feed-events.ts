import { totalBytes } from '../../lake/parquet/written-table';
import type { SourceFile } from '../../lake/stores/store';
import { type ColumnType, parseType } from '../../modeling/column-types';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { toObjects } from '../../modeling/job';
import type { FeedPreset, SourceColumn, SourceDefinition } from '../../modeling/sources';
import type { LakeAccess } from '../lake-access';
import { typesOfSchemas } from './connect-schema';
import { declarable, type FoundColumns } from './find-columns';
import type { Trial } from './trial';

const DMS_LOAD = /(?:^|\/)LOAD[\dA-F]{8}\.csv(?:\.gz)?$/;
const DMS_CHANGES = /(?:^|\/)\d{8}-\d{9}\.csv(?:\.gz)?$/;
const DELTA_FIELDS = ['_change_type', '_commit_version', '_commit_timestamp'];

/** A column of the table behind a feed. */
export interface FeedField {
  /** As the feed spells it. */
  readonly name: string;
  /** SQL for its value in an event, as text. */
  readonly text: string;
  /** Absent if the files do not say. */
  readonly type?: ColumnType | undefined;
  readonly mayBeAbsent?: boolean | undefined;
}

/** The events of a change feed, whichever tool wrote them. */
export interface FeedEvents {
  readonly preset: FeedPreset;
  readonly reason: string;
  readonly ask: Trial['ask'];
  /** What follows `from`. */
  readonly relation: string;
  /** SQL that gives Debezium's letter: `r` for the first load, `c`, `u`, `d` or `t`. */
  readonly operation: string;
  readonly fields: readonly FeedField[];
  /** The types come from Debezium's schema, so a number is what it says. */
  readonly hasSchema?: boolean;
  readonly isHeaderless?: boolean;
}

type Read = (source: Pick<SourceDefinition, 'columns'>) => Promise<Trial>;

const dmsOperation = (letter: string): string =>
  `case ${letter} when 'I' then 'c' when 'U' then 'u' when 'D' then 'd' else 'r' end`;

const textAt = (json: string, name: string): string =>
  `json_extract_string(${json}, ${fn.literal(`/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`)})`;

/** The column that the files call by exactly this name. */
const columnCalled = ({ stated }: FoundColumns, name: string): string | undefined =>
  Object.keys(stated).find((column) => stated[column] === name);

function someColumns({ columns }: FoundColumns, names: readonly (string | undefined)[]): Record<string, SourceColumn> {
  return Object.fromEntries(Object.entries(columns).filter(([name]) => names.includes(name)));
}

/** The table's columns in a feed that has them beside its own. */
function fieldsBeside(found: FoundColumns, isOfFeed: (name: string) => boolean): FeedField[] {
  return Object.entries(found.columns).flatMap(([column, { type, mayBeAbsent }]) => {
    const name = found.stated[column] ?? column;
    if (isOfFeed(name) || found.inFolders.includes(column)) return [];
    const text = `cast(${fn.identifier(column)} as varchar)`;
    return [{ name, text, type: found.untyped.includes(column) ? undefined : type, mayBeAbsent }];
  });
}

function partOf(type: ColumnType | undefined, name: string): ColumnType | undefined {
  const parsed = type && parseType(type);
  const part = parsed?.kind === 'struct' ? parsed.fields.find((field) => field.name === name) : undefined;
  return part && declarable(part.type);
}

async function listOf(ask: Trial['ask'], item: string, relation: string): Promise<unknown[]> {
  const { list } = await ask(`select cast(to_json(list(${item})) as varchar) as list from ${relation}`);
  return (typeof list === 'string' ? (JSON.parse(list) as unknown[] | null) : null) ?? [];
}

/** Debezium's events that are objects of their own: an envelope, a payload, or an envelope in a payload. */
async function nestedDebezium(found: FoundColumns, read: Read): Promise<FeedEvents | undefined> {
  const [payload, schema, op, before, after] = ['payload', 'schema', 'op', 'before', 'after'].map((name) =>
    columnCalled(found, name),
  );
  const isBare = op !== undefined && after !== undefined && columnCalled(found, 'source') !== undefined;
  if (!isBare && (payload === undefined || schema === undefined)) return undefined;
  const { ask } = await read({ columns: someColumns(found, isBare ? [op, before, after] : [payload, schema]) });
  const typeOf = (column: string | undefined): ColumnType | undefined => found.columns[column ?? '']?.type;
  const json = (column: string | undefined): string => {
    if (column === undefined) return 'null';
    const name = fn.identifier(column);
    return typeOf(column) === 'string' ? `try_cast(${name} as json)` : `to_json(${name})`;
  };
  const event = isBare ? `json_object('op', op, 'before', ${json(before)}, 'after', ${json(after)})` : json(payload);
  const events = `(select ${event} as _event from _rows)`;
  const { enveloped, flattened } = await ask(`
    select bool_or(${textAt('_event', 'op')} in ('r', 'c', 'u') and json_type(_event, '/after') = 'OBJECT') as enveloped,
      bool_or(json_exists(_event, '/__op') or json_exists(_event, '/__deleted')) as flattened
    from ${events}`);
  if (enveloped !== true && flattened !== true) return undefined;

  const isEnveloped = enveloped === true;
  const image = isEnveloped ? `coalesce(${textAt('_event', 'after')}, ${textAt('_event', 'before')})` : '_event';
  const relation = `(select _event, ${image} as _image from ${events})`;
  const keys = `(select distinct json_keys(_image) as names from ${relation} where _image is not null)`;
  const shapes = (await listOf(ask, 'names order by len(names) desc, names', keys)) as string[][];
  const schemas = isBare ? [] : await listOf(ask, 'one', `(select distinct ${json(schema)} as one from _rows)`);
  const declared = typesOfSchemas(schemas, isEnveloped);
  const inPayload = isEnveloped ? partOf(typeOf(payload), 'after') : typeOf(payload);
  const stored = isBare ? typeOf(after) : inPayload;
  const names = [...new Set(shapes.flat())].filter((name) => isEnveloped || !name.startsWith('__'));
  return {
    preset: 'debezium',
    reason: isEnveloped ? 'its rows have op, before and after' : 'its rows have __op or __deleted',
    ask,
    relation,
    operation: isEnveloped
      ? textAt('_event', 'op')
      : flattenedOperation(textAt('_event', '__op'), textAt('_event', '__deleted')),
    hasSchema: declared.size > 0,
    fields: names.map((name) => ({
      name,
      text: textAt('_image', name),
      type: declared.get(name) ?? partOf(stored, name),
      mayBeAbsent: shapes.some((shape) => !shape.includes(name)),
    })),
  };
}

function flattenedOperation(op = 'null', deleted = 'null'): string {
  return `coalesce(${op}, case when cast(${deleted} as varchar) = 'true' then 'd' else 'u' end)`;
}

/** The feeds whose rows have the table's columns, and a few more. */
async function flatFeed(found: FoundColumns, read: Read): Promise<FeedEvents | undefined> {
  const [op, deleted, change, version, letter] = ['__op', '__deleted', '_change_type', '_commit_version', 'Op'].map(
    (name) => {
      const column = columnCalled(found, name);
      return column && fn.identifier(column);
    },
  );
  const opened = async (): Promise<Pick<FeedEvents, 'ask' | 'relation'>> => ({
    ask: (await read({ columns: found.columns })).ask,
    relation: '_rows',
  });
  if (op ?? deleted)
    return {
      ...(await opened()),
      preset: 'debezium',
      reason: 'its rows have __op or __deleted',
      operation: flattenedOperation(op, deleted),
      fields: fieldsBeside(found, (name) => name.startsWith('__')),
    };
  if (change && version)
    return {
      ...(await opened()),
      preset: 'delta-changes',
      reason: 'its rows have _change_type and _commit_version',
      operation: `case when ${change} in ('delete', 'update_preimage') then 'd' else 'c' end`,
      fields: fieldsBeside(found, (name) => DELTA_FIELDS.includes(name)),
    };
  if (!letter || found.untyped.includes(columnCalled(found, 'Op') ?? '')) return undefined;
  const rows = await opened();
  const { fits } = await rows.ask(`select bool_and(cast(${letter} as varchar) in ('I', 'U', 'D')) as fits from _rows`);
  if (fits !== true) return undefined;
  return {
    ...rows,
    preset: 'dms',
    reason: 'its column Op holds I, U and D',
    operation: dmsOperation(letter),
    fields: fieldsBeside(found, (name) => name === 'Op'),
  };
}

/** The events of a feed whose files name their columns, if a known tool wrote it. */
export async function findNamedFeed(found: FoundColumns, read: Read): Promise<FeedEvents | undefined> {
  return (await nestedDebezium(found, read)) ?? flatFeed(found, read);
}

/** The events of DMS's default CSV, which has no header, and no operation in the first load. */
export async function findHeaderlessFeed(
  lake: LakeAccess,
  files: readonly SourceFile[],
): Promise<FeedEvents | undefined> {
  if (!files.every(({ path }) => DMS_LOAD.test(path) || DMS_CHANGES.test(path))) return undefined;
  const ask: Trial['ask'] = async (sql) =>
    (await lake.duckdb.run([{ kind: 'query', sql }], lake.signal)).flatMap(toObjects)[0] ?? {};
  const parts: { rows: string; width: number }[] = [];
  for (const pattern of [DMS_LOAD, DMS_CHANGES]) {
    const some = files.filter(({ path }) => pattern.test(path));
    if (totalBytes(some) === 0) continue;
    const paths = await Promise.all(some.map((file) => lake.releases.store.localCopy(file, lake.signal)));
    const csv = `read_csv(${fn.array(paths.map((path) => fn.literal(path)))}, header = false, delim = ',', quote = '"', escape = '"',
      skip = 0, all_varchar = true, null_padding = true, union_by_name = true, hive_partitioning = false, parallel = false)`;
    const cells = `(select list_value(*columns(*)) as cells from ${csv})`;
    const { marked, width } = await ask(
      `select bool_and(coalesce(cells[1], '') in ('I', 'U', 'D')) as marked, max(len(cells)) as width from ${cells}`,
    );
    // A header has no figure, and does not start with an operation.
    const { figures } = await ask(
      `select len(list_filter(cells, lambda cell: regexp_matches(cell, '^-?[0-9]'))) as figures from ${cells} limit 1`,
    );
    if (marked !== true && (pattern === DMS_CHANGES || Number(figures) === 0)) return undefined;
    const operation = pattern === DMS_LOAD ? "'r'" : dmsOperation('cells[1]');
    const skipped = marked === true ? 1 : 0;
    parts.push({
      rows: `select ${operation} as operation, cells[${skipped + 1}:] as cells from ${cells}`,
      width: Number(width) - skipped,
    });
  }
  if (parts.length === 0) return undefined;
  const widths = parts.map(({ width }) => width);
  return {
    preset: 'dms',
    reason: 'its files are named as DMS names them, and have no header',
    ask,
    relation: `(${parts.map(({ rows }) => rows).join(' union all ')})`,
    operation: 'operation',
    isHeaderless: true,
    fields: Array.from({ length: Math.max(...widths) }, (_, index) => ({
      name: `coluna_${index + 1}`,
      text: `cells[${index + 1}]`,
      mayBeAbsent: index >= Math.min(...widths),
    })),
  };
}
