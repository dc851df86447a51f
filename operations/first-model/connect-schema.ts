import { type ColumnType, tryParseType } from '../../modeling/column-types';
import { isRecord } from '../../trusted/text/json-values';
import { commonType } from './find-columns';

const PLAIN_TYPES = new Map<unknown, ColumnType>([
  ['int8', 'int'],
  ['int16', 'int'],
  ['int32', 'int'],
  ['int64', 'bigint'],
  ['float', 'double'],
  ['float32', 'double'],
  ['float64', 'double'],
  ['double', 'double'],
  ['boolean', 'boolean'],
]);

const fieldsOf = (schema: unknown): Record<string, unknown>[] =>
  isRecord(schema) && Array.isArray(schema['fields']) ? schema['fields'].filter(isRecord) : [];

function typeOf({ type, name, parameters, items }: Record<string, unknown>): ColumnType {
  const logical = typeof name === 'string' ? (name.split('.').at(-1) ?? '') : '';
  if (logical === 'Date') return 'date';
  if (logical.endsWith('Timestamp')) return 'timestamp';
  if (logical === 'VariableScaleDecimal') return 'decimal(38,10)';
  if (logical === 'Decimal' && isRecord(parameters)) {
    const precision = Math.min(38, Number(parameters['connect.decimal.precision'] ?? 38));
    const decimal = `decimal(${precision},${Number(parameters['scale'])})`;
    return tryParseType(decimal) ? (decimal as ColumnType) : 'double';
  }
  if (type === 'array' && isRecord(items)) return `array<${typeOf(items)}>`;
  return PLAIN_TYPES.get(type) ?? 'string';
}

/** The types of a table's columns, from the schemas that Kafka Connect writes beside its events. */
export function typesOfSchemas(schemas: readonly unknown[], isEnveloped: boolean): Map<string, ColumnType> {
  const rows = schemas.map((schema) =>
    isEnveloped ? fieldsOf(schema).find(({ field }) => field === 'after') : schema,
  );
  const types = new Map<string, ColumnType[]>();
  for (const field of rows.flatMap(fieldsOf)) {
    const name = String(field['field']);
    types.set(name, [...(types.get(name) ?? []), typeOf(field)]);
  }
  return new Map([...types].map(([name, all]) => [name, commonType(all) ?? 'string']));
}
