// The versions of a source whose rows have the time of their delivery, such as daily snapshots. Those up to some
// delivery may be stored, and then stand in for every file up to it.
import { fingerprint } from '../../common/fingerprint';
import { declaredColumns, perFile } from '../../engines/relations';
import { locateFile } from '../../lake/files/data-file';
import type { StoredVersions } from '../../lake/releases/source-record';
import {
  SIGHTING,
  VALID_FROM,
  VALID_TO,
  versionColumns,
  type VersionsInput,
  versionsSql,
} from '../../modeling/history';
import type { Step } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { timeOfRank } from '../files/deliveries';
import { columnsFingerprint } from '../reading-rules';
import { allRowsOf, fileRowSteps } from './file-rows';
import type { QueryContext } from './read-context';
import { type IndexedFile, type SourceIndex, usableRowsOf } from './source-index';
import { asRead, rankOfRow } from './stored-source';

/** Raise this when `versionsSql` gives other rows, or when they are stored in another form. */
const STORED_VERSIONS_FORMAT = 1;

/** One use of `versions`, over some files of its source. */
export interface History {
  readonly source: SourceDefinition;
  readonly index: SourceIndex;
  readonly input: VersionsInput;
}

/** Oldest first. An empty delivery counts, since it ends the members of a snapshot. */
export function deliveryTimesOf({ files }: SourceIndex): string[] {
  return [...new Set(files.flatMap(({ rank }) => timeOfRank(rank) ?? []))].sort();
}

function isAfter({ rank }: IndexedFile, time: string): boolean {
  return (timeOfRank(rank) ?? '') > time;
}

/** The history as it was when the delivery of this time was the newest. */
export function historyUpTo(history: History, time: string): History {
  const files = history.index.files.filter((file) => !isAfter(file, time));
  return { ...history, index: { ...history.index, files } };
}

/** A hash of all that the versions depend on. Engines store timestamps differently, so each reads only its own. */
export function historyId({ engine }: QueryContext, { source, index, input }: History): string {
  const files = index.files.map(({ file, conventions, rank }) => [file, conventions, rank]);
  const rules = [STORED_VERSIONS_FORMAT, engine.name, index.rules, columnsFingerprint(source.columns)];
  return fingerprint(rules, input.tracked, files);
}

/** The stored versions that were made from the very files that the source now has up to their time. */
export function findStored(
  context: QueryContext,
  history: History,
  stored: readonly StoredVersions[] = [],
): StoredVersions | undefined {
  return stored.find(({ id, upTo }) => id === historyId(context, historyUpTo(history, upTo)));
}

/** A stored version is one sighting that lasts to its end. One that is still open lasts until the next delivery. */
function storedSightingsSql({ engine }: QueryContext, { source }: History, scan: string, next: string | null): string {
  const fn = engine.dialect;
  const typed = declaredColumns(versionColumns(source)).map(
    ({ name, type }) => `${fn.cast(fn.identifier(name), type)} as ${fn.identifier(name)}`,
  );
  const columns = Object.keys(source.columns).map((name) => fn.identifier(name));
  const until = `coalesce(${VALID_TO}, ${fn.cast(fn.literal(next), 'timestamp')})`;
  return `select ${columns.join(', ')}, ${VALID_FROM}, 0, false, ${until} from (select ${typed.join(', ')} from ${scan}) as typed`;
}

/** Steps that offer the versions under `name`. With `stored`, they read only the files that were delivered after it. */
export function deliveredVersionSteps(
  context: QueryContext,
  history: History,
  stored: StoredVersions | undefined,
  name: string,
): Step[] {
  const { source, index, input } = history;
  const fn = context.engine.dialect;
  const files = index.files.filter((file) => usableRowsOf(file) > 0 && (!stored || isAfter(file, stored.upTo)));
  const ranks = files.map(({ rank }) => rank);
  const deliveryTimes = deliveryTimesOf(index);
  const timeAfter = new Map<string | null, string | undefined>(
    deliveryTimes.map((time, place) => [time, deliveryTimes[place + 1]]),
  );
  const times = ranks.map(timeOfRank);
  const nextTimes = times.map((time) => timeAfter.get(time) ?? null);
  const items = [
    ...Object.keys(source.columns).map((column) => fn.identifier(column)),
    `${perFile(times, 'timestamp', fn)} as ${SIGHTING.at}`,
    `${rankOfRow(source, ranks, fn)} as ${SIGHTING.rank}`,
    `false as ${SIGHTING.isDelete}`,
    `${perFile(nextTimes, 'timestamp', fn)} as ${SIGHTING.nextAt}`,
  ];
  const [rows, scan] = [`_rows_of_${name}`, `_stored_${name}`];
  const steps = fileRowSteps(context, asRead(source, true), index.layouts, files.map(allRowsOf), rows);
  const selects = [`select ${items.join(', ')} from ${rows}`];
  if (stored) {
    steps.push({ kind: 'scan', name: scan, files: stored.files.map((file) => locateFile(context.releases, file)) });
    selects.push(storedSightingsSql(context, history, scan, timeAfter.get(stored.upTo) ?? null));
  }
  const sightings = `(${selects.join(' union all ')}) as sightings`;
  return [...steps, { kind: 'view', name, sql: versionsSql(source, input, sightings, fn) }];
}
