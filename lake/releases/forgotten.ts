// The people whom a lake has forgotten. The list serves every model of one Refined location, so a new model cannot bring them back.
import { createHash, randomBytes } from 'node:crypto';
import { RefineryError } from '../../common/errors';
import { joinLocation } from '../stores/locations';
import type { Store } from '../stores/store';
import { decodeDocument, encodeDocument, readDocument } from './documents';

const FILE_NAME = '_forgotten.json';
const MAX_WRITE_TRIES = 20;

export interface ForgottenList {
  /** Random, and never changed. Without it, a hash cannot be compared with a guess. */
  readonly key: string;
  /** By subject: the hashes of the forgotten identifiers, oldest first. A hash is never taken out. */
  readonly subjects: Readonly<Record<string, readonly string[]>>;
}

export const forgottenLocation = (refined: string): string => joinLocation(refined, FILE_NAME);

export const emptyForgottenList = (): ForgottenList => ({ key: randomBytes(32).toString('hex'), subjects: {} });

/** `identifier` is the text that a column's value gives when it is cast to a string. */
export function identifierHash(key: string, identifier: string): string {
  return createHash('sha256').update(`${key}${identifier}`).digest('hex');
}

export function hashesOf(list: ForgottenList | undefined, subject: string): readonly string[] {
  return (list && Object.hasOwn(list.subjects, subject) && list.subjects[subject]) || [];
}

export function withForgotten(list: ForgottenList, subject: string, hashes: readonly string[]): ForgottenList {
  const before = hashesOf(list, subject);
  return { ...list, subjects: { ...list.subjects, [subject]: [...new Set([...before, ...hashes])] } };
}

export function readForgotten(store: Store, refined: string): Promise<ForgottenList | undefined> {
  return readDocument<ForgottenList>(store, forgottenLocation(refined));
}

/** Changes the list by a conditional write, and creates it with a new key if there is none. */
export async function updateForgotten(
  store: Store,
  refined: string,
  change: (list: ForgottenList) => ForgottenList,
): Promise<ForgottenList> {
  const location = forgottenLocation(refined);
  for (let attempt = 0; attempt < MAX_WRITE_TRIES; attempt++) {
    const stored = await store.read(location);
    const list = change(stored ? decodeDocument<ForgottenList>(location, stored) : emptyForgottenList());
    if (await store.replace(location, encodeDocument(list), stored?.etag)) return list;
  }
  throw new RefineryError('conflict', `Other commands keep changing ${location}. Try again.`);
}
