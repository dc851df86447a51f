import { RefineryError } from '../../common/errors';
import { findNamed, foldName } from '../../common/names';
import type { SourceDefinition } from '../../modeling/sources';
import { isFeedColumn } from '../feeds/presets';

/** Whether a dotted path leads into the value of this name. */
export function leadsInto(path: string, name: string): boolean {
  const steps = path.split('.');
  return steps.some((_, count) => count > 0 && foldName(steps.slice(0, count).join('.')) === foldName(name));
}

/** The names into which an object was flattened: `after.id` and `after.name`, or else `after_id` and `after_name`. */
export function flattenedFrom(steps: readonly string[], names: readonly string[]): string[] {
  const object = steps.join('.');
  const dotted = names.filter((name) => leadsInto(name, object));
  return dotted.length > 0 ? dotted : names.filter((name) => leadsInto(name.replaceAll('_', '.'), object));
}

function eitherCouldBe(file: string, names: readonly (string | undefined)[], column: string): RefineryError {
  return new RefineryError(
    'input',
    `${file} has both "${names[0]}" and "${names[1]}", and either could be the column ${column}. Rename or drop one.`,
  );
}

/** Finds a source's columns among the names that a file uses. */
export class ColumnMatcher {
  private readonly byFoldedName = new Map<string, string>();
  /** Declared columns that start with an underscore. Only a name that does so too is one of them, so `id` is never `_id`. */
  private readonly underscored = new Map<string, string>();
  private readonly seen = new Map<string, string | undefined>();
  private readonly bars = new Map<string, string[][]>();

  /** The aliases that may also lead into a struct, a map or a JSON object, each as its steps. */
  readonly paths: readonly (readonly string[])[];

  constructor(private readonly source: SourceDefinition) {
    const aliases = Object.values(source.columns).flatMap((column) => column.aliases ?? []);
    this.paths = aliases.map((alias) => alias.split('.')).filter((steps) => steps.length > 1 && steps.every(foldName));
    const columns = Object.keys(source.columns);
    // A preset keeps its own spellings, such as `_change_type`. Any other goes to a declared `change_type` first.
    for (const column of columns.filter(isFeedColumn)) {
      for (const name of [column, ...this.aliasesOf(column)]) this.seen.set(name, column);
      for (const alias of this.aliasesOf(column)) this.byFoldedName.set(foldName(alias), column);
    }
    const declared = columns.filter((column) => !isFeedColumn(column));
    for (const column of declared) {
      for (const alias of this.aliasesOf(column)) this.byFoldedName.set(foldName(alias), column);
    }
    for (const column of declared)
      (column.startsWith('_') ? this.underscored : this.byFoldedName).set(foldName(column), column);
  }

  /** The declared column that a name stands for. */
  columnOf(name: string): string | undefined {
    if (!this.seen.has(name)) {
      const underscored = name.trimStart().startsWith('_') ? this.underscored.get(foldName(name)) : undefined;
      this.seen.set(name, underscored ?? this.byFoldedName.get(foldName(name)));
    }
    return this.seen.get(name);
  }

  /** What the paths lead to, by alias. `step` finds one part of a value by its name. */
  follow<Value>(root: Value, step: (value: Value, name: string) => Value | undefined): [string, Value][] {
    return this.paths.flatMap((steps) => {
      const found = steps.reduce<Value | undefined>(
        (value, name) => (value === undefined ? value : step(value, name)),
        root,
      );
      return found === undefined ? [] : [[steps.join('.'), found]];
    });
  }

  /** The position in `names` of each declared column that is there. Throws if two names fit one column. */
  match(names: readonly string[], file: string): Map<string, number> {
    const positions = new Map<string, number>();
    names.forEach((name, position) => {
      const column = this.columnOf(name);
      if (column === undefined) return;
      const rival = names[positions.get(column) ?? -1];
      if (rival !== undefined && this.isOutranked(name, rival, column)) return;
      if (rival !== undefined && !this.isOutranked(rival, name, column))
        throw eitherCouldBe(file, [rival, name], column);
      positions.set(column, position);
    });
    return positions;
  }

  /**
   * The positions in `names` of each declared column that is there, in the order to try them: its aliases as they are
   * declared, and then a value that one of them leads into. Throws if nothing says which of two names comes first.
   */
  inTurn(names: readonly string[], file: string): Map<string, number[]> {
    const rivals = new Map<string, number[]>();
    names.forEach((name, position) => {
      const column = this.columnOf(name);
      if (column !== undefined) rivals.set(column, [...(rivals.get(column) ?? []), position]);
    });
    for (const [column, positions] of rivals) {
      if (positions.length === 1) continue;
      const found = positions.map((position) => ({ position, name: names[position] as string }));
      const isHolder = ({ name }: { name: string }): boolean => found.some((path) => leadsInto(path.name, name));
      const meant = found.filter(({ name }) => !found.some((rival) => this.yieldsTo(name, rival.name, column)));
      const ranked = meant
        .filter((each) => !isHolder(each))
        .map((each) => ({ ...each, rank: this.rankOf(each.name, column) }));
      const ranks = new Set(ranked.map(({ rank }) => rank));
      if (ranked.length > 1 && (ranks.has(-1) || ranks.size < ranked.length))
        throw eitherCouldBe(
          file,
          ranked.map(({ name }) => name),
          column,
        );
      const ordered = [...ranked.sort((first, second) => first.rank - second.rank), ...meant.filter(isHolder)];
      rivals.set(
        column,
        ordered.map(({ position }) => position),
      );
    }
    return rivals;
  }

  /**
   * The paths that bar an alias in a row that has one of them. `after` bars `before.name`, if `after.name` comes
   * first: an update that empties a field must not bring back its old value.
   */
  barsOf(name: string): readonly (readonly string[])[] {
    const known = this.bars.get(name);
    if (known) return known;
    const column = this.columnOf(name) ?? '';
    const rank = this.rankOf(name, column);
    const own = (this.aliasesOf(column)[rank] ?? name).split('.');
    const earlier = this.aliasesOf(column).slice(0, Math.max(0, rank));
    const bars = earlier
      .map((alias) => alias.split('.'))
      .filter((steps) => steps.length > 1 && steps.length === own.length && steps.at(-1) === own.at(-1))
      .map((steps) => steps.slice(0, steps.findIndex((step, index) => step !== own[index]) + 1));
    this.bars.set(name, bars);
    return bars;
  }

  /** Whether some text under this name means null. */
  meansNull(name: string, text: string): boolean {
    const { nullValues = this.source.nullValues ?? [] } = this.source.columns[this.columnOf(name) ?? ''] ?? {};
    return ['', '\\N', ...nullValues].includes(text.trim());
  }

  /** Whether a path has to be looked for in JSON text, since none of a file's names gives its column plainly. */
  needsJson(path: string, names: readonly string[]): boolean {
    return !names.some((name) => this.columnOf(name) === this.columnOf(path) && !leadsInto(path, name));
  }

  /** The paths that lead into one of these cells of a CSV file. */
  pathsInto(names: readonly string[]): string[] {
    return this.paths
      .map((steps) => steps.join('.'))
      .filter((path) => names.some((name) => leadsInto(path, name)) && this.needsJson(path, names));
  }

  private aliasesOf(column: string): readonly string[] {
    return this.source.columns[column]?.aliases ?? [];
  }

  /** Which of a column's aliases a name is, or -1. */
  private rankOf(name: string, column: string): number {
    const aliases = this.aliasesOf(column);
    return aliases.indexOf(findNamed(aliases, name, (alias) => alias) ?? '');
  }

  /** Of names that differ only in case, the one that is declared just so wins. */
  private yieldsTo(name: string, rival: string, column: string): boolean {
    const isExact = (each: string): boolean => each === column || this.aliasesOf(column).includes(each);
    const differsInCase = name.toLowerCase() === rival.toLowerCase();
    return differsInCase || isFeedColumn(column)
      ? isExact(rival) && !isExact(name)
      : this.isOutranked(name, rival, column);
  }

  /** Beside `id` itself, `_id` is another column. `ID`, or an alias, might be the one that is meant. */
  private isOutranked(name: string, rival: string, column: string): boolean {
    const isAlias = this.source.columns[column]?.aliases?.some((alias) => foldName(alias) === foldName(name));
    return rival.toLowerCase() === column && name.toLowerCase() !== column && !isAlias;
  }
}
