import { readDocument, unlessLost } from './documents';
import { layout } from './layout';
import type { Releases } from './releases';
import type { RunRecord } from './recorded-run';

/** The records of the last `count` runs to start, in the order in which they ended. */
export async function recentRunRecords(releases: Releases, count: number): Promise<RunRecord[]> {
  const files = (await releases.store.list(releases.locate(layout.reports))).filter((file) =>
    /\/\d{8}T\d{6}Z-[0-9a-f]{8}\.json$/.test(file.location),
  );
  const records = await Promise.all(
    files.slice(-count).map((file) => unlessLost(readDocument<RunRecord>(releases.store, file.location))),
  );
  return records
    .filter((record) => record !== undefined)
    .sort((first, second) => Date.parse(first.endedAt) - Date.parse(second.endedAt));
}

/** The record of a run, by default of the last one to end. */
export async function readRunRecord(releases: Releases, run?: string): Promise<RunRecord | undefined> {
  if (run !== undefined) return unlessLost(readDocument(releases.store, releases.locate(layout.runRecord(run))));
  // Ids order runs only to the second, and by their start.
  return (await recentRunRecords(releases, 3)).at(-1);
}
