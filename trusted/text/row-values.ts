// Finds each declared column's value in a parsed row, and counts what the user has to hear of.
import { counted } from '../../common/format';
import { type ColumnMatcher, flattenedFrom, leadsInto } from '../files/match-columns';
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
  private readonly flatBars = new Map<string, string[]>();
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
    const blanks = new Set<string>();
    const shape = names.join('\0');
    for (const [column, positions] of this.turnsOf(names, shape)) {
      const offered = positions.map((position) => entries[position] as [string, unknown]);
      const isWrapper = (name: string): boolean =>
        offered.length > 1 && offered.some(([path]) => leadsInto(path, name));
      const hasValue = (name: string, value: unknown): boolean =>
        offered.length > 1 ? !this.isEmpty(name, value) : !isNothing(value);
      const mayGive = (name: string): boolean => !this.isBarred(row, name, shape) && !isWrapper(name);
      const found = offered.find(([name, value]) => hasValue(name, value) && mayGive(name));
      // Blank text is passed on, for the column's rules to keep it or to count it.
      const blank = found ? undefined : offered.find(([name, value]) => typeof value === 'string' && mayGive(name));
      if (blank) blanks.add(column);
      values.set(column, (found ?? blank)?.[1] ?? null);
    }
    for (const steps of this.matcher.paths) {
      const alias = steps.join('.');
      const column = this.matcher.columnOf(alias) ?? '';
      if ((blanks.has(column) || isNothing(values.get(column))) && !names.includes(alias)) this.explain(row, steps);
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

  private turnsOf(names: readonly string[], shape: string): Map<string, number[]> {
    const turns = this.turns.get(shape) ?? this.matcher.inTurn(names, this.location);
    if (this.turns.size < MOST_SHAPES_REMEMBERED) this.turns.set(shape, turns);
    return turns;
  }

  private isEmpty(name: string, value: unknown): boolean {
    return typeof value === 'string' ? this.matcher.meansNull(name, value) : isNothing(value);
  }

  private isBarred(row: Row, name: string, shape: string): boolean {
    const bars = this.matcher.barsOf(name);
    if (bars.length === 0) return false;
    if (bars.some((steps) => !this.isEmpty('', steps.reduce<unknown>(partOf, row)))) return true;
    const id = `${name}\0${shape}`;
    const flat = this.flatBars.get(id) ?? bars.flatMap((steps) => flattenedFrom(steps, Object.keys(row)));
    if (this.flatBars.size < MOST_SHAPES_REMEMBERED) this.flatBars.set(id, flat);
    return flat.some((key) => !this.isEmpty(key, row[key]));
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
