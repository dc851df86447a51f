export type DateOrder = 'dmy' | 'mdy';
export type DecimalMark = 'point' | 'comma';

/** What users can say about their files where the data cannot settle it. */
export interface ReadOptions {
  readonly dateOrder?: DateOrder | undefined;
  readonly decimalMark?: DecimalMark | undefined;
  readonly encoding?: string | undefined;
}
