import type { Footer } from '../../lake/parquet/footer';
import type { SourceFile } from '../../lake/stores/store';
import { type Field, isInteger, isNumeric, parseType } from '../../modeling/column-types';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { SourceColumn, SourceDefinition } from '../../modeling/sources';
import { ColumnMatcher } from '../files/match-columns';
import { storedValue, withNestedFields } from '../files/nested-fields';
import type { Guess, OpenedFile } from '../files/opened-file';
import { FileFault } from '../text/decode';
import { markOf } from '../text/json-parser';
import { pathList, wellFormedRow } from '../text/text-file';
import { unmistakable } from '../values/numbers';
import { isTemporal } from '../values/times';
import { STRING } from '../values/value-sql';
import { eventReader, type Events, guessedScale, missingEpochUnit } from './debezium-events';
import { avroEncodings, BASE64, decimalText, decoded, type Encodings } from './debezium-values';

const inside = (fields: readonly Field[], name: string): readonly Field[] => {
  const type = fields.find((field) => field.name === name)?.type;
  return type?.kind === 'struct' ? type.fields : [];
};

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
  const guesses: Guess[] = [];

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
    if (isInteger(field.type) && isTemporal(type) && !(definition.epochUnit ?? source.epochUnit))
      throw missingEpochUnit(column);
    if (isNumeric(type) && field.type.kind === 'struct' && field.type.fields.some(({ name }) => name === 'scale'))
      return (row, bind) => {
        const value = valueOf(row);
        return { sql: asNumber(bind(decimalText(`${value}.value`, `${value}.scale`, bind))), type: STRING };
      };
    if (isNumeric(type) && field.type.kind === 'binary') {
      const known = encoding?.kind === 'decimal' ? encoding.scale : undefined;
      const scale = known ?? (type.kind === 'decimal' ? type.scale : undefined);
      if (scale === undefined)
        throw new FileFault(
          `column ${column} holds decimals as bytes, with no scale. Declare it as the decimal(p,s) that the database has`,
        );
      if (known === undefined) guesses.push(guessedScale(column, scale));
      return (row, bind) => ({ sql: asNumber(bind(decimalText(valueOf(row), `(${scale})`, bind))), type: STRING });
    }
    if (isNumeric(type) && field.type.kind === 'string') {
      const refusal = fn.literal(
        `column ${column} may hold decimals in base64. If it holds plain numbers, set its decimalMark to 'point'. Otherwise set decimal.handling.mode=string in the connector`,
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

  const cells = Object.fromEntries(
    [...matcher.match(names, file.location)]
      .sort()
      .map(([column, at]) => [column, cellOf(column, fields[at]?.[1] as Field)]),
  );
  const field = (...steps: string[]): string | undefined => {
    const siblings = steps.slice(0, -1).reduce(inside, event);
    const isThere = siblings.some(({ name }) => name === steps.at(-1));
    return isThere ? [...top, ...steps].map((name) => fn.identifier(name)).join('.') : undefined;
  };
  const isTombstone = event.map(({ name }) => `${field(name)} is null`).join(' and ');
  const from: Events['from'] = (paths, withLines) => `
    select *, ${isTombstone} as _is_tombstone, ${wellFormedRow(withLines ? 'file_row_number + 1' : undefined)}
    from read_parquet(${pathList(paths)}, hive_partitioning = false)`;
  const { id, select, layout, guesses: doubts } = eventReader({ isFlattened, field, cells, from }, file);
  return {
    file,
    dialect: 'parquet',
    hasRows: footer.rows > 0,
    names: names.filter((name) => !name.startsWith('__')),
    layout,
    guesses: [...guesses, ...doubts],
    // DuckDB reads every file of a query by the schema of the first.
    text: { id: JSON.stringify([id, footer.fields]), path, select },
  };
}
