import type { SourceLimits } from '../judge/limits';
import type { IndexedFile } from '../rows/source-index';
import type { ReadSource } from '../rows/stored-source';
import type { DeliveryDifference } from './differences';

/** A source in the last release beside the same source in this run. Each rule of `compareSource` looks at this. */
export interface Comparison {
  readonly source: ReadSource;
  /** Empty before the first release, when every delivery is new. */
  readonly before: readonly IndexedFile[];
  readonly now: readonly IndexedFile[];
  readonly deliveries: readonly DeliveryDifference[];
  /** The incoming files of all deliveries. A warning is about these, so it is not repeated on later nights. */
  readonly incoming: ReadonlySet<IndexedFile>;
  readonly limits: SourceLimits;
}
