// The rows of a source or a table, with the keys that the model declares for them.
import { isNumeric, parseType } from '../../modeling/column-types';
import { isColumnCheck } from '../../modeling/checks/column-checks';
import { uniqueKeysOf } from '../../modeling/checks/table-checks';
import type { ModelDefinition, TableDefinition } from '../../modeling/definitions';
import { VALID_FROM } from '../../modeling/history';
import { sourceOfRelation } from '../../modeling/plan';
import { columnsOfInput, sourceOfInput } from '../empty-inputs';
import { newValue, type Origin, type RowFacts, type Value } from './row-facts';

const NAME_WORD = /^(?:name|nome|nombre|title|titulo|label)$/;

function keysOfTable(model: ModelDefinition, table: TableDefinition): (readonly string[])[] {
  const checked = (table.checks ?? []).flatMap((check) =>
    isColumnCheck(check) && check.unique === true ? [[check.column].flat()] : [],
  );
  // The audit proves that a column which a foreign key points at is unique.
  return [table.grain, ...uniqueKeysOf(model, table).map((column) => [column]), ...checked];
}

/** Whether a column holds the name of a dimension's member, as `name`, `genre` or `genre_name` does in `dim_genre`. */
function isLabel(table: TableDefinition, column: string): boolean {
  if (table.kind !== 'dimension' || table.columns[column]?.type !== 'string') return false;
  const words = column.split('_');
  const subject = words.filter((word) => !NAME_WORD.test(word));
  const isOfTable = (word: string): boolean =>
    table.name.split('_').some((own) => [word, `${word}s`, `${word}es`].includes(own));
  const texts = Object.keys(table.columns).filter(
    (name) => table.columns[name]?.type === 'string' && !table.grain.includes(name),
  );
  return subject.every(isOfTable) || (subject.length < words.length && texts.length === 1);
}

/** One use of an input, with a value for each of its columns. */
export function inputRows(
  model: ModelDefinition,
  relation: string,
  facts: RowFacts,
): { origin: Origin; values: Map<string, Value> } {
  const table = model.tables.find(({ name }) => name === relation);
  const source = sourceOfInput(model, relation);
  const name = source?.name ?? relation;
  const isVersions = source !== undefined && sourceOfRelation(relation) === undefined;
  const declared = table ? keysOfTable(model, table) : [[...(source?.key ?? []), ...(isVersions ? [VALID_FROM] : [])]];
  const origin: Origin = { name, kind: table?.kind ?? 'source', row: [newValue(name)], keys: [] };

  const values = new Map<string, Value>();
  for (const [column, { type }] of Object.entries(columnsOfInput(model, relation))) {
    const isKey = declared.flat().includes(column) || table?.columns[column]?.references !== undefined;
    const isMeasure = origin.kind === 'fact' && !isKey && isNumeric(parseType(type));
    const value: Value = { name: `${name}.${column}`, origins: [origin], isMeasure };
    values.set(column, value);
    if (table && isLabel(table, column)) facts.labels.set(value, origin);
  }
  facts.add(origin.row, [...values.values()]);
  for (const columns of declared.filter((key) => key.length > 0)) {
    const key = columns.flatMap((column) => values.get(column) ?? []);
    origin.keys.push(key);
    facts.add(key, origin.row);
  }
  return { origin, values };
}
