import { RefineryError } from '../modeling/errors';
import type { Store, StoredDocument } from './store';

/** The version of every JSON document that Refinery stores. docs/formats.md describes them. */
export const FORMAT_VERSION = 1;

export function encodeDocument(content: object): Buffer {
  return Buffer.from(`${JSON.stringify({ formatVersion: FORMAT_VERSION, ...content }, null, 1)}\n`);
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
    throw new RefineryError(
      'input',
      `${location} is damaged or was not written by Refinery. Restore it from a backup.`,
    );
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

export async function requireDocument<Content>(store: Store, location: string): Promise<Content> {
  const content = await readDocument<Content>(store, location);
  if (content === undefined) throw new RefineryError('input', `${location} is missing. Restore it from a backup.`);
  return content;
}

export function writeDocument(store: Store, location: string, content: object): Promise<void> {
  return store.write(location, encodeDocument(content));
}
