// The SQL that finds the rows of forgotten people, and leaves them out or blanks them. Only DuckDB runs it.
import { HASH_KEY_SQL, hashListStep, isListedSql } from '../../lake/releases/forgotten-sql';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { FILE_INDEX, type Step, toObjects } from '../../modeling/job';
import { SCRUBBED_ROW } from '../files/opened-file';
import { FAULT, FIRST_DOUBTFUL_SIGN } from '../values/marks';
import { ERASED } from './forgetting';
import type { ReadContext } from './read-context';
import { markedRows } from './scan-rows';
import type { ForgottenRows } from './source-index';
import { type Forgetting, hasRequiredValues, isTruncate, type ReadSource } from './stored-source';
import { type ColumnSql, type TypedRows, USABLE } from './typed-rows';

/** In the rows of `rowsAfterForgetting`: the row was blanked. */
export const IS_FORGOTTEN = '_is_forgotten';

type Context = Pick<ReadContext, 'duckdb' | 'signal'>;
type Identifier = Forgetting['identifiers'][number];

const identifiersOf = ({ forgetting }: ReadSource): readonly Identifier[] => forgetting?.identifiers ?? [];
const flagOf = (index: number): string => `_forgotten_${index}`;

/** The steps that all SQL here needs. */
export function listSteps({ forgetting }: ReadSource): Step[] {
  if (!forgetting) return [];
  const { key, hashes, identifiers } = forgetting;
  return identifiers.map(({ subject }, index) => hashListStep(key, hashes[subject] ?? [], index));
}

/** Whether a row has a forgotten person in one of the identifying columns that pass the test. */
function anyFlag(source: ReadSource, test: (identifier: Identifier) => boolean = () => true): string {
  const flags = identifiersOf(source).flatMap((identifier, index) => (test(identifier) ? flagOf(index) : []));
  return `(${flags.join(' or ') || 'false'})`;
}

export const isErased = (source: ReadSource, column: string): string =>
  anyFlag(source, ({ erases }) => erases.includes(column));

/** Another model publishes rows that it has blanked. Where those would be rejected, they are known by their nulls. */
function blankedByOwner(source: ReadSource, columns: TypedRows['columns'], { erases, removesRow }: Identifier): string {
  if (source.publishedBy === undefined || removesRow || !erases.some((name) => source.columns[name]?.required))
    return '';
  const nulls = columns.filter(({ name }) => erases.includes(name)).map(({ value }) => `(${value}) is null`);
  return ` or (${nulls.join(' and ')})`;
}

/** The rows' `from`, with a flag for each identifying column. */
function withFlags(source: ReadSource, { columns, from, isScrubbed }: TypedRows): string {
  const flags = identifiersOf(source).map((identifier, index) => {
    const { column } = identifier;
    const isListed = isListedSql(columns.find(({ name }) => name === column)?.value ?? 'null', index);
    const wasErased = isScrubbed ? ` or list_contains(${SCRUBBED_ROW.identifiers}, ${fn.literal(column)})` : '';
    // `random` keeps a filter on the flag from being pushed down into the conversion, which it would repeat many times.
    return `(coalesce(${isListed}${wasErased}${blankedByOwner(source, columns, identifier)}, false) and random() < 2) as ${flagOf(index)}`;
  });
  return `(select *, ${flags.join(', ')} from ${from}) as flagged`;
}

function erasedColumn(source: ReadSource, rows: TypedRows, column: ColumnSql): ColumnSql {
  if (column.name === ERASED) {
    const whole = fn.toJson(fn.array(rows.columns.map(({ value }) => fn.cast(value, 'string'))));
    const hash = `cast(md5_number_upper(${HASH_KEY_SQL} || ${whole}) >> 1 as bigint)`;
    const asItWas = rows.isScrubbed ? `coalesce(${SCRUBBED_ROW.hash}, ${hash})` : hash;
    return { ...column, value: `case when ${anyFlag(source)} then ${asItWas} end` };
  }
  // A row that cannot be parsed may hold anyone, in any field.
  const unless = (condition: string, sql: string): string =>
    `case when ${rows.unparsed} is null and not ${condition} then ${sql} end`;
  const kept = (sql: string): string => unless(isErased(source, column.name), sql);
  return {
    ...column,
    value: kept(column.value),
    shown: unless(anyFlag(source), column.shown),
    fault: column.fault && kept(column.fault),
    sign: column.sign && kept(column.sign),
    cleaned: column.cleaned && kept(column.cleaned),
    oddities: column.oddities?.map((oddity) => ({ ...oddity, test: kept(oddity.test) })),
  };
}

/** Adds `IS_FORGOTTEN` and `_is_removed` to the rows of `marked`. A blanked row needs none of the erased values. */
function judged(source: ReadSource, marked: string): string {
  const hasValue = (name: string): string => `(${fn.identifier(name)} is not null or ${isErased(source, name)})`;
  const isInKey = `(${anyFlag(source, ({ removesRow }) => removesRow)} and not ${isTruncate(source)})`;
  return `
    select *, ${anyFlag(source)} as ${IS_FORGOTTEN}, (${isInKey} or (${anyFlag(source)} and not ${USABLE})) as _is_removed
    from (
      select * replace (_parsed and ${hasRequiredValues(source, fn, hasValue)} as ${USABLE}) from (${marked}) as marked
    ) as excused`;
}

const flagNames = (source: ReadSource): string[] => identifiersOf(source).map((_, index) => flagOf(index));

/** `markedRows` without the forgotten. A row of theirs that would be rejected is left out, even where others are blanked. */
export function rowsAfterForgetting(
  source: ReadSource,
  rows: TypedRows,
  extrasOf: (rows: TypedRows) => readonly string[],
): string {
  const columns = rows.columns.map((column) => erasedColumn(source, rows, column));
  const erased = { ...rows, columns, from: withFlags(source, rows) };
  const marked = markedRows(source, erased, fn, [...extrasOf(erased), ...flagNames(source)]);
  return `select * from (${judged(source, marked)}) as judged where not _is_removed`;
}

/** The indexes of the files that hold a forgotten person. It reads only the identifying columns. */
export async function filesWithForgotten(
  { duckdb, signal }: Context,
  source: ReadSource,
  steps: readonly Step[],
  rows: TypedRows,
): Promise<Set<number>> {
  const sql = `select distinct ${FILE_INDEX} from ${withFlags(source, rows)} where ${anyFlag(source)}`;
  const [found] = await duckdb.run([...steps, ...listSteps(source), { kind: 'query', sql }], signal);
  return new Set(found?.rows.map(([index]) => Number(index)));
}

export interface ForgottenScan {
  readonly counts: ForgottenRows;
  /** By column: what their values showed of how the file writes numbers and dates. Others' values are read by it. */
  readonly signs: Readonly<Record<string, number>>;
}

/** By the index of each file that holds a forgotten person. */
export async function scanForgotten(
  { duckdb, signal }: Context,
  source: ReadSource,
  steps: readonly Step[],
  rows: TypedRows,
): Promise<Map<number, ForgottenScan>> {
  const { columns } = rows;
  const erasable = [...new Set(identifiersOf(source).flatMap(({ erases }) => erases))];
  const faults = columns.flatMap(({ name, fault, definition }, index) => [
    ...(fault ? [`_fault_${index} >= ${FAULT.rounded}`] : []),
    ...(definition.required && !source.arrives ? [`${fn.identifier(name)} is null`] : []),
  ]);
  const namesThem = identifiersOf(source).map(
    ({ column }, index) => `(${flagOf(index)} and ${fn.identifier(column)} is not null)`,
  );
  const items = [
    `count(case when not (${namesThem.join(' or ')}) then 1 end) as came_blanked`,
    `${FILE_INDEX} as file, count(*) as found, count(case when _is_removed then 1 end) as removed`,
    `bool_or(${[`not ${USABLE}`, ...faults].join(' or ')}) as had_faults`,
    ...erasable.map(
      (name, index) => `count(case when not _is_removed and ${isErased(source, name)} then 1 end) as erased_${index}`,
    ),
    ...columns.flatMap(({ sign }, index) => (sign ? `bit_or(_sign_${index}) as signs_${index}` : [])),
  ];
  const marked = markedRows(source, { ...rows, from: withFlags(source, rows) }, fn, flagNames(source));
  const sql = `select ${items.join(', ')} from (${judged(source, marked)}) as judged where ${IS_FORGOTTEN} group by ${FILE_INDEX}`;
  const results = await duckdb.run([...steps, ...listSteps(source), { kind: 'query', sql }], signal);
  return new Map(
    results.flatMap(toObjects).map((cells) => {
      const number = (name: string): number => Number(cells[name] ?? 0);
      const counts = {
        removed: number('removed'),
        blanked: number('found') - number('removed'),
        cameBlanked: number('came_blanked') || undefined,
        erased: Object.fromEntries(erasable.map((name, index) => [name, number(`erased_${index}`)])),
        hadFaults: cells['had_faults'] === true || undefined,
      };
      // A doubtful value that is gone needs no convention, unless that decides whom it identifies.
      const signs = columns.map(({ name, definition }, index): [string, number] => [
        name,
        number(`signs_${index}`) & (definition.identifies === undefined ? FIRST_DOUBTFUL_SIGN - 1 : -1),
      ]);
      return [number('file'), { counts, signs: Object.fromEntries(signs.filter(([, bits]) => bits)) }];
    }),
  );
}

/** Over `rowsAfterForgetting`: the list of the identifying columns in which the row had a forgotten person. */
export function erasedIdentifiers(source: ReadSource): string {
  const names = identifiersOf(source).map(
    ({ column }, index) => `case when ${flagOf(index)} then ${fn.literal(column)} end`,
  );
  return fn.filter(fn.array(names), '_each', '_each is not null');
}
