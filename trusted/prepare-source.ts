import type { Notice } from '../common/notices';
import { totalBytes } from '../lake/parquet/written-table';
import type { Releases } from '../lake/releases/releases';
import type { SourceRecord } from '../lake/releases/source-record';
import { deliveriesOf, UNDATED } from './files/deliveries';
import { ColumnMatcher } from './files/match-columns';
import { openFiles } from './files/open-files';
import { isListingNotice, type PinContext, pinFiles } from './files/pin-files';
import { type ColumnReview, type Gaps, gapsOf, reviewColumns } from './files/review-columns';
import { deliveryPathOf } from './files/table-files';
import { readingRulesOf, sourceFingerprint } from './reading-rules';
import type { SourceLimits } from './rows/guards';
import type { ReadContext } from './rows/read-context';
import { type OpenedSource, readSource } from './rows/read-source';
import { findReusable, NOTHING_REUSABLE } from './rows/reusable-profiles';
import { pinnedFiles } from './rows/source-index';
import { changesOf, essentialColumns, type ReadSource } from './rows/stored-source';
import type { ReadOptions } from './values/conventions';

export interface ValidationContext
  extends Omit<ReadContext, 'store'>, Pick<PinContext, 'listCatalogSource' | 'pinRelease'> {
  readonly options: ReadOptions & SourceLimits & { readonly force?: boolean };
  /** The location of each source. */
  readonly locations: Readonly<Record<string, string>>;
  /** The lake with the last release, where that is not the one written to. Every file is then read again. */
  readonly published?: Releases | undefined;
  /** The last release's records. A file that has not changed since is not read again. */
  readonly earlier?: Readonly<Record<string, SourceRecord>> | undefined;
}

/** Finishes reading a source. */
export type Reader = () => Promise<SourceRecord>;

/** Judges the columns of all files that have rows, whether they are new or not. */
function reviewAllColumns({ source, files, deliveries, reusable, opened }: OpenedSource): ColumnReview {
  const matcher = new ColumnMatcher(source);
  const gaps = new Map<string, Gaps | undefined>();
  for (const [location, { profile }] of reusable.files) if (profile.read > 0) gaps.set(location, profile.gaps);
  for (const each of opened) if (each.hasRows) gaps.set(each.file.location, gapsOf(source, each, matcher));
  const withRows = files
    .map(({ location }, index) => ({
      location,
      deliveredAt: deliveries[index]?.at ?? UNDATED,
      gaps: gaps.get(location),
    }))
    .filter(({ location }) => gaps.has(location));
  // A file of nothing but deletes may have only their keys.
  const mayAnyLack = (column: string): boolean =>
    changesOf(source)?.deleted !== undefined && !essentialColumns(source).includes(column);
  return reviewColumns(source, withRows, mayAnyLack);
}

function undatedProblems({ source, files, deliveries }: OpenedSource): string[] {
  const [changedAt] = changesOf(source)?.order ?? [];
  const needsTimes = changedAt === undefined ? source.isVersioned : Object.hasOwn(source.derived, changedAt);
  const undated = files.find((_, index) => deliveries[index]?.at === UNDATED);
  if (!needsTimes || !undated) return [];
  const what = changedAt === undefined ? 'versions' : 'changes';
  return [
    `its ${what} need each delivery's time, and the path ${undated.path} shows none. Set the source's deliveredAt.`,
  ];
}

/** The last release's record of a source whose files and rules are the same. */
function reusedRecord(record: SourceRecord, listingNotices: readonly Notice[]): SourceRecord {
  // Its errors were about deliveries that were new then. They were published because the user had lowered the level.
  const stillTrue = record.notices.filter((notice) => notice.level !== 'error' && !isListingNotice(notice));
  return { ...record, notices: [...stillTrue, ...listingNotices] };
}

/** Lists a source and opens its new files. Returns what is wrong, or how to finish reading it. */
export async function prepareSource(
  validation: ValidationContext,
  defined: ReadSource,
): Promise<Reader | readonly string[]> {
  const { releases, published, options } = validation;
  const location = validation.locations[defined.name] ?? '';
  const { source, files, notices: listingNotices } = await pinFiles(validation, defined, location);
  const rules = readingRulesOf(source, options);
  const fingerprint = sourceFingerprint(source, rules, files);
  const record = validation.earlier?.[source.name];
  const mayReuse = record !== undefined && !options.force && !published;
  const reusable = mayReuse ? await findReusable(validation, source.name, record, rules, files) : NOTHING_REUSABLE;
  if (record?.fingerprint === fingerprint && reusable.isIndexCurrent)
    return () => Promise.resolve(reusedRecord(record, listingNotices));

  const context = { ...validation, store: releases.store };
  const deliveryPaths = files.map((file) => deliveryPathOf(file, source));
  const deliveries = deliveriesOf(deliveryPaths, source, options);
  const toOpen = files.filter((file) => !reusable.files.has(file.location));
  const { opened, problems: unreadable } = await openFiles(context, source, toOpen);
  const last = record && { record, files: await pinnedFiles(published ?? releases, record) };
  const openedSource = { source, rules, files, deliveries, reusable, opened, last, limits: options };
  const columns = reviewAllColumns(openedSource);
  const problems = [...unreadable, ...columns.problems, ...undatedProblems(openedSource)];
  if (problems.length > 0) return problems;

  return async () => {
    const read = await readSource(context, openedSource);
    const notices = [...read.notices, ...columns.notices, ...listingNotices];
    return { location, fingerprint, files: files.length, bytes: totalBytes(files), ...read, notices };
  };
}
