// The input and result of the workflow that forgets people. It is told hashes, and never the values.
import type { RunFailure, RunRequest, StepReport } from './contract';

export const FORGET_WORKFLOW = 'forgetPeople';

/** The people to forget, as the list of one Refined location hashes them. */
export interface HashedPeople {
  readonly refined: string;
  /** The hash of the empty text. It shows that `hashes` were made with the list's own key. */
  readonly keyCheck: string;
  readonly hashes: readonly string[];
}

export interface ForgetRequest {
  readonly subject: string;
  /** One entry for each Refined location of `models`. */
  readonly people: readonly HashedPeople[];
  readonly models: readonly RunRequest[];
}

/** What became of one model. */
export interface ForgottenModel {
  readonly model: string;
  readonly refined: string;
  /** The release that was published without the people. */
  readonly release?: string | undefined;
  readonly droppedReleases: readonly string[];
  readonly deletedFiles: number;
  readonly scannedFiles: number;
  /** The warnings of the run that published the release, and what the purge leaves to the user. */
  readonly warnings: readonly string[];
  /** Why the people are not yet forgotten in this model. */
  readonly error?: RunFailure | undefined;
}

/** A failed workflow carries it as the first detail of its failure. */
export interface ForgetResult {
  readonly status: 'forgotten' | 'failed';
  readonly models: readonly ForgottenModel[];
  /** The location of the receipt in each Refined location. */
  readonly receipts: readonly string[];
  readonly steps: readonly StepReport[];
  readonly error?: RunFailure | undefined;
}
