// The rule: an amount is repeated unless its own row, with the columns that are grouped by, settles the whole row.
import type { Origin, RowFacts, Rows, Value } from './row-facts';

export interface Repeat {
  /** Such as `sum(orders.amount)`, or a view's column. */
  readonly measure: string;
  /** The inputs whose rows are repeated. */
  readonly repeated: string;
  /** What repeats them. */
  readonly by: Origin;
  /** The join's condition, as far as it equates columns. */
  readonly on: string;
}

export type Call = 'sum' | 'avg' | 'count';
type Cause = Omit<Repeat, 'measure'>;

const rowsOf = (origins: readonly Origin[]): Value[] => origins.flatMap(({ row }) => row);

/** What repeats the rows of these origins within a group, if anything does. */
export function causeOfRepeat(
  facts: RowFacts,
  rows: Rows,
  origins: readonly Origin[],
  groups: readonly Value[],
): Cause | undefined {
  const settled = facts.settledBy([...rowsOf(origins), ...groups]);
  const unsettled = rows.row.filter((value) => !settled.has(value));
  if (unsettled.length === 0) return undefined;
  const loose = rows.origins.filter(({ row }) => {
    const withRow = facts.settledBy([...settled, ...row]);
    return unsettled.some((value) => withRow.has(value));
  });
  const linksOf = (origin: Origin): string[] =>
    facts.links
      .filter(([from, to]) => to.origins.includes(origin) && settled.has(from))
      .filter(([from]) => !from.origins.includes(origin) && from.origins.length > 0)
      .map(([from, to]) => `${from.name} = ${to.name}`);
  const by = loose.find((origin) => linksOf(origin).length > 0) ?? loose[0];
  const repeated = [...new Set(origins.map(({ name }) => name))].join(' and ');
  return by && { repeated, by, on: [...new Set(linksOf(by))].join(' and ') };
}

/** `count(*)` names no input, so it is right if it counts the rows of any one of them, or the values of a join's key. */
function causeOfRepeatedCount(facts: RowFacts, rows: Rows, groups: readonly Value[]): Cause | undefined {
  const counted = [
    // Over two bridges, the pairs of one of them are seldom what is meant.
    ...rows.origins.map(({ kind, row }) => (kind === 'bridge' ? row : [...row, ...groups])),
    ...facts.links.map(([key]) => [key, ...groups]),
    groups,
  ];
  if (counted.some((values) => facts.settles(values, rows.row))) return undefined;
  const main = rows.origins.find(({ kind }) => kind === 'fact') ?? rows.origins[0];
  return main && causeOfRepeat(facts, rows, [main], groups);
}

function causeOfRepeatedSum(facts: RowFacts, rows: Rows, value: Value, groups: readonly Value[]): Cause | undefined {
  const own = causeOfRepeat(facts, rows, value.origins, groups);
  const parts = own ? [] : (value.addends ?? []);
  return own ?? parts.map((part) => causeOfRepeatedSum(facts, rows, part, groups)).find((cause) => cause);
}

/** A column of a `union all` is judged in each branch too, under the groups that the branch supplies. */
function repeatInBranch(facts: RowFacts, call: Call, value: Value, groups: readonly Value[]): Repeat | undefined {
  const { columns = [], branches = [] } = value.origins[0]?.union ?? {};
  const settled = facts.settledBy(groups);
  return branches
    .map((branch) => {
      const own = branch.columns[columns.indexOf(value)];
      const ownGroups = branch.columns.filter((_, index) => settled.has(columns[index] as Value));
      return own?.origins.length ? repeatIn(facts, branch, call, own, facts.withNamed(ownGroups)) : undefined;
    })
    .find((repeat) => repeat);
}

/** Judges one call of `sum`, `avg` or `count`. */
export function repeatIn(
  facts: RowFacts,
  rows: Rows,
  call: Call,
  value: Value | undefined,
  groups: readonly Value[],
): Repeat | undefined {
  const named = (measure: string, cause: Cause | undefined): Repeat | undefined => cause && { measure, ...cause };
  // The average of one value is that value, however often it is repeated.
  if (call === 'avg' && value && facts.settles(groups, [value])) return undefined;
  if (!value || value.origins.length === 0)
    return named(value ? `a ${call} that counts rows` : 'count(*)', causeOfRepeatedCount(facts, rows, groups));
  const inBranch = repeatInBranch(facts, call, value, groups);
  if (inBranch) return inBranch;
  const measure = `${call}(${value.name})`;
  if (call === 'sum') return named(measure, causeOfRepeatedSum(facts, rows, value, groups));
  // To count a column that an outer join looks up is to count the rows that found a match.
  const seekers = call === 'count' ? value.origins.flatMap(({ soughtBy = [] }) => soughtBy) : [];
  return named(measure, causeOfRepeat(facts, rows, value.origins, [...groups, ...seekers]));
}
