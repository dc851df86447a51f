import { LIMITS } from '../../common/limits';
import { findNamed } from '../../common/names';
import { isInteger, isNested, isNumeric, parseType } from '../../modeling/column-types';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { FILE_INDEX } from '../../modeling/job';
import type { SourceColumn } from '../../modeling/sources';
import { type Guess, type OpenedFile, TEXT_ROW } from '../files/opened-file';
import { FileFault, surveyBytes } from '../text/decode';
import { markOf } from '../text/json-parser';
import { NO_ROWS, pathList, type TextFile, wellFormedRow } from '../text/text-file';
import { unmistakable } from '../values/numbers';
import { STRING } from '../values/value-sql';
import { eventReader, type Events, guessedScale, missingEpochUnit, SOURCE_FIELDS } from './debezium-events';
import { EventSurvey } from './debezium-survey';
import { type Bind, decoded, type Encoding } from './debezium-values';
import { DEBEZIUM_PLACEHOLDER, isFeedColumn } from './presets';

/** How Debezium writes "as before" in a column of bytes, and in a list. */
const OTHER_AS_BEFORE = [Buffer.from(DEBEZIUM_PLACEHOLDER).toString('base64'), JSON.stringify([DEBEZIUM_PLACEHOLDER])];

/** The encoding of a field in events with no schema. Throws where their values cannot show it. */
function bareEncoding({ source }: TextFile, survey: EventSurvey, column: string, key: string): Encoding | undefined {
  const forms = survey.forms.get(key) ?? new Set();
  const definition = source.columns[column] as SourceColumn;
  const type = parseType(definition.type);
  if (forms.has('count')) throw missingEpochUnit(column);
  if (forms.has('scaled')) return { kind: 'variable-decimal' };
  const mayBeBase64 = forms.has('base64') || (forms.has('either') && !forms.has('figures'));
  if (mayBeBase64 && definition.base64Scale !== undefined) return { kind: 'decimal', scale: definition.base64Scale };
  if (forms.has('base64') && !forms.has('figures')) {
    if (type.kind === 'decimal' || isInteger(type))
      return { kind: 'decimal', scale: type.kind === 'decimal' ? type.scale : 0 };
    throw new FileFault(
      `column ${column} holds decimals in base64, and no schema gives their scale. Declare it as the decimal(p,s) that the database has, and set its base64Scale`,
    );
  }
  const isText = (forms.has('figures') && !forms.has('base64')) || (definition.decimalMark ?? source.decimalMark);
  if (forms.has('either') && !isText)
    throw new FileFault(
      `column ${column} holds text such as "1234", which is both a number and a decimal in base64. If the connector has decimal.handling.mode=string, set the column's decimalMark to 'point'. Otherwise set its base64Scale`,
    );
  return undefined;
}

/** Where a declared column lies in a row: a field, and perhaps a path inside it. */
function placesOf({ source, matcher }: TextFile, keys: readonly string[], column: string): string[][] {
  const named = keys.filter((key) => matcher.columnOf(key) === column);
  // Beside the table's own `op`, the `__op` that flattening adds is another field.
  const own = named.filter((key) => !key.startsWith('__'));
  const direct = own.length > 0 ? own : named;
  const paths = (source.columns[column]?.aliases ?? []).flatMap((alias) => {
    const [first = '', ...rest] = alias.split('.');
    const key = rest.length > 0 ? findNamed(keys, first, (each) => each) : undefined;
    return key === undefined ? [] : [[key, ...rest]];
  });
  return [
    ...paths,
    ...(direct.includes(column) ? [column, ...direct.filter((key) => key.toLowerCase() !== column)] : direct).map(
      (key) => [key],
    ),
  ];
}

function open(file: TextFile, survey: EventSurvey, byLines: boolean): OpenedFile {
  const { source, text } = file;
  const isFlattened = survey.isFlattened === true;
  const keys = [...survey.keys];
  const schemas = [...survey.schemas];
  const guesses: Guess[] = [];
  /** Only its quotes tell a decimal in base64 from a number, so such a field is read as JSON. */
  const types = new Map<string, 'json' | 'varchar'>();

  const valueAt = (
    column: string,
    [key = '', ...inside]: readonly string[],
  ): ((stored: string, bind: Bind) => string) => {
    if (inside.length > 0) {
      types.set(key, types.get(key) ?? 'varchar');
      const pointer = fn.literal(`/${inside.join('/')}`);
      return (stored) => `try(json_extract_string(${stored}, ${pointer}))`;
    }
    const bare = bareEncoding(file, survey, column, key);
    if (bare?.kind === 'decimal' && source.columns[column]?.base64Scale === undefined)
      guesses.push(guessedScale(column, bare.scale));
    const encodings = [...schemas.map(([, found]) => found.get(key)), ...(survey.hasBareEvents ? [bare] : [])];
    const isJson = encodings.some((encoding) => encoding?.kind.endsWith('decimal'));
    types.set(key, isJson ? 'json' : 'varchar');
    const mayHideAsBefore =
      isNested(parseType((source.columns[column] as SourceColumn).type)) ||
      encodings.some((each) => each?.kind === 'bytes');
    return (stored, bind) => {
      const plain = isJson ? `(${stored} ->> '$')` : stored;
      const isUniform = new Set(encodings.map((each) => JSON.stringify(each))).size === 1;
      const readings = (isUniform ? encodings.slice(0, 1) : encodings).map((each) =>
        each ? `coalesce(${decoded(stored, each, bind)}, ${plain})` : plain,
      );
      const value = isUniform
        ? (readings[0] as string)
        : `case _schema ${readings.map((sql, index) => `when ${index} then ${sql}`).join(' ')} end`;
      const placeholders = OTHER_AS_BEFORE.map((each) => fn.literal(each)).join(', ');
      return mayHideAsBefore ? `if(${plain} in (${placeholders}), '${DEBEZIUM_PLACEHOLDER}', ${value})` : value;
    };
  };

  const cells: Record<string, Events['cells'][string]> = {};
  for (const [column, definition] of Object.entries(source.columns).filter(([name]) => !isFeedColumn(name))) {
    const places = placesOf(file, keys, column).map((place) => ({
      key: place[0] as string,
      read: valueAt(column, place),
    }));
    // A file of truncates has no rows, and so lacks no column.
    if (places.length === 0 && keys.length > 0) continue;
    cells[column] = (image, bind) => {
      const value = `cast(coalesce(${places.map(({ key, read }) => read(image(key), bind)).join(', ') || 'null'}) as varchar)`;
      if (!isNumeric(parseType(definition.type))) return { sql: value, type: STRING };
      const figures = bind(value);
      const fraction = unmistakable(figures, fn, markOf(source, column));
      return { sql: `case when instr(${figures}, '.') = 0 then ${figures} else ${fraction} end`, type: STRING };
    };
  }

  const added = isFlattened ? keys.filter((key) => key.startsWith('__')) : [];
  const asText = (names: readonly string[]): Record<string, string> =>
    Object.fromEntries(names.map((name) => [name, 'varchar']));
  const row = { ...asText(added), ...Object.fromEntries(types) };
  const sourceFields = SOURCE_FIELDS.filter((name) => survey.sourceKeys.has(name));
  const shape: Shape = isFlattened
    ? row
    : {
        ...asText(['op', 'ts_ms']),
        ...(types.size > 0 && { before: row, after: row }),
        ...(sourceFields.length > 0 && { source: asText(sourceFields) }),
      };
  if (Object.keys(shape).length === 0) return { ...NO_ROWS, file: file.file, hasRows: true, names: keys };
  const field = (...path: string[]): string | undefined =>
    path.reduce<Shape[string] | undefined>(
      (part, name) => (typeof part === 'object' ? part[name] : undefined),
      shape,
    ) && ['_event', ...path.map((name) => fn.identifier(name))].join('.');

  const from = byLines
    ? linesReader(
        file,
        shape,
        schemas.map(([schema]) => schema),
      )
    : directReader(file, shape, survey.hasPayloads);
  const {
    id,
    select,
    dialect,
    layout,
    guesses: doubts,
  } = eventReader({ format: 'json', isFlattened, field, cells, from }, file.file);
  const fallBack = byLines ? undefined : (): Promise<OpenedFile> => Promise.resolve(open(file, survey, true));
  return {
    file: file.file,
    dialect,
    hasRows: true,
    names: keys.filter((key) => !added.includes(key) || types.has(key)),
    layout,
    guesses: [...guesses, ...doubts],
    text: { id, path: text.path, select, ...(fallBack && { fallBack }) },
  };
}

/** The fields to take from an event, each with its type. */
interface Shape {
  readonly [name: string]: string | Shape;
}

function typeOf(shape: Shape[string]): string {
  if (typeof shape === 'string') return shape;
  const fields = Object.entries(shape).map(([name, part]) => `${fn.identifier(name)} ${typeOf(part)}`);
  return `struct(${fields.join(', ')})`;
}

/** DuckDB's own reader, for events that are all alike. Its query fails on a broken line. */
function directReader({ text }: TextFile, shape: Shape, hasPayloads: boolean): Events['from'] {
  const type = fn.literal(typeOf(hasPayloads ? { payload: shape } : shape));
  const event = hasPayloads ? '_record.payload' : '_record';
  return (paths, withLines) => `
    select ${event} as _event, ${event} is null as _is_tombstone, ${wellFormedRow(withLines ? 'ordinality' : undefined)}
    from read_json(${pathList(paths)}, format = 'newline_delimited', records = false, columns = { _record: ${type} },
      compression = '${text.isGzipped ? 'gzip' : 'uncompressed'}', hive_partitioning = false) ${withLines ? 'with ordinality' : ''}`;
}

/** Looks at each line by itself: which schema it has, whether it has a payload, and whether it is JSON at all. */
function linesReader({ text }: TextFile, shape: Shape, schemas: readonly string[]): Events['from'] {
  const schema = schemas.map((each, index) => `when contains(line, ${fn.literal(each)}) then ${index}`).join(' ');
  return (paths, withLines) => `
    select json_transform(body, ${fn.literal(JSON.stringify(shape))}) as _event, coalesce(body = 'null', false) as _is_tombstone,
      ${schemas.length > 0 ? `case ${schema} else ${schemas.length} end` : '0'} as _schema, ${FILE_INDEX}, ${TEXT_ROW.line},
      case when body is null then 'it is not valid JSON' end as ${TEXT_ROW.fault}, line as ${TEXT_ROW.text}
    from (
      select line, cast(${withLines ? '0' : 'file_index'} as int) as ${FILE_INDEX},
        cast(${withLines ? 'ordinality' : 'null'} as bigint) as ${TEXT_ROW.line},
        case when not json_valid(line) then null
          when json_exists(line, '$.payload') and list_has_all(['schema', 'payload'], json_keys(line))
          then coalesce(line -> '$.payload', 'null') else json(line) end as body
      from read_csv(${pathList(paths)}, auto_detect = false, header = false, columns = { line: 'varchar' }, delim = chr(1), quote = '', escape = '',
        strict_mode = false, max_line_size = ${LIMITS.recordCharacters}, compression = '${text.isGzipped ? 'gzip' : 'none'}',
        hive_partitioning = false) ${withLines ? 'with ordinality' : ''}
      where trim(line) <> ''
    )`;
}

export async function openDebeziumJson(file: TextFile): Promise<OpenedFile> {
  const survey = new EventSurvey(file.source, file.matcher);
  if (!(await surveyBytes(file.text.path, LIMITS.documentCharacters, (lines) => survey.push(lines))))
    throw new FileFault('it is not UTF-8, as all JSON from Debezium is. Write it again');
  if (!survey.hasLines) return { ...NO_ROWS, file: file.file };
  if (survey.isFlattened === undefined)
    throw new FileFault(
      `no line of it is a Debezium event. Write one JSON event to a line, or leave it out with the source's "files"`,
    );
  const { schemas, hasBareEvents, hasPayloads, hasOddLines } = survey;
  const kinds = new Set([...schemas.values()].map((encodings) => JSON.stringify([...encodings])));
  return open(file, survey, hasOddLines || kinds.size > 1 || (hasPayloads && hasBareEvents));
}
