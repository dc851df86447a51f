// Finds each declared column's value in a parsed row, and counts what the user has to hear of.
import { counted } from '../../common/format';
import { type ColumnMatcher, leadsInto } from '../files/match-columns';
import { isTypeTag, otherFormGuess } from '../files/other-forms';
import type { Guess } from '../files/opened-file';
import { asObject, partOf, withNestedValues } from './json-values';

const MOST_SHAPES_REMEMBERED = 1000;

type Row = Record<string, unknown>;

const isNothing = (value: unknown): boolean => value === null || value === undefined || value === '';

export function objectAsTextGuess(column: string, count: number): Guess {
  return {
    code: 'object-as-text',
    finding: `column ${column} has a JSON object in ${counted(count, 'row')}, which was kept as text. To read a value inside it, give the column an alias with the path, such as _id.$oid`,
  };
}

/** Whether a value that lacks the next step of a path is of another form, and not just without that field. */
function isOtherForm(value: unknown, step: string): boolean {
  const object = asObject(value);
  if (!object) return value !== '\\N';
  const [tag = '', ...more] = Object.keys(object);
  return more.length === 0 && isTypeTag(step) && isTypeTag(tag) && tag !== 'NULL';
}

export class RowValues {
  private readonly turns = new Map<string, Map<string, number[]>>();
  private readonly otherForms = new Map<string, number>();
  /** The paths that ended at a null in some row, and those that an object lacked. */
  private readonly cutShort = new Set<string>();
  private readonly lacked = new Set<string>();

  constructor(
    private readonly matcher: ColumnMatcher,
    private readonly location: string,
  ) {}

  /** The names that a row offers, and the value of each declared column among them. */
  read(row: Row): { names: string[]; values: Map<string, unknown> } {
    const entries = withNestedValues(row, this.matcher);
    const names = entries.map(([name]) => name);
    const values = new Map<string, unknown>();
    for (const [column, positions] of this.turnsOf(names)) {
      const offered = positions.map((position) => entries[position] as [string, unknown]);
      const isWrapper = (name: string): boolean =>
        offered.length > 1 && offered.some(([path]) => leadsInto(path, name));
      const found = offered.find(([name, value]) => !isNothing(value) && !this.isBarred(row, name) && !isWrapper(name));
      values.set(column, found?.[1] ?? null);
    }
    for (const steps of this.matcher.paths) {
      const alias = steps.join('.');
      if (isNothing(values.get(this.matcher.columnOf(alias) ?? '')) && !names.includes(alias)) this.explain(row, steps);
    }
    return { names, values };
  }

  /** Paths that no row had a chance to show, as `after.name` in a file of deletes. Their columns are not missing. */
  untriedPaths(): string[] {
    return [...this.cutShort].filter((alias) => !this.lacked.has(alias));
  }

  guesses(): Guess[] {
    return [...this.otherForms].map(([alias, count]) => otherFormGuess(alias, count));
  }

  private turnsOf(names: readonly string[]): Map<string, number[]> {
    const shape = names.join('\0');
    const turns = this.turns.get(shape) ?? this.matcher.inTurn(names, this.location);
    if (this.turns.size < MOST_SHAPES_REMEMBERED) this.turns.set(shape, turns);
    return turns;
  }

  private isBarred(row: Row, name: string): boolean {
    return this.matcher.barsOf(name).some((steps) => !isNothing(steps.reduce<unknown>(partOf, row)));
  }

  /** Notes why a path led to nothing. */
  private explain(row: Row, steps: readonly string[]): void {
    const alias = steps.join('.');
    let value: unknown = row;
    for (const step of steps) {
      if (isNothing(value)) return void this.cutShort.add(alias);
      const part = partOf(value, step);
      if (part === undefined) {
        if (value !== row && isOtherForm(value, step))
          this.otherForms.set(alias, (this.otherForms.get(alias) ?? 0) + 1);
        return void this.lacked.add(alias);
      }
      value = part;
    }
  }
}
