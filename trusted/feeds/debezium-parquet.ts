import type { Footer } from '../../lake/parquet/footer';
import type { SourceFile } from '../../lake/stores/store';
import { type Field, formatType, isInteger, isNumeric, parseType } from '../../modeling/column-types';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { SourceColumn, SourceDefinition } from '../../modeling/sources';
import { clashingNamesOf, scannedName } from '../files/clashing-names';
import { ColumnMatcher } from '../files/match-columns';
import { storedValue, withNestedFields } from '../files/nested-fields';
import type { Guess, OpenedFile } from '../files/opened-file';
import { FileFault } from '../text/decode';
import { markOf } from '../text/json-parser';
import { pathList, wellFormedRow } from '../text/text-file';
import { unmistakable } from '../values/numbers';
import { display } from '../values/read-value';
import { isTemporal } from '../values/times';
import { STRING } from '../values/value-sql';
import { type Cell, eventReader, type Events, guessedScale, IS_DELETE, missingEpochUnit } from './debezium-events';
import { avroEncodings, BASE64, decimalText, decoded, type Encodings } from './debezium-values';

const inside = (fields: readonly Field[], name: string): readonly Field[] => {
  const type = fields.find((field) => field.name === name)?.type;
  return type?.kind === 'struct' ? type.fields : [];
};

/** A writer that infers types may store a whole number as a double. */
function asText({ sql, type }: Cell): string {
  const text = display(sql, type, fn);
  return type.kind === 'double' ? `regexp_replace(${text}, '[.]0$', '')` : text;
}

function encodingsOf({ remarks }: Footer): Encodings {
  try {
    return avroEncodings(JSON.parse(remarks['parquet.avro.schema'] ?? 'null'));
  } catch {
    return new Map();
  }
}

export function openDebeziumParquet(
  source: SourceDefinition,
  file: SourceFile,
  footer: Footer,
  path: string,
): OpenedFile {
  const matcher = new ColumnMatcher(source);
  const top = inside(footer.fields, 'payload').some(({ name }) => name === 'op') ? ['payload'] : [];
  const event = top.reduce(inside, footer.fields);
  const [image] = [inside(event, 'after'), inside(event, 'before')].filter((fields) => fields.length > 0);
  const isFlattened = !event.some(({ name }) => name === 'op') || (!image && inside(event, 'source').length === 0);
  const fields = withNestedFields(isFlattened ? event : (image ?? []), matcher);
  const names = fields.map(([name]) => name);
  const encodings = encodingsOf(footer);
  const guesses = new Map<string, Guess>();

  const cellOf = (column: string, field: Field): Events['cells'][string] => {
    const definition = source.columns[column] as SourceColumn;
    const type = parseType(definition.type);
    const encoding = field.inside ? undefined : encodings.get(field.name);
    const valueOf = (row: (key: string) => string): string => storedValue({ ...field, name: row(field.name) }, fn);
    const asNumber = (text: string): string =>
      `case when instr(${text}, '.') = 0 then ${text} else ${unmistakable(text, fn, markOf(source, column))} end`;
    if (isInteger(field.type) && encoding)
      return (row, bind) => {
        const value = valueOf(row);
        return { sql: `coalesce(${decoded(value, encoding, bind)}, cast(${value} as varchar))`, type: STRING };
      };
    if (isNumeric(field.type) && isTemporal(type) && !(definition.epochUnit ?? source.epochUnit))
      throw missingEpochUnit(column);
    if (isNumeric(type) && field.type.kind === 'struct' && field.type.fields.some(({ name }) => name === 'scale'))
      return (row, bind) => {
        const value = valueOf(row);
        return { sql: asNumber(bind(decimalText(`${value}.value`, `${value}.scale`, bind))), type: STRING };
      };
    if (isNumeric(type) && field.type.kind === 'binary') {
      const known = encoding?.kind === 'decimal' ? encoding.scale : definition.base64Scale;
      const scale = known ?? (type.kind === 'decimal' ? type.scale : undefined);
      if (scale === undefined)
        throw new FileFault(
          `column ${column} holds decimals as bytes, with no scale. Declare it as the decimal(p,s) that the database has, and set its base64Scale`,
        );
      if (known === undefined) guesses.set(column, guessedScale(column, scale));
      return (row, bind) => ({ sql: asNumber(bind(decimalText(valueOf(row), `(${scale})`, bind))), type: STRING });
    }
    const { base64Scale } = definition;
    if (field.type.kind === 'string' && base64Scale !== undefined)
      return (row, bind) => {
        const value = bind(valueOf(row));
        const figures = decimalText(`try(from_base64(${value}))`, `(${base64Scale})`, bind);
        return { sql: asNumber(bind(`coalesce(${figures}, ${value})`)), type: STRING };
      };
    if (isNumeric(type) && field.type.kind === 'string') {
      const refusal = fn.literal(
        `column ${column} may hold decimals in base64. If it holds plain numbers, set its decimalMark to 'point'. Otherwise set its base64Scale to the scale that the database has`,
      );
      const mayBeBase64 = (definition.decimalMark ?? source.decimalMark) === undefined;
      return (row) => {
        const value = valueOf(row);
        const checked = `case when regexp_full_match(${value}, '${BASE64}') then error(${refusal}) else ${asNumber(value)} end`;
        return { sql: mayBeBase64 ? checked : asNumber(value), type: STRING };
      };
    }
    return (row) => ({ sql: valueOf(row), type: field.type });
  };

  const clashingNames = clashingNamesOf(footer.fields, matcher);
  const scanned = (name: string): string => fn.identifier(scannedName({ clashingNames }, name));
  const field = (...steps: string[]): string | undefined => {
    const siblings = steps.slice(0, -1).reduce(inside, event);
    const isThere = siblings.some(({ name }) => name === steps.at(-1));
    return isThere
      ? [...top, ...steps].map((name, depth) => (depth === 0 ? scanned(name) : fn.identifier(name))).join('.')
      : undefined;
  };
  const columnsIn = (offered: readonly [string, Field][]): Map<string, Field> => {
    const positions = matcher.match(
      offered.map(([name]) => name),
      file.location,
    );
    return new Map([...positions].sort().map(([column, at]) => [column, offered[at]?.[1] as Field]));
  };
  const inBefore = columnsIn(isFlattened ? [] : withNestedFields(inside(event, 'before'), matcher));
  /** Where `before` and `after` store a column in different types, each is read by itself, and they meet as text. */
  const eitherCellOf = (column: string, after: Field): Events['cells'][string] => {
    const before = inBefore.get(column) ?? after;
    if (formatType(before.type) === formatType(after.type)) return cellOf(column, after);
    const [readBefore, readAfter] = [cellOf(column, before), cellOf(column, after)];
    return (_, bind) => {
      const rowIn =
        (side: string) =>
        (key: string): string =>
          bind(field(side, key) ?? 'null');
      const [old, present] = [readBefore(rowIn('before'), bind), readAfter(rowIn('after'), bind)];
      return { sql: `case when ${IS_DELETE} then ${asText(old)} else ${asText(present)} end`, type: STRING };
    };
  };
  const cells = Object.fromEntries(
    [...columnsIn(fields)].map(([column, stored]) => [column, eitherCellOf(column, stored)]),
  );
  const isTombstone = event.map(({ name }) => `${field(name)} is null`).join(' and ');
  const renames = clashingNames?.map((name) => `${fn.identifier(name)} as ${scanned(name)}`);
  const from: Events['from'] = (paths, withLines) => `
    select *, ${isTombstone} as _is_tombstone from (
      select *${renames ? ` rename (${renames.join(', ')})` : ''}, ${wellFormedRow(withLines ? 'file_row_number + 1' : undefined)}
      from read_parquet(${pathList(paths)}, hive_partitioning = false)
    )`;
  const {
    id,
    select,
    dialect,
    layout,
    guesses: doubts,
  } = eventReader({ format: 'parquet', isFlattened, field, cells, from }, file);
  return {
    file,
    dialect,
    hasRows: footer.rows > 0,
    names: names.filter((name) => !name.startsWith('__')),
    layout,
    guesses: [...guesses.values(), ...doubts],
    // DuckDB reads every file of a query by the schema of the first.
    text: { id: JSON.stringify([id, footer.fields]), path, select },
  };
}
