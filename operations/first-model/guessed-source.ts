import type { SourceDefinition } from '../../modeling/sources';
import type { TotalRows } from './find-totals';
import type { KeyGuess } from './guess-key';

export interface GuessedSource {
  readonly source: SourceDefinition;
  readonly location: string;
  readonly guess: KeyGuess;
  readonly totals: TotalRows | undefined;
  readonly rows: number;
  readonly notes: readonly string[];
}
