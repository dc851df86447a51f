// A sketch is a few numbers that show, without reading two files, whether they have rows in common (MinHash).
import type { Dialect } from '../../modeling/dialects/dialect';
import { internalSql } from '../../modeling/dialects/internal-sql';
import type { Cell } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { changesOf } from './stored-source';

/** Each mask puts the hashes of a file's rows in another order. The sketch holds the first hash of each order. */
const MASKS = [
  0x0a3c59e1d27b4, 0x1f86b2c94e05d, 0x25d1e7a38c96f, 0x4b7094f6a1c38, 0x5ec92b0d73fa1, 0x6314d8b5f926e, 0x89af6e3217cd0,
  0x9c5b01f8e4a37, 0xa2e7c46b9d183, 0xd03d7a9c58e2b, 0xe768f5d20b49c, 0xf9b21347c6f75,
];

export interface Sketch {
  /** Sketches can be compared only if this is the same: the engine, and the names and types of what it hashed. */
  readonly basis: string;
  readonly least: readonly number[];
  /** Roughly a third of the rows or more repeat another. */
  readonly isRepetitive?: true | undefined;
}

/** What tells one row of a source from another: its key or, with no key or in a change feed, all of its values. */
export function identityOf(source: SourceDefinition): readonly string[] {
  return source.key?.length && !changesOf(source) ? source.key : Object.keys(source.columns);
}

export function identityHash(source: SourceDefinition, fn: Dialect): string {
  return internalSql(fn).shortHash(identityOf(source), source.columns);
}

/** Aggregates over a column that holds `identityHash`. */
export function sketchItems(hash: string, fn: Dialect): string[] {
  const least = MASKS.map((mask, index) => `min(${internalSql(fn).xor(hash, String(mask))}) as sketch_${index}`);
  return [...least, `approx_count_distinct(${hash}) < 0.7 * count(${hash}) as is_repetitive`];
}

export function toSketch(basis: string, counts: Readonly<Record<string, Cell>>): Sketch | undefined {
  if (counts['sketch_0'] === null) return undefined;
  const least = MASKS.map((_, index) => Number(counts[`sketch_${index}`]));
  return { basis, least, isRepetitive: counts['is_repetitive'] === true || undefined };
}

/** The sketch of several files together. Undefined if one has none, or another basis. */
export function mergeSketches(sketches: readonly (Sketch | undefined)[]): Sketch | undefined {
  const [first] = sketches;
  if (!first || sketches.some((sketch) => sketch?.basis !== first.basis)) return undefined;
  const leastAt = (index: number): number =>
    sketches.reduce((least, sketch) => Math.min(least, sketch?.least[index] ?? Infinity), Infinity);
  return { basis: first.basis, least: MASKS.map((_, index) => leastAt(index)) };
}

/** For sketches of one basis: whether the `later` rows lack one of the `earlier` ones. False proves nothing. */
export function surelyLacksSome(earlier: Sketch | undefined, later: Sketch | undefined): boolean {
  return earlier?.least.some((least, index) => (later?.least[index] ?? Infinity) > least) ?? false;
}

/** A test of whether a sketch shows a row of one of these. False proves nothing. */
export function surelySharesRowsWith(
  sketches: readonly (Sketch | undefined)[],
): (sketch: Sketch | undefined) => boolean {
  const hashesOf = (sketch: Sketch | undefined): string[] =>
    sketch?.least.map((least, index) => `${sketch.basis} ${index} ${least}`) ?? [];
  const known = new Set(sketches.flatMap(hashesOf));
  return (sketch) => hashesOf(sketch).some((hash) => known.has(hash));
}

/** How much of the `earlier` rows the `later` ones most likely hold. */
export function likelyOverlap(
  earlier: Sketch | undefined,
  later: Sketch | undefined,
): 'all' | 'some' | 'none' | 'unknown' {
  if (!earlier || earlier.basis !== later?.basis) return 'unknown';
  const pairs = earlier.least.map((least, index) => [least, later.least[index] ?? Infinity] as const);
  if (!pairs.some(([before, now]) => before === now)) return 'none';
  return surelyLacksSome(earlier, later) ? 'some' : 'all';
}
