import { readDocument } from './documents';
import { layout, RELEASE_ID } from './layout';
import { relativeLocation } from './locations';
import type { Manifest } from './manifest';
import { mapInParallel } from './parallel';
import type { Releases } from './releases';
import { type Lease, LEASE_FILE, readVerification } from './run-documents';

const KEPT_REPORTS = 30;

const ID = `(?<run>${RELEASE_ID.source})`;
/** What DuckDB, Spark and Refinery write into a version's folder. */
const OUR_FILE = String.raw`(?:rows/)?(?:(?:[^/]+=[^/]*/)*\.?part-[^/]*\.parquet(?:\.crc)?|_source\.json|\.?_SUCCESS(?:\.crc)?|_temporary/.*)`;
const VERSION_FILE = new RegExp(
  `^(?<version>(?:_(?:intermediate|keys|sources|rejects)/)?[a-z][a-z0-9_]*/${ID}-[0-9a-f]{6})/${OUR_FILE}$`,
);
const MANIFEST_FILE = new RegExp(String.raw`^_releases/${ID}(?:\.verified)?\.json$`);
const REPORT_FILE = new RegExp(String.raw`^_reports/${ID}\.(?:json|html)$`);
const RUN_FILE = new RegExp(`^_runs/${ID}/`);
/** A write that was killed before its rename. */
const DRAFT_FILE = new RegExp(String.raw`^(?:_[a-z]+/|.*/(?=\d{8}T))\.?${ID}(?:[^/]*/\.)?[^/]*\.[0-9a-f]{8}\.tmp$`);

function pathsOf(manifest: Manifest): (string | undefined)[] {
  return [
    ...Object.values(manifest.tables).map((table) => table.path),
    ...Object.values(manifest.sources).flatMap((source) => [source.path, source.rejectsPath]),
  ];
}

/** The leases of other runs that may still be going, by run. */
async function liveLeases(releases: Releases, endedRun: string): Promise<Map<string, Lease>> {
  const live = new Map<string, Lease>();
  for (const { location } of await releases.store.list(releases.locate(layout.runs))) {
    const run = RUN_FILE.exec(relativeLocation(releases.root, location))?.groups?.['run'];
    if (run === undefined || run === endedRun || !location.endsWith(`/${run}/${LEASE_FILE}`)) continue;
    const lease = await readDocument<Lease>(releases.store, location);
    if (lease && Date.parse(lease.expiresAt) > Date.now()) live.set(run, lease);
  }
  return live;
}

/** A Glue catalog that this run does not publish to still shows the release that was last verified in it. */
async function releasesShownInGlue(releases: Releases, history: readonly string[]): Promise<string[]> {
  const verified = await mapInParallel(history, async (release) => ({
    release,
    ...(await readVerification(releases, release)),
  }));
  const oldestFirst = verified
    .filter(({ catalog }) => catalog?.startsWith('glue://'))
    .sort((first, second) => Date.parse(first.verifiedAt ?? '') - Date.parse(second.verifiedAt ?? ''));
  return [...new Map(oldestFirst.map(({ catalog, release }) => [catalog, release])).values()];
}

/**
 * Keeps the newest releases, and deletes the files of older ones and of dead attempts. It deletes only names that
 * Refinery gives.
 */
export async function sweep(
  releases: Releases,
  keep: number,
  endedRun: string,
  catalogLocations: readonly string[],
): Promise<void> {
  // The order matters. A run that wrote a listed file either still has its lease, or has committed by the time the
  // pointer is read.
  const paths = (await releases.store.list(releases.root)).map((file) =>
    relativeLocation(releases.root, file.location),
  );
  const leases = await liveLeases(releases, endedRun);
  let pointer = await releases.pointer();
  if (pointer.history.length > keep) {
    const read = [...leases.values()].flatMap((lease) => lease.reads);
    pointer = await releases.trim(keep, [...read, ...(await releasesShownInGlue(releases, pointer.history))]);
  }
  const manifests = await mapInParallel(pointer.history, (release) => releases.manifest(release));

  const usedVersions = new Set([
    ...manifests.flatMap(pathsOf),
    ...Object.values(pointer.keys).map((keyMap) => keyMap.path),
    ...catalogLocations.map((location) => relativeLocation(releases.root, location)),
  ]);
  const reported = new Set(paths.flatMap((path) => REPORT_FILE.exec(path)?.groups?.['run'] ?? []));
  const keptReports = new Set([...[...reported].slice(-KEPT_REPORTS), ...pointer.history]);

  // A reader may have found a release in the moment before it was withdrawn, so its lease runs out in its own time.
  const wasWithdrawn = paths.includes(layout.manifest(endedRun)) && !pointer.history.includes(endedRun);
  const isLeased = (run: string): boolean => leases.has(run) || (wasWithdrawn && run === endedRun);

  const isGarbage = (path: string): boolean => {
    const match = [VERSION_FILE, MANIFEST_FILE, REPORT_FILE, RUN_FILE, DRAFT_FILE].find((pattern) =>
      pattern.test(path),
    );
    const { run = '', version } = match?.exec(path)?.groups ?? {};
    if (!match || isLeased(run)) return false;
    if (match === MANIFEST_FILE) return !pointer.history.includes(run);
    if (match === REPORT_FILE) return !keptReports.has(run);
    // The rejects of the run that just ended stay even if it failed, since they say why.
    if (match === VERSION_FILE)
      return !usedVersions.has(version) && !(path.startsWith('_rejects/') && run === endedRun);
    return true;
  };
  const garbage = paths.filter(isGarbage);
  await releases.store.remove(garbage.map((path) => releases.locate(path)));
}
