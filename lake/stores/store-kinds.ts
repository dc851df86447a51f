import { RefineryError } from '../../common/errors';
import type { Scratch } from '../../common/scratch';
import { FolderStore } from './folder-store';
import { schemeOf } from './locations';
import type { Store } from './store';

/** A store that may hold connections. */
export type OpenStore = Store & { close?(): void };

/** A kind of store, and what the rest of Refinery may assume of it. */
export interface StoreKind {
  /** Its name in a message. */
  readonly name: string;
  /** The schemes of its locations. A plain path has the empty scheme. */
  readonly schemes: readonly string[];
  /** What a location looks like, for a message. */
  readonly example: string;
  /** Its locations are paths of this machine, so reading a file downloads nothing. */
  readonly isLocal: boolean;
  /** Athena and Glue jobs can read it. */
  readonly isReadByAthena: boolean;
  open(scratch: Scratch): Promise<OpenStore>;
}

/** To add a store, implement `Store` in a new file and add a row here. */
const STORE_KINDS: readonly StoreKind[] = [
  {
    name: 'this machine',
    schemes: [''],
    example: 'a folder',
    isLocal: true,
    isReadByAthena: false,
    open: () => Promise.resolve(new FolderStore()),
  },
  {
    name: 'S3',
    schemes: ['s3', 's3a', 's3n'],
    example: 's3://bucket/prefix',
    isLocal: false,
    isReadByAthena: true,
    // Imported on first use, because the AWS SDK is slow to load.
    open: async (scratch) => new (await import('./s3/s3-store')).S3Store(scratch),
  },
];

/** For a message: "a folder or s3://bucket/prefix". */
export const LOCATION_EXAMPLES: string = STORE_KINDS.map(({ example }) => example).join(' or ');

/** The names of the stores that are not on this machine, for a message. */
export const REMOTE_STORE_NAMES: string = STORE_KINDS.filter(({ isLocal }) => !isLocal)
  .map(({ name }) => name)
  .join(' or ');

function findStoreKind(location: string): StoreKind | undefined {
  const scheme = schemeOf(location);
  return STORE_KINDS.find(({ schemes }) => schemes.includes(scheme));
}

/** Whether a location is a path, or a URL with the scheme of a store and a bucket. */
export function isKnownLocation(location: string): boolean {
  const kind = findStoreKind(location);
  if (!kind) return false;
  return kind.isLocal || /^[^/]+\/\/[^/]/.test(location);
}

/** Throws for a scheme that no store has. */
export function storeKindOf(location: string): StoreKind {
  const kind = findStoreKind(location);
  if (kind) return kind;
  throw new RefineryError(
    'configuration',
    `Refinery has no store for ${schemeOf(location)}://, so it cannot reach ${location}. Use ${LOCATION_EXAMPLES}.`,
  );
}
