import type { SourceFile } from '../../lake/stores/store';
import type { Delivery } from '../files/deliveries';
import type { OpenedFile } from '../files/opened-file';
import type { LastSource } from '../judge/judge-deliveries';
import type { Reusable } from './reusable-profiles';
import type { ReadSource } from './stored-source';

/** A source whose new files have been opened, and not yet read. */
export interface OpenedSource {
  readonly source: ReadSource;
  readonly rules: string;
  readonly files: readonly SourceFile[];
  /** The delivery of each file. */
  readonly deliveries: readonly Delivery[];
  readonly reusable: Reusable;
  /** The files that are not reusable. */
  readonly opened: readonly OpenedFile[];
  readonly last: LastSource | undefined;
}
