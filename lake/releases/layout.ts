import { randomBytes } from 'node:crypto';
import type { TableKind } from '../../modeling/definitions';

// The paths below `<refined>/<model>/`. A new kind of file also needs an entry in file-kinds.ts.

/** A release id is its run's start time in UTC, then part of the run's id. */
export const RELEASE_ID = /\d{8}T\d{6}Z-[0-9a-f]{8}/;

/** A build id is a release id and six more hex digits. It names the folders that one attempt writes. */
export const BUILD_ID = new RegExp(`${RELEASE_ID.source}-[0-9a-f]{6}`);

/** Up to the end of a build's folder. An unfinished build has a numbered folder below that for each batch. */
const BUILD_PREFIX = new RegExp(String.raw`^_progress/[^/]+/${BUILD_ID.source}/\d+/|^.*?${BUILD_ID.source}/`);

/** An id that no other attempt uses, not even one that timed out and runs on. */
export function newBuildId(release: string): string {
  return `${release}-${randomBytes(3).toString('hex')}`;
}

/** The build in whose folder a stored path lies. */
export function buildIdOf(path: string): string | undefined {
  return BUILD_ID.exec(path)?.[0];
}

/** A file's path below the folder of its build, such as `day=1/part-0.parquet`. */
export function pathInBuild(path: string): string {
  return path.replace(BUILD_PREFIX, '');
}

/** A time in milliseconds, as the start of a release id spells it. */
export function formatRunStart(time: number): string {
  return new Date(time).toISOString().replace(/[-:]|\.\d+/g, '');
}

/** When the run that a path or an id belongs to started, as text that sorts by time. Empty if it belongs to none. */
export function runStartOf(path: string): string {
  return runOf(path)?.split('-')[0] ?? '';
}

/** When a run started, in ISO 8601. */
export function runStartTimeOf(release: string): string {
  return runStartOf(release).replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)/, '$1-$2-$3T$4:$5:');
}

/** The run that a stored path belongs to. */
export function runOf(path: string): string | undefined {
  return RELEASE_ID.exec(path)?.[0];
}

export const LEASE_FILE = 'lease.json';
/** In a key map's folder: a copy of the table's ledger, from which a lost pointer is rebuilt. */
export const LEDGER_FILE = '_ledger.json';

export const layout = {
  pointer: '_current.json',
  localCatalog: '_catalog.json',
  /** Only in a folder lake. */
  notebookFile: 'current.duckdb',
  notebookLock: '.current.duckdb.lock',
  /** The manifest of a preview. It is never in a lake itself, but in the folder that a preview writes to. */
  preview: '_preview.json',
  releases: '_releases',
  manifest: (release: string): string => `_releases/${release}.json`,
  verification: (release: string): string => `_releases/${release}.verified.json`,
  table: (name: string, kind: TableKind, buildId: string): string =>
    `${kind === 'intermediate' ? '_intermediate/' : ''}${name}/${buildId}`,
  icebergManifest: (tablePath: string): string => `${tablePath}/_iceberg/manifest.avro`,
  icebergList: (tablePath: string): string => `${tablePath}/_iceberg/list.avro`,
  /** Written with a snapshot that was built again, whose checksum is not the one that its release recorded. */
  icebergChecksum: (tablePath: string): string => `${tablePath}/_iceberg/checksum`,
  /** An Iceberg table's `location`. `DROP TABLE` deletes all below it, so it holds only what can be written again. */
  icebergLocation: (table: string): string => `_iceberg/${table}`,
  /** Where the metadata file is lost, Trino's `DROP TABLE` takes the parent of this folder for the location. */
  icebergMetadata: (table: string): string => `_iceberg/${table}/metadata`,
  /** Where Refinery 0.2.0 wrote it. */
  formerIcebergMetadata: (table: string): string => `${table}/metadata`,
  slices: (table: string, buildId: string): string => `_slices/${table}/${buildId}`,
  progress: (table: string): string => `_progress/${table}`,
  keys: '_keys',
  keyMap: (table: string, buildId: string): string => `_keys/${table}/${buildId}`,
  source: (name: string, buildId: string): string => `_sources/${name}/${buildId}`,
  retained: (source: string): string => `_retained/${source}`,
  allConverted: (source: string): string => `_copies/${source}`,
  converted: (source: string, buildId: string): string => `_copies/${source}/${buildId}`,
  allRejects: (source: string): string => `_rejects/${source}`,
  rejects: (source: string, buildId: string): string => `_rejects/${source}/${buildId}`,
  replacedTable: (name: string): string => `_replaced/${name}.json`,
  runner: (digest: string): string => `_engine/runner-${digest}.py`,
  runs: '_runs',
  run: (release: string): string => `_runs/${release}`,
  attempt: (kind: 'claim' | 'built', buildId: string): string => `_runs/${runOf(buildId)}/${kind}-${buildId}.json`,
  /** How the paths of a source's checkpoints start. */
  checkpoints: (source: string, release: string): string => `_runs/${release}/read-${source}-`,
  checkpoint: (source: string, buildId: string, portion: number): string =>
    `_runs/${runOf(buildId)}/read-${source}-${buildId}-${portion}.json`,
  reports: '_reports',
  runRecord: (release: string): string => `_reports/${release}.json`,
  report: (release: string): string => `_reports/${release}.html`,
} as const;
