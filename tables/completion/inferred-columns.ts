import { didYouMean } from '../../common/names';
import { columnTypeOf } from '../../engines/duckdb/types';
import type { Engine } from '../../engines/engine';
import type { ModelDefinition, TableColumn, TableDefinition } from '../../modeling/definitions';
import { columnsOf, surrogateKeyOf } from '../../modeling/plan';
import { isOwnName } from '../../modeling/validity/own-names';
import { COLUMN_NAME, ownNameProblem } from '../../modeling/validity/problems';
import { describe } from '../bind-model';
import { placeIn } from '../sql-place';

/** A table that names its own keys, and types all that it names, is as its author wants it. Its SQL may return no more. */
export function isSettled(table: TableDefinition): boolean {
  const needed = [table.grain, table.partitionBy ?? [], surrogateKeyOf(table)?.column ?? []].flat();
  return (
    table.grain.length > 0 &&
    needed.every((name) => Object.hasOwn(table.columns, name)) &&
    columnsOf(table).every(([, column]) => column?.type !== undefined)
  );
}

/** A table's columns in the order of its SQL, after its surrogate key. The tables that it reads must have theirs. */
export async function inferColumns(
  engine: Engine,
  model: ModelDefinition,
  table: TableDefinition,
  role: 'table' | 'view' = 'table',
): Promise<{ columns: TableDefinition['columns']; problems: string[] }> {
  const described = await describe(engine, model, table.sql);
  if (typeof described === 'string') return { columns: {}, problems: [`${role} ${table.name}: ${described}`] };
  const problems: string[] = [];
  const returned = described.rows as readonly [string, string][];
  const names = returned.map(([name]) => name.toLowerCase());
  const key = surrogateKeyOf(table)?.column;
  const columns = new Map<string, TableColumn>(
    key === undefined ? [] : [[key, { type: 'int', ...table.columns[key] }]],
  );
  for (const [index, [, found]] of returned.entries()) {
    const name = names[index] ?? '';
    const type = table.columns[name]?.type ?? columnTypeOf(found);
    if (names.indexOf(name) < index)
      problems.push(`the SQL returns two columns "${name}". Leave one out, or rename it.`);
    else if (!COLUMN_NAME.test(name))
      problems.push(`the SQL returns a column "${name}". Name it with "as", in letters, digits and underscores.`);
    else if (isOwnName(name)) problems.push(ownNameProblem('column', name));
    else if (type === undefined) problems.push(`column "${name}" is ${found}, which no ${role} can hold. Cast it.`);
    else if (name !== key) columns.set(name, { ...table.columns[name], type });
  }
  const lacking = Object.keys(table.columns).filter((name) => name !== key && !names.includes(name));
  for (const name of lacking)
    problems.push(`column "${name}" is declared, but the SQL does not return it.${didYouMean(name, names)}`);
  return {
    columns: Object.fromEntries(columns),
    problems: problems.map((problem) => `${role} ${table.name}: ${problem}${placeIn(table.sql)}`),
  };
}
