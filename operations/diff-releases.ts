// What differs between two published releases, and why: their deliveries and their definitions.
import { RefineryError } from '../common/errors';
import { sumOf } from '../common/groups';
import type { Notice } from '../common/notices';
import { unlessLost } from '../lake/releases/documents';
import { earlierTable, type Manifest } from '../lake/releases/manifest';
import { breakingNotices } from '../lake/releases/release-changes';
import type { Releases } from '../lake/releases/releases';
import type { SourceRecord } from '../lake/releases/source-record';
import { withHiddenAnswers } from '../pipeline/hidden-answers';
import { compareReleases, type Comparison } from '../queries/compare-releases';
import type { Pair } from '../queries/same-values';
import { type DeliveryDifference, differencesOf } from '../trusted/compare/differences';
import { type IndexedFile, readIndex, type SourceIndex } from '../trusted/rows/source-index';
import { chooseTables, type LakeAccess } from './lake-access';

export interface DeliveryChange extends Pick<DeliveryDifference, 'name' | 'change'> {
  /** The rows that were read from it. */
  readonly rowsBefore: number | null;
  readonly rows: number | null;
}

export interface SourceDiff {
  /** Null if a release's list of files is lost. */
  readonly deliveries: readonly DeliveryChange[] | null;
  /** Its files were read by other rules, such as other types or another key. */
  readonly rulesChanged: boolean;
}

export interface ReleaseDiff extends Comparison {
  readonly from: string;
  readonly to: string;
  /** Those that differ. */
  readonly sources: Readonly<Record<string, SourceDiff>>;
  /** The tables whose definition changed, intermediate ones too. */
  readonly redefined: readonly string[];
  /** What breaks readers: tables and columns that are gone or retyped, and keys that were reassigned. */
  readonly breaking: readonly string[];
}

export interface DiffRequest {
  readonly from?: string | undefined;
  readonly to?: string | undefined;
  readonly table?: string | undefined;
  readonly where?: string | undefined;
  readonly sampleRows: number;
}

async function diffSource(releases: Releases, records: Pair<SourceRecord | undefined>): Promise<SourceDiff> {
  const indexOf = (
    record: SourceRecord | undefined,
  ): Promise<Pick<Partial<SourceIndex>, 'rules' | 'files'> | undefined> =>
    record ? unlessLost(readIndex(releases, record)) : Promise.resolve({ files: [] });
  const [was, now] = await Promise.all(records.map(indexOf));
  if (!was?.files || !now?.files) return { deliveries: null, rulesChanged: false };
  const rowsOf = (files: readonly IndexedFile[]): number | null =>
    files.length > 0 ? sumOf(files, ({ read }) => read) : null;
  return {
    deliveries: differencesOf(was.files, now.files).map((delivery) => ({
      name: delivery.name,
      change: delivery.change,
      rowsBefore: rowsOf(delivery.before),
      rows: rowsOf(delivery.now),
    })),
    rulesChanged: was.rules !== undefined && now.rules !== undefined && was.rules !== now.rules,
  };
}

async function diffSources(releases: Releases, [from, to]: Pair<Manifest>): Promise<ReleaseDiff['sources']> {
  const sources: Record<string, SourceDiff> = {};
  for (const name of Object.keys({ ...from.sources, ...to.sources })) {
    if (from.sources[name]?.fingerprint === to.sources[name]?.fingerprint) continue;
    const diff = await diffSource(releases, [from.sources[name], to.sources[name]]);
    if (diff.deliveries?.length !== 0 || diff.rulesChanged) sources[name] = diff;
  }
  return sources;
}

/** What the runs after `from` said of keys, as far as their releases are kept. */
async function keyNoticesSince(releases: Releases, from: Manifest, to: Manifest | undefined): Promise<Notice[]> {
  if (!to || to.release === from.release || to.createdAt < from.createdAt) return [];
  const earlier = await keyNoticesSince(releases, from, await releases.manifestIfAny(to.previous));
  return [...earlier, ...(to.notices ?? []).filter(({ code }) => code === 'keys-reassigned')];
}

/** By default, the current release and the one before it. */
export async function diffReleases(lake: LakeAccess, request: DiffRequest): Promise<ReleaseDiff> {
  const { releases, model } = lake;
  const { table, where, sampleRows } = request;
  if (where !== undefined && table === undefined)
    throw new RefineryError('configuration', '--where filters the rows of one table. Name it with --table.');
  const to = await releases.find(request.to);
  const from = await releases.find(request.from ?? releases.keptBefore(await releases.pointer(), to.release));
  const comparison = await compareReleases(lake, [from, to], {
    tables: table === undefined ? undefined : chooseTables([from, to], table).map(([name]) => name),
    questions: model.questions ?? [],
    sampleRowsOf: () => sampleRows,
    where,
  });
  const redefined = Object.entries(to.tables).filter(([name, { definition, formerNames }]) => {
    const old = earlierTable(from, name, formerNames);
    return old !== undefined && old.definition !== definition;
  });
  const breaking = [...breakingNotices(from, to), ...(await keyNoticesSince(releases, from, to))];
  return {
    from: from.release,
    to: to.release,
    ...comparison,
    answers: sampleRows > 0 ? comparison.answers : await withHiddenAnswers(lake.duckdb, model, comparison.answers),
    sources: await diffSources(releases, [from, to]),
    redefined: redefined.map(([name]) => name),
    breaking: breaking
      .filter(({ subject }) => table === undefined || subject.table === table)
      .map(({ message }) => message),
  };
}
