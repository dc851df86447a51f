import { isPattern } from '../../common/names';
import { type ColumnType, isNumeric, parseType } from '../column-types';
import type { ColumnCheck, Sql, TableDefinition } from '../definitions';
import type { Dialect } from '../dialects/dialect';
import { isRealMember } from '../sql/table-sql';
import { type Problems, severityProblems, unknownNames } from '../validity/problems';
import type { CheckDefinition, CheckKind } from './check';

const NAMED_VALUES = 8;

export function isColumnCheck(check: object): check is ColumnCheck {
  return 'column' in check && !['sql', 'failingRows', 'actual', 'expected'].some((option) => option in check);
}

const patternText = (pattern: string | RegExp): string =>
  isPattern(pattern) ? `${pattern.ignoreCase ? '(?i)' : ''}${pattern.source}` : pattern;

/** What JavaScript calls the values that a column can be compared with. */
function valueKindOf(declared: ColumnType): string {
  const type = parseType(declared);
  return isNumeric(type) ? 'number' : type.kind === 'boolean' ? 'boolean' : 'string';
}

export function* columnCheckProblems(table: TableDefinition, check: ColumnCheck): Problems {
  const { column, required, values, min, max, unique, pattern } = check;
  const names = [column].flat();
  const type = table.columns[names[0] ?? '']?.type;
  yield* unknownNames('column', names, Object.keys(table.columns));
  yield* severityProblems(check);
  const isOfValues = [values, min, max, pattern].some((rule) => rule !== undefined);
  if (names.length === 0 || (!isOfValues && unique !== true && required !== true))
    yield 'it needs a column, and values, min, max, required, unique or pattern.';
  if (names.length > 1 && isOfValues) yield 'several columns can only be required or unique.';
  const listed: readonly unknown[] = Array.isArray(values) ? values : [];
  if (values !== undefined && listed.length === 0) yield 'values must be a list of at least one.';
  if (type === undefined) return;
  if (pattern !== undefined && type !== 'string') yield `a pattern needs text, and the column is ${type}.`;
  const compared = [...listed, min, max].filter((value) => value !== undefined);
  for (const value of compared.filter((each) => typeof each !== valueKindOf(type)))
    yield `${JSON.stringify(value)} must be a ${valueKindOf(type)}, since the column is ${type}. Nulls always pass.`;
  for (const value of compared.filter((each): each is number => typeof each === 'number' && !Number.isFinite(each)))
    yield `nothing can be compared with ${value}. Give a finite number, or leave it out.`;
}

/** A check for each rule of a valid column check. */
export function checksOfColumn(table: TableDefinition, check: ColumnCheck): CheckDefinition[] {
  const { column, required, values, min, max, unique, pattern, severity } = check;
  const names = [column].flat();
  const type = table.columns[names[0] ?? '']?.type ?? 'string';
  const literal = (value: string | number | boolean, fn: Dialect): string =>
    /^(?:date|timestamp|float)$/.test(type) ? fn.cast(fn.literal(value), type) : fn.literal(value);
  const holding =
    (condition: (value: string, fn: Dialect) => string): Sql =>
    ({ table: relation, fn }) =>
      `select * from ${relation(table.name)} where not (${condition(fn.identifier(names[0] ?? ''), fn)}) and ${isRealMember(table, fn)}`;
  // Both engines rank NaN above every number, and a file's least and greatest values may leave it out.
  const comparing = (condition: (value: string, fn: Dialect) => string): Sql =>
    holding(
      (value, fn) => `${/^(?:float|double)$/.test(type) ? `not isnan(${value}) and ` : ''}${condition(value, fn)}`,
    );
  const repeated: Sql = ({ table: relation, fn }) => {
    const list = names.map((name) => fn.identifier(name));
    const counted = [...list.map((name) => `${name} is not null`), isRealMember(table, fn)].join(' and ');
    return `select ${list.join(', ')}, count(*) as _times from ${relation(table.name)} where ${counted} group by ${list.join(', ')} having count(*) > 1`;
  };
  const rules: ([rule: string, failingRows: Sql, kind?: CheckKind] | false)[] = [
    values !== undefined && [
      `is one of ${values.length > NAMED_VALUES ? `${values.length} values` : values.join(', ')}`,
      comparing((value, fn) => `${value} in (${values.map((each) => literal(each, fn)).join(', ')})`),
    ],
    min !== undefined && [`is at least ${min}`, comparing((value, fn) => `${value} >= ${literal(min, fn)}`)],
    max !== undefined && [`is at most ${max}`, comparing((value, fn) => `${value} <= ${literal(max, fn)}`)],
    pattern !== undefined && [
      `matches ${patternText(pattern)}`,
      holding((value, fn) => fn.matches(value, `^(?:${patternText(pattern)})$`)),
    ],
    required === true && [
      'is never null',
      holding((_, fn) => names.map((name) => `${fn.identifier(name)} is not null`).join(' and ')),
    ],
    unique === true && ['is unique', repeated, { kind: 'unique', columns: names }],
  ];
  return rules
    .filter((rule) => rule !== false)
    .map(([rule, failingRows, kind = { kind: 'eachRow' }]) => ({
      ...kind,
      table: table.name,
      name: check.name ?? `${names.join(', ')} ${rule}`,
      severity,
      failingRows,
    }));
}
