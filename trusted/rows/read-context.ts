import type { Engine } from '../../engines/engine';
import type { Releases } from '../../lake/releases/releases';
import type { TextContext } from '../text/text-file';

export interface ReadContext extends TextContext {
  readonly engine: Engine;
  /** Reads what the run's engine cannot. */
  readonly duckdb: Engine;
  readonly releases: Releases;
  /** Names the folders that this attempt writes. */
  readonly version: string;
}
