import type { ModelDefinition, Reconciliation, RowCheck, Sql, TableDefinition } from '../definitions';
import { columnsOf, foreignKeysOf, surrogateKeyOf } from '../plan';
import { distinctRows, NUMBERS_PER_ENTRY } from '../sql/distinct-rows';
import { isRealMember } from '../sql/table-sql';
import { type Check, type CheckDefinition, type RowsOf, withId } from './check';
import { checksOfColumn, isColumnCheck } from './column-checks';
import { foreignKeyChecks, referencedColumnsOf } from './foreign-key-checks';
import { historyChecks } from './history-checks';

/** How far two sums of the same doubles may differ, as a share. Order alone moves ten million by about 1e-11. */
export const FLOATING_POINT_NOISE = 1e-9;

/** Whether several foreign keys have so many combinations that `distinctRows` would find few neighbours. */
function areScattered(definition: TableDefinition, columns: readonly string[], rowsOf: RowsOf): boolean {
  const keys = foreignKeysOf(definition).filter(({ column }) => columns.includes(column));
  const combinations = keys.reduce((product, { table }) => product * rowsOf(table), 1);
  return keys.length > 1 && combinations / NUMBERS_PER_ENTRY > rowsOf(definition.name);
}

function uniqueness(definition: TableDefinition, name: string, columns: readonly string[]): CheckDefinition {
  return {
    table: definition.name,
    name: `${name} (${columns.join(', ')})`,
    kind: 'unique',
    columns,
    failingRows: ({ table, fn }) => {
      const list = columns.map((column) => fn.identifier(column)).join(', ');
      return `select ${list}, count(*) as times from ${table(definition.name)} group by ${list} having count(*) > 1`;
    },
    surelyPasses:
      (rowsOf) =>
      ({ table, fn }) => {
        const isScattered = areScattered(definition, columns, rowsOf);
        const counts = distinctRows(table(definition.name), columns, definition.columns, fn, { isScattered });
        return `select distinct_rows = all_rows from (${counts}) as counts`;
      },
  };
}

/** Columns that others rely on to name one row: the surrogate key, and the targets of foreign keys. */
export function uniqueKeysOf(model: ModelDefinition, table: TableDefinition): string[] {
  const targets = referencedColumnsOf(model, table);
  const surrogate = surrogateKeyOf(table)?.column;
  const keys = new Set(surrogate === undefined ? targets : [surrogate, ...targets]);
  return [...keys].filter((column) => table.grain.length > 1 || table.grain[0] !== column);
}

function requiredColumns(definition: TableDefinition): CheckDefinition[] {
  const required = columnsOf(definition).flatMap(([name, column]) => (column.required ? [name] : []));
  if (required.length === 0) return [];
  const failingRows: Sql = ({ table, fn }) => {
    const anyNull = required.map((name) => `${fn.identifier(name)} is null`).join(' or ');
    return `select * from ${table(definition.name)} where (${anyNull}) and ${isRealMember(definition, fn)}`;
  };
  return [{ kind: 'eachRow', table: definition.name, name: `required (${required.join(', ')})`, failingRows }];
}

export function reconciliation({ actual, expected, tolerance }: Reconciliation): Sql {
  const share =
    tolerance?.toExponential() ??
    `if(lower(typeof(actual - expected)) in ('float', 'double'), ${FLOATING_POINT_NOISE.toExponential()}, 0)`;
  // If a total is infinite or NaN, so is the gap. Both engines rank NaN above infinity.
  return (context) => `
    select actual, expected
    from (
      select coalesce((${actual(context)}\n), 0) as actual, coalesce((${expected(context)}\n), 0) as expected
    ) as totals
    where not abs(actual - expected) <= ${share} * abs(expected)
      or abs(cast(actual - expected as double)) >= cast('Infinity' as double)`;
}

function checkOfQuery(table: TableDefinition, check: RowCheck | Reconciliation): CheckDefinition {
  const common = { table: table.name, name: check.name, severity: check.severity };
  if ('failingRows' in check) return { ...common, kind: 'query', failingRows: check.failingRows };
  return { ...common, kind: 'reconciliation', totals: check, failingRows: reconciliation(check) };
}

/** The checks that the table's author wrote. */
export function declaredChecks(table: TableDefinition): Check[] {
  const checks = (table.checks ?? []).flatMap((check) =>
    isColumnCheck(check) ? checksOfColumn(table, check) : checkOfQuery(table, check),
  );
  return checks.map((check, index) => {
    // A number lets people tell apart two checks of one name.
    const isNamesake = checks.findIndex(({ name }) => name === check.name) < index;
    return withId({ ...check, name: isNamesake ? `${check.name} (${index + 1})` : check.name, isDeclared: true });
  });
}

/** Every check of a table that is a query. Types are checked against the files' footers instead. */
export function checksOf(model: ModelDefinition, table: TableDefinition): Check[] {
  const generated = [
    ...(table.grain.length > 0 ? [uniqueness(table, 'grain', table.grain)] : []),
    ...uniqueKeysOf(model, table).map((column) => uniqueness(table, 'unique key', [column])),
    ...requiredColumns(table),
    ...foreignKeyChecks(model, table),
    ...historyChecks(model, table),
  ];
  return [...generated.map(withId), ...declaredChecks(table)];
}
