// What is known of a query's rows: which values settle which others. These are its functional dependencies.
import type { TableKind } from '../../modeling/definitions';

/** A column, a computed value, or the identity of an input's row. It stays the same object all the way up the plan. */
export interface Value {
  /** What a message calls it. */
  readonly name: string;
  /** The rows that its amount comes from. A condition, such as the `when` of a `case`, gives no amount. */
  readonly origins: readonly Origin[];
  /** For a total: the values that are added up in it. */
  readonly addends?: readonly Value[];
  /** A number of a fact that is no key, or an amount computed from one. */
  readonly isMeasure?: boolean;
}

/** Where rows come from: one use of an input, a grouping or an unnest. */
export interface Origin {
  readonly name: string;
  readonly kind: TableKind | 'source' | 'derived' | 'elements';
  readonly row: readonly Value[];
  /** Its unique keys. Empty where none is known. */
  readonly keys: (readonly Value[])[];
  /** The rows that look this one up in an outer join. */
  soughtBy?: readonly Value[];
  /** For a `union all`: its columns, and the rows that it puts together. */
  union?: { readonly columns: readonly Value[]; readonly branches: readonly Rows[] };
}

/** What an operator gives. */
export interface Rows {
  readonly columns: readonly Value[];
  /** The values that tell its rows apart. */
  readonly row: readonly Value[];
  readonly origins: readonly Origin[];
}

export function newValue(name: string, ...origins: Origin[]): Value {
  return { name, origins };
}

export function originsOf(values: readonly Value[]): Origin[] {
  return [...new Set(values.flatMap(({ origins }) => origins))];
}

interface Dependency {
  readonly from: readonly Value[];
  readonly to: readonly Value[];
}

/** What a constant depends on. */
const ALWAYS = newValue('always');

/** Filled from the leaves of a plan upwards. What holds of an operator's input holds of its output too. */
export class RowFacts {
  private readonly dependencies: Dependency[] = [];
  private readonly byValue = new Map<Value, Dependency[]>();
  /** The pairs of values that joins equate. */
  readonly links: (readonly [Value, Value])[] = [];
  /** The dimension whose member a value names. */
  readonly labels = new Map<Value, Origin>();

  add(from: readonly Value[], to: readonly Value[]): void {
    const dependency = { from: from.length > 0 ? from : [ALWAYS], to };
    this.dependencies.push(dependency);
    for (const value of dependency.from) {
      if (!this.byValue.has(value)) this.byValue.set(value, []);
      this.byValue.get(value)?.push(dependency);
    }
  }

  /** Every value that is the same wherever these are. */
  settledBy(values: readonly Value[]): Set<Value> {
    const settled = new Set([ALWAYS, ...values]);
    // A set's loop also visits what is added during it.
    for (const value of settled)
      for (const { from, to } of this.byValue.get(value) ?? [])
        if (from.every((part) => settled.has(part))) for (const next of to) settled.add(next);
    return settled;
  }

  settles(from: readonly Value[], to: readonly Value[]): boolean {
    const settled = this.settledBy(from);
    return to.every((value) => settled.has(value));
  }

  /** To group or filter by a member's name means that member. A join on a name does not, since namesakes multiply it. */
  withNamed(values: readonly Value[]): Value[] {
    return values.flatMap((value) => [value, ...(this.labels.get(value)?.row ?? [])]);
  }

  /** Adds facts that hold only while `judge` runs. */
  supposing<Result>(judge: () => Result): Result {
    const [dependencies, links] = [this.dependencies.length, this.links.length];
    const result = judge();
    for (const { from } of this.dependencies.splice(dependencies))
      for (const value of from) this.byValue.get(value)?.pop();
    this.links.length = links;
    return result;
  }
}
