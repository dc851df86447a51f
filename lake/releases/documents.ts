import { RefineryError } from '../../common/errors';
import type { Store, StoredDocument } from '../stores/store';
import { type DocumentKind, documentKindAt } from './document-kinds';

/** The version of every JSON document that Refinery stores. docs/reference/formats.md describes them. */
export const FORMAT_VERSION = 3;

/** Nobody reads a larger document by eye, and each night fetches several. */
const INDENTED_UP_TO = 64 * 1024;

/** A document that should be there is not, or cannot be read. */
export class LostDocument extends RefineryError {
  constructor(message: string) {
    super('input', message);
  }
}

/** For what the lake can do without: undefined in place of a lost document. */
export function unlessLost<Content>(reading: Promise<Content>): Promise<Content | undefined> {
  return reading.catch((error: unknown) => {
    if (error instanceof LostDocument) return undefined;
    throw error;
  });
}

export function encodeDocument(content: object): Buffer {
  const document = { formatVersion: FORMAT_VERSION, ...content };
  const compact = JSON.stringify(document);
  return Buffer.from(`${compact.length > INDENTED_UP_TO ? compact : JSON.stringify(document, null, 1)}\n`);
}

function damaged(location: string, detail = ''): LostDocument {
  return new LostDocument(`${location} is damaged or was not written by Refinery${detail}. Restore it from a backup.`);
}

function parseJson(bytes: Buffer): { formatVersion?: unknown } | null {
  try {
    return JSON.parse(bytes.toString()) as object | null;
  } catch {
    return null;
  }
}

function upgrade(location: string, kind: DocumentKind | undefined, content: object): object {
  try {
    return kind?.upgrade?.(content as never) ?? content;
  } catch (error) {
    // The conversion met a field that is missing, or of another type.
    throw error instanceof TypeError ? damaged(location) : error;
  }
}

/** A document in the present format, whichever it was stored in. Its location says which schema it must fit. */
export function decodeDocument<Content>(location: string, { bytes }: StoredDocument): Content {
  const { formatVersion, ...stored } = parseJson(bytes) ?? {};
  if (typeof formatVersion !== 'number') throw damaged(location);
  if (formatVersion > FORMAT_VERSION) {
    throw new RefineryError(
      'input',
      `${location} has format version ${formatVersion}, and this Refinery reads up to ${FORMAT_VERSION}. Upgrade Refinery.`,
    );
  }
  const kind = documentKindAt(location);
  const content = formatVersion < FORMAT_VERSION ? upgrade(location, kind, stored) : stored;
  const issue = kind?.schema?.safeParse(content).error?.issues[0];
  if (issue) throw damaged(location, ` (${issue.path.join('.')}: ${issue.message})`);
  return content as Content;
}

export async function readDocument<Content>(store: Store, location: string): Promise<Content | undefined> {
  const stored = await store.read(location);
  return stored && decodeDocument<Content>(location, stored);
}

/** Documents by store and location. A store lives for one run, and so does its cache. */
const caches = new WeakMap<Store, Map<string, Promise<unknown>>>();

function cacheOf(store: Store): Map<string, Promise<unknown>> {
  const cache = caches.get(store) ?? new Map<string, Promise<unknown>>();
  caches.set(store, cache);
  return cache;
}

/** A document that never changes once written, so each store fetches it once. */
export async function requireDocument<Content>(store: Store, location: string): Promise<Content> {
  const cache = cacheOf(store);
  const content = cache.get(location) ?? readDocument(store, location);
  cache.set(location, content);
  try {
    if ((await content) === undefined) throw new LostDocument(`${location} is missing. Restore it from a backup.`);
    return (await content) as Content;
  } catch (error) {
    cache.delete(location);
    throw error;
  }
}

export async function writeDocument(store: Store, location: string, content: object): Promise<void> {
  await store.write(location, encodeDocument(content));
  cacheOf(store).set(location, Promise.resolve(content));
}
