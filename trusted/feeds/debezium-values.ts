// Turns Debezium's encodings of decimals and times into text that the usual rules read.
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { isRecord } from '../text/json-values';

export type Encoding =
  | { readonly kind: 'decimal'; readonly scale: number }
  | { readonly kind: 'variable-decimal' | 'days' | 'bytes' }
  | { readonly kind: 'timestamp' | 'time'; readonly nanos: number };

/** By a field's name. */
export type Encodings = ReadonlyMap<string, Encoding>;

/** Names an expression, so that it is computed once. */
export type Bind = (sql: string) => string;

export const BASE64 = '(?:[A-Za-z0-9+/]{4})*[A-Za-z0-9+/]{2}(?:[A-Za-z0-9+/][A-Za-z0-9+/=]|==)';

const NANOS_IN: Readonly<Record<string, number>> = { '': 1e6, Micro: 1e3, Nano: 1 };
const TWO_TO_THE_64 = "cast('18446744073709551616' as hugeint)";
/** The bytes of a decimal of 38 digits, in hexadecimal. */
const HEX_DIGITS = 32;

function encodingOf(type: unknown, name: unknown, parameters: unknown): Encoding | undefined {
  const logical = /^(?:io\.debezium\.(?:time|data)|org\.apache\.kafka\.connect\.data)\.(\w+)$/.exec(String(name))?.[1];
  const scale = Number(isRecord(parameters) ? parameters['scale'] : undefined);
  if (logical === 'Decimal' && Number.isInteger(scale)) return { kind: 'decimal', scale };
  if (logical === 'VariableScaleDecimal') return { kind: 'variable-decimal' };
  if (logical === 'Date') return { kind: 'days' };
  const [, unit = '', kind] = /^(Micro|Nano)?(Timestamp|Time)$/.exec(logical ?? '') ?? [];
  if (kind) return { kind: kind === 'Time' ? 'time' : 'timestamp', nanos: NANOS_IN[unit] as number };
  return type === 'bytes' ? { kind: 'bytes' } : undefined;
}

const fieldsOf = (schema: unknown): Record<string, unknown>[] =>
  isRecord(schema) && Array.isArray(schema['fields']) ? schema['fields'].filter(isRecord) : [];

/** What a Kafka Connect schema, of an envelope or of a flattened row, says of the table's columns. */
export function connectEncodings(schema: unknown): Encodings {
  const row = fieldsOf(schema).find((each) => each['field'] === 'after' && each['type'] === 'struct') ?? schema;
  return new Map(
    fieldsOf(row).flatMap(({ field, type, name, parameters }) => {
      const encoding = encodingOf(type, name, parameters);
      return encoding ? [[String(field), encoding] as const] : [];
    }),
  );
}

/** The same from the Avro schema that Kafka Connect leaves in a Parquet footer. */
export function avroEncodings(schema: unknown): Encodings {
  const typeOf = ({ type }: Record<string, unknown>): Record<string, unknown> => [type].flat().find(isRecord) ?? {};
  // Avro defines a record where it is first used, and names it after that.
  const images = fieldsOf(schema).filter(({ name }) => name === 'before' || name === 'after');
  const row = images.map(typeOf).find((type) => fieldsOf(type).length > 0) ?? schema;
  return new Map(
    fieldsOf(row).flatMap((field) => {
      const type = typeOf(field);
      const encoding = encodingOf(type['type'], type['connect.name'], type['connect.parameters']);
      return encoding ? [[String(field['name']), encoding] as const] : [];
    }),
  );
}

/** Bytes in two's complement as the text of a number. Null if they are too many. */
export function decimalText(bytes: string, scale: string, bind: Bind): string {
  const hex = bind(`hex(${bytes})`);
  const wide = bind(
    `case when length(${hex}) between 2 and ${HEX_DIGITS} then lpad(${hex}, ${HEX_DIGITS}, if(${hex} >= '8', 'F', '0')) end`,
  );
  const half = (start: number): string => `cast(cast('0x' || substr(${wide}, ${start}, 16) as ubigint) as hugeint)`;
  const whole = `(${half(1)} - if(${wide} >= '8', ${TWO_TO_THE_64}, 0)) * ${TWO_TO_THE_64} + ${half(17)}`;
  const digits = bind(`ltrim(cast(${whole} as varchar), '-')`);
  const padded = bind(`repeat('0', ${scale} + 1 - length(${digits})) || ${digits}`);
  return `if(${wide} >= '8', '-', '') || case when ${scale} > 0
    then left(${padded}, -(${scale})) || '.' || right(${padded}, ${scale}) else ${digits} || repeat('0', -(${scale})) end`;
}

/** The text of a JSON value, or of a whole number, that has this encoding. Null if it is not so encoded. */
export function decoded(value: string, encoding: Encoding, bind: Bind): string {
  const count = `try_cast(${value} as bigint)`;
  const bytesOf = (text: string): string => `try(from_base64(${text}))`;
  switch (encoding.kind) {
    case 'decimal':
      // With `decimal.format=NUMERIC`, the schema is the same and the value has no quotes.
      return decimalText(
        bytesOf(`case when prefix(${value}, '"') then ${value} ->> '$' end`),
        `(${encoding.scale})`,
        bind,
      );
    case 'variable-decimal':
      return decimalText(bytesOf(`${value} ->> '$.value'`), bind(`try_cast(${value} ->> '$.scale' as tinyint)`), bind);
    case 'days':
      return `cast(try(date '1970-01-01' + cast(${count} as int)) as varchar)`;
    case 'bytes':
      return fn.cast('null', 'string');
    default: {
      const instant =
        encoding.nanos === 1 ? `make_timestamp_ns(${count})` : `make_timestamp(${count} * ${encoding.nanos / 1000})`;
      // MySQL's times of day may be negative, or longer than a day.
      const micros = encoding.nanos === 1 ? `${count} // 1000` : `${count} * ${encoding.nanos / 1000}`;
      return `try(cast(${encoding.kind === 'time' ? `to_microseconds(${micros})` : instant} as varchar))`;
    }
  }
}
