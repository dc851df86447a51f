import { RefineryError } from '../../common/errors';
import { type ForgottenList, hashesOf, readForgotten } from '../../lake/releases/forgotten';
import type { SourceDefinition } from '../../modeling/sources';
import type { StepContext } from '../context';

/** Everyone of one subject who is on the list of the forgotten. */
export interface ForgottenPeople {
  readonly subject: string;
  readonly hashes: readonly string[];
  readonly list: ForgottenList;
}

export async function readForgottenPeople({ releases, run }: StepContext, subject: string): Promise<ForgottenPeople> {
  const list = await readForgotten(releases.store, run.settings.refined);
  const hashes = hashesOf(list, subject);
  if (list && hashes.length > 0) return { subject, hashes, list };
  throw new RefineryError('input', `No ${subject} has been forgotten in ${run.settings.refined}.`);
}

export function identifyingColumns({ columns }: SourceDefinition, subject: string): string[] {
  return Object.keys(columns).filter((name) => columns[name]?.identifies === subject);
}
