import type { Engine } from '../../engines/engine';
import type { Releases } from '../../lake/releases/releases';
import type { TextContext } from '../text/text-file';

/** What it takes to query a source that has been read. */
export interface QueryContext {
  readonly engine: Engine;
  readonly releases: Releases;
}

/** What it takes to read a source's files. */
export interface ReadContext extends QueryContext, TextContext {
  /** Reads what the run's engine cannot. */
  readonly duckdb: Engine;
  /** Names the folders that this attempt writes. */
  readonly buildId: string;
}
