import { RefineryError } from '../../common/errors';
import type { Store, StoredDocument } from '../stores/store';

/** The version of every JSON document that Refinery stores. docs/formats.md describes them. */
export const FORMAT_VERSION = 2;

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

export function decodeDocument<Content>(location: string, { bytes }: StoredDocument): Content {
  let parsed: { formatVersion?: unknown } | null = null;
  try {
    parsed = JSON.parse(bytes.toString()) as typeof parsed;
  } catch {
    // Reported below, with the other forms of damage.
  }
  const { formatVersion, ...content }: { formatVersion?: unknown } = parsed ?? {};
  if (typeof formatVersion !== 'number') {
    throw new LostDocument(`${location} is damaged or was not written by Refinery. Restore it from a backup.`);
  }
  if (formatVersion > FORMAT_VERSION) {
    throw new RefineryError(
      'input',
      `${location} has format version ${formatVersion}, and this Refinery reads up to ${FORMAT_VERSION}. Upgrade Refinery.`,
    );
  }
  return content as Content;
}

export async function readDocument<Content>(store: Store, location: string): Promise<Content | undefined> {
  const stored = await store.read(location);
  return stored && decodeDocument<Content>(location, stored);
}

/** A store lives for one run, and so does what is remembered of it. */
const remembered = new WeakMap<Store, Map<string, Promise<unknown>>>();

function memoryOf(store: Store): Map<string, Promise<unknown>> {
  return remembered.get(store) ?? (remembered.set(store, new Map()).get(store) as Map<string, Promise<unknown>>);
}

/** A document that never changes once written, so each store fetches it once. */
export async function requireDocument<Content>(store: Store, location: string): Promise<Content> {
  const memory = memoryOf(store);
  const content = memory.get(location) ?? readDocument(store, location);
  memory.set(location, content);
  try {
    if ((await content) === undefined) throw new LostDocument(`${location} is missing. Restore it from a backup.`);
    return (await content) as Content;
  } catch (error) {
    memory.delete(location);
    throw error;
  }
}

export async function writeDocument(store: Store, location: string, content: object): Promise<void> {
  await store.write(location, encodeDocument(content));
  memoryOf(store).set(location, Promise.resolve(content));
}
