import { RefineryError } from '../../common/errors';
import { type ForgottenList, hashesOf, readForgotten } from '../../lake/releases/forgotten';
import type { Marks } from '../../modeling/marks';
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

/** The columns of a source or a table that hold the subject's identifier. */
export function identifyingColumns(
  { columns }: { readonly columns: Readonly<Record<string, Marks>> },
  subject: string,
): string[] {
  return Object.keys(columns).filter((name) => columns[name]?.identifies === subject);
}
