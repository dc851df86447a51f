/** A value that rests on fewer rows than this is drawn faintly. */
export const FEW_ROWS = 5;

/** One row of an answer, for one charted column. */
export interface Point {
  readonly x: string | number;
  readonly y: number | null;
  readonly series: string;
  /** The rows that it rests on, out of those of its group. Undefined where that is not known. */
  readonly count: number | undefined;
  readonly of: number | undefined;
  /** Whether the value is that count itself. */
  readonly isCount: boolean;
}

export const unique = <T>(values: readonly T[]): T[] => [...new Set(values)];

export const isThin = ({ y, count, isCount }: Point): boolean =>
  y !== null && !isCount && (count ?? Infinity) < FEW_ROWS;
