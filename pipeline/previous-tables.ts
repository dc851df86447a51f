// What `previous('table')` gives a check: the table's rows in the current release, in the columns that it has today.
import { emptyRelation, tableRelation } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import { damagedTables } from '../lake/releases/damage';
import { type ColumnRecord, earlierName, earlierTable, type Manifest, shapeOf } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import { formatType, isNested, parseType } from '../modeling/column-types';
import type { ModelDefinition, TableDefinition } from '../modeling/definitions';
import type { Dialect } from '../modeling/dialects/dialect';
import type { Step } from '../modeling/job';
import { formerNamesOf, previousRelation } from '../modeling/plan';
import { losslessCast } from '../modeling/sql/surrogate-keys';

export interface PreviousRelease {
  readonly releases: Releases;
  readonly model: ModelDefinition;
  /** The release that readers see. Null before the first. */
  readonly current: string | null;
  /** Its manifest or, where that is lost, the nearest before it. */
  readonly last: Manifest | undefined;
}

/** One of today's columns, read from the stored ones. */
function storedValue(
  { name, type, formerNames = [] }: ColumnRecord,
  stored: readonly ColumnRecord[],
  fn: Dialect,
): string {
  const [found] = [name, ...formerNames].flatMap((each) => stored.filter((column) => column.name === each));
  if (!found) return fn.cast('null', type);
  const [was, is] = [parseType(found.type), parseType(type)];
  // An engine may refuse to cast one nested type to another, and no release could then be published.
  if (isNested(was) && formatType(was) !== formatType(is)) return fn.cast('null', type);
  return losslessCast(fn.identifier(found.name), found.type, type, fn).value;
}

async function stepsOfTable({ releases, last }: PreviousRelease, table: TableDefinition, fn: Dialect): Promise<Step[]> {
  const { columns, formerNames } = shapeOf(table);
  const name = previousRelation(table.name);
  const record = earlierTable(last, table.name, formerNames);
  if (!record) return [emptyRelation(name, columns, fn)];
  const stored = `_stored${name}`;
  const items = columns.map((column) => `${storedValue(column, record.columns, fn)} as ${fn.identifier(column.name)}`);
  return [
    ...(await tableRelation(releases.store, locateTable(releases, stored, record), fn)),
    { kind: 'view', name, sql: `select ${items.join(', ')} from ${stored}` },
  ];
}

/** Steps that offer the previous rows of these tables to SQL. */
export async function previousSteps(previous: PreviousRelease, names: readonly string[], fn: Dialect): Promise<Step[]> {
  const tables = previous.model.tables.filter(({ name }) => names.includes(name));
  return (await Promise.all(tables.map((table) => stepsOfTable(previous, table, fn)))).flat();
}

/** Why the previous rows of these tables cannot be read. Undefined if they can. */
export async function previousFault(
  { releases, model, current, last }: PreviousRelease,
  names: readonly string[],
): Promise<string | undefined> {
  if (names.length === 0 || current === null) return undefined;
  if (!last) return `the manifest of release ${current} is lost`;
  const storedNames = model.tables
    .filter(({ name }) => names.includes(name))
    .flatMap((table) => earlierName(last, table.name, formerNamesOf(table)) ?? []);
  const [damaged] = Object.entries(await damagedTables(releases, last, storedNames));
  return damaged && `${damaged[0]} is damaged in release ${last.release} (${damaged[1]})`;
}
