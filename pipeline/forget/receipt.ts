// The record that people were forgotten. It holds hashes and counts, and never a value.
import { readDocument, writeDocument } from '../../lake/releases/documents';
import { Releases } from '../../lake/releases/releases';
import type { SourceRecord } from '../../lake/releases/source-record';
import { joinLocation } from '../../lake/stores/locations';
import type { Store } from '../../lake/stores/store';
import type { ForgottenModel, HashedPeople } from '../../workflows/contract';
import type { StepContext } from '../context';

export const BEYOND_REACH: readonly string[] = [
  'Trusted files, which Refinery never changes.',
  "A bucket's old versions of the deleted files, and any backup or replica.",
  "Athena's query results.",
  'Exports, and whatever else was copied out of the lake.',
  'Values that an earlier error quoted into a remote Temporal history, a log or a webhook.',
];

/** What reading a model's sources left out, for everyone on the list and not only for the newest on it. */
export interface LeftOut {
  readonly sources: Readonly<Record<string, { readonly removed: number; readonly blanked: number }>>;
  /** Those that still hold a forgotten person. */
  readonly trustedFiles: readonly { readonly location: string; readonly rows: number }[];
}

export interface Receipt {
  readonly status: 'forgotten' | 'failed';
  readonly subject: string;
  readonly hashes: readonly string[];
  readonly finishedAt: string;
  readonly models: readonly (ForgottenModel & LeftOut)[];
  readonly beyondReach: readonly string[];
}

export function leftOutOf(records: Readonly<Record<string, SourceRecord>>): LeftOut {
  const applied = Object.entries(records).flatMap(([name, { forgotten }]) =>
    forgotten ? [{ name, ...forgotten }] : [],
  );
  return {
    sources: Object.fromEntries(applied.map(({ name, removed, blanked }) => [name, { removed, blanked }])),
    trustedFiles: applied.flatMap(({ files }) => files),
  };
}

export function readReceipt(store: Store, location: string): Promise<Receipt | undefined> {
  return readDocument<Receipt>(store, location);
}

export async function writeReceipt(
  { releases: { store }, run }: StepContext,
  subject: string,
  { refined, hashes }: HashedPeople,
  outcomes: readonly ForgottenModel[],
): Promise<{ receipt: string }> {
  const models = await Promise.all(
    outcomes.map(async (outcome) => {
      const manifest = await new Releases(store, refined, outcome.model).manifestIfAny(outcome.release ?? null);
      return { ...outcome, ...leftOutOf(manifest?.sources ?? {}) };
    }),
  );
  const receipt = joinLocation(refined, `_receipts/${run.release}.json`);
  await writeDocument(store, receipt, {
    status: models.some(({ error }) => error) ? 'failed' : 'forgotten',
    subject,
    hashes,
    finishedAt: new Date().toISOString(),
    models,
    beyondReach: BEYOND_REACH,
  } satisfies Receipt);
  return { receipt };
}
