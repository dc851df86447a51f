import { RefineryError } from '../common/errors';
import type { Notice } from '../common/notices';
import { totalBytes } from '../lake/parquet/written-table';
import { unlessLost } from '../lake/releases/documents';
import type { Releases } from '../lake/releases/releases';
import type { Skip, SourceRecord } from '../lake/releases/source-record';
import type { SourceFile } from '../lake/stores/store';
import { compareSource, lastingNotices, toComparison } from './compare/compare-source';
import { asIfForgotten } from './compare/differences';
import { deliveriesOf, UNDATED } from './files/deliveries';
import { ColumnMatcher } from './files/match-columns';
import { openFiles } from './files/open-files';
import type { Gaps } from './files/opened-file';
import { type PinContext, pinFiles } from './files/pin-files';
import { pinToRelease, type ReleaseSource } from './files/pin-to-release';
import { fileChoiceOf } from './files/release-files';
import { columnProblems, gapsOf } from './files/review-columns';
import { skipDeliveries } from './files/skipped-deliveries';
import { deliveryPathOf } from './files/table-files';
import { judgeDeliveries, type Judgement, type LastSource } from './judge/judge-deliveries';
import type { SourceLimits } from './judge/limits';
import { readingRulesOf, sourceFingerprint } from './reading-rules';
import { readCheckpoints } from './rows/checkpoints';
import { computedChangeNotices } from './rows/computed-changes';
import { hasJustForgotten, withErasedColumn } from './rows/forgetting';
import type { OpenedSource } from './rows/opened-source';
import type { ReadContext } from './rows/read-context';
import { readSource } from './rows/read-source';
import {
  findReusable,
  NOTHING_REUSABLE,
  preferUnpublished,
  type Reusable,
  withCheckpoints,
} from './rows/reusable-profiles';
import { type IndexedFile, readIndex, type SourceIndex } from './rows/source-index';
import { changesOf, essentialColumns, type ReadSource, timeColumnOf } from './rows/stored-source';
import type { ReadOptions } from './values/conventions';

export interface ValidationContext
  extends Omit<ReadContext, 'store'>, Pick<PinContext, 'listCatalogSource' | 'pinRelease' | 'previews'> {
  readonly options: ReadOptions & SourceLimits & { readonly force?: boolean };
  /** The location of each source. */
  readonly locations: Readonly<Record<string, string>>;
  /** The lake with the last release, where that is not the one written to. Every file is then read again. */
  readonly published?: Releases | undefined;
  /** The last release's records. A file that has not changed since is not read again. */
  readonly earlier?: Readonly<Record<string, SourceRecord>> | undefined;
  /** In a pinned preview: the release of `earlier`, whose files are read in place of today's. Null if there is none. */
  readonly pinnedTo?: string | null | undefined;
  /** A failed run's records. They only spare reading: every file is still judged against the last release. */
  readonly unpublished?: Readonly<Record<string, SourceRecord>> | undefined;
}

/** Finishes reading a source. */
export type Reader = () => Promise<SourceRecord>;

/** Looks at the columns of all files that have rows, whether they are new or not. */
function allColumnProblems({ source, files, reusable, opened }: OpenedSource): string[] {
  const matcher = new ColumnMatcher(source);
  const gaps = new Map<string, Gaps | undefined>();
  for (const [location, { profile }] of reusable.files) if (profile.read > 0) gaps.set(location, profile.gaps);
  for (const each of opened) if (each.hasRows) gaps.set(each.file.location, gapsOf(source, each, matcher));
  const withRows = files
    .filter(({ location }) => gaps.has(location))
    .map((file) => ({ file, gaps: gaps.get(file.location) }));
  const mayDeletesLack = (column: string): boolean =>
    changesOf(source)?.deleted !== undefined && !essentialColumns(source).includes(column);
  return columnProblems(source, withRows, mayDeletesLack);
}

function undatedProblems({ source, files, deliveries }: OpenedSource): string[] {
  const order = changesOf(source)?.order ?? [];
  const time = timeColumnOf(source);
  const isDeliveryTime = (name: string): boolean => source.derived[name]?.from === 'deliveredAt';
  const ordersByDelivery = isDeliveryTime(order[0] ?? '');
  const needsTimes = ordersByDelivery || (source.isVersioned && (time === undefined || isDeliveryTime(time)));
  // DMS gives the files of a first load no date. Their rows come before all others anyway.
  const isFirstLoad = ({ path }: SourceFile): boolean => order.length > 0 && /(?:^|\/)LOAD[\dA-F]{8}\./.test(path);
  const undated = files.find((file, index) => deliveries[index]?.at === UNDATED && !isFirstLoad(file));
  if (!needsTimes || !undated) return [];
  const what = ordersByDelivery ? 'changes' : 'versions';
  return [
    `its ${what} need each delivery's time, and the path ${undated.path} shows none. Set the source's deliveredAt.`,
  ];
}

/** The guesses about a source as a whole, which hold for as long as its files stay. */
function isGuess({ code }: Notice): boolean {
  return code === 'decimal-mark-guessed' || code === 'delivery-order-guessed';
}

/** A guess is a warning in the run that first makes it, and `info` after that. */
function unlessToldBefore(guess: Notice, last: LastSource | undefined): Notice {
  const wasTold = isGuess(guess) && last?.record.notices.some(({ message }) => message === guess.message);
  return wasTold ? { ...guess, level: 'info' } : guess;
}

/** The files that a run reads of a source, and what the last release had. */
interface ListedSource {
  readonly source: ReadSource;
  readonly location: string;
  readonly files: readonly SourceFile[];
  readonly skips: readonly Skip[];
  readonly skippedPaths: ReadonlySet<string>;
  readonly notices: readonly Notice[];
  readonly last: LastSource | undefined;
  /** The files are the last release's own, in a pinned preview. */
  readonly isOfRelease?: boolean;
}

/** A retained copy that stands in for a file of the release is no new delivery. */
function withFilesMoved({ record, index }: LastSource, files: readonly SourceFile[]): LastSource {
  const byPath = new Map(files.map((file) => [file.path, file]));
  const moved = index?.files.map((each) => ({ ...each, file: byPath.get(each.file.path) ?? each.file }));
  return { record, index: index && moved && { ...index, files: moved } };
}

async function listSourceFiles(validation: ValidationContext, defined: ReadSource): Promise<ListedSource> {
  const { releases, published = releases, options, pinnedTo } = validation;
  const location = validation.locations[defined.name] ?? '';
  const record = validation.earlier?.[defined.name];
  const pinned: ReleaseSource = await (pinnedTo === undefined
    ? pinFiles(validation, defined, location)
    : pinToRelease(validation, defined, location, pinnedTo, record));
  const { source } = pinned;
  const last = record && { record, index: await unlessLost(readIndex(published, record)) };
  if (last && pinned.isOfRelease) {
    const skipping = { skips: last.record.skips ?? [], skippedPaths: new Set<string>() };
    return { ...pinned, ...skipping, location, last: withFilesMoved(last, pinned.files) };
  }
  const { files, skips, notices } = skipDeliveries(source, pinned.files, record?.skips, options);
  if (files.length === 0 && skips.length > 0)
    throw new RefineryError('input', `--skip leaves no file of ${location} to read. Mend the delivery instead.`);
  const paths = new Set(files.map(({ path }) => path));
  const skippedPaths = new Set(pinned.files.map(({ path }) => path).filter((path) => !paths.has(path)));
  return { source, location, files, skips, skippedPaths, notices: [...pinned.notices, ...notices], last };
}

/** The release was published from its own files, perhaps with other limits. Only reading them by other rules can be at fault. */
function judge(
  { source, location, last, isOfRelease }: ListedSource,
  index: SourceIndex,
  limits: SourceLimits,
): Judgement {
  const judgement = judgeDeliveries({ source, location, index, last, limits });
  const isAsPublished =
    isOfRelease && last?.index?.rules === index.rules && last.index.files.length === index.files.length;
  return isAsPublished ? { ...judgement, notices: [] } : judgement;
}

/** The last release's record of a source whose files and rules are the same. The limits may be others, so it is judged again. */
function reusedRecord(
  listed: ListedSource,
  record: SourceRecord,
  index: SourceIndex,
  limits: SourceLimits,
): SourceRecord {
  const { source, last } = listed;
  const { notices: objections, accepts } = judge(listed, index, limits);
  const guesses = record.notices.filter(isGuess).map((guess) => unlessToldBefore(guess, last));
  const lasting = lastingNotices(toComparison(source, index.files, index.files, limits));
  return {
    ...record,
    accepts,
    fileChoice: fileChoiceOf(source),
    replacedCopies: undefined,
    notices: [...objections, ...guesses, ...lasting, ...listed.notices],
  };
}

/** The last release's files, unless they are all read again or the source's definition has changed since. */
function filesUnderSameDefinition({ source, rules, reusable, last }: OpenedSource): readonly IndexedFile[] {
  if (!last?.index || !reusable.index) return [];
  const files = last.index.files.map(({ file }) => file);
  const isSame = last.record.fingerprint === sourceFingerprint(source, rules, files, last.record.skips ?? []);
  return isSame ? last.index.files : [];
}

async function readAndJudge(
  context: ReadContext,
  listed: ListedSource,
  opened: OpenedSource,
  limits: SourceLimits,
): Promise<SourceRecord> {
  const { source, location, skips, skippedPaths, last } = listed;
  const { index, stored, guesses } = await readSource(context, opened);
  const { notices: objections, accepts } = judge(listed, index, limits);
  // The user knows that the rows of a skipped delivery are gone.
  const before = last?.index?.files.filter(({ file }) => !skippedPaths.has(file.path)) ?? [];
  const comparison = toComparison(withErasedColumn(source), asIfForgotten(before, index.files), index.files, limits);
  const differences = await compareSource(context, index, comparison);
  // Another model that blanks its rows leaves no count of them.
  const isBlankedByOwner = source.publishedBy !== undefined && hasJustForgotten(source, stored, last?.record);
  const changedValues = await computedChangeNotices(context, source, index, filesUnderSameDefinition(opened));
  const files = index.files.map(({ file }) => file);
  return {
    location,
    fingerprint: sourceFingerprint(source, index.rules, files, skips),
    files: files.length,
    bytes: totalBytes(files),
    ...stored,
    accepts,
    skips: skips.length > 0 ? skips : undefined,
    fileChoice: fileChoiceOf(source),
    notices: [
      ...objections,
      ...guesses.map((guess) => unlessToldBefore(guess, last)),
      ...differences.filter(({ code }) => !isBlankedByOwner || code !== 'column-emptied'),
      ...changedValues,
      ...listed.notices,
    ],
  };
}

/** Lists a source and opens its new files. Returns what is wrong, or how to finish reading it. */
export async function prepareSource(
  validation: ValidationContext,
  defined: ReadSource,
): Promise<Reader | readonly string[]> {
  const { releases, published, options } = validation;
  const listed = await listSourceFiles(validation, defined);
  const { source, files, skips, last } = listed;
  const rules = readingRulesOf(source, options);
  const reusableOf = async (record: SourceRecord | undefined): Promise<Reusable> =>
    record && !options.force && !published ? findReusable(validation, source, record, rules, files) : NOTHING_REUSABLE;
  const ofLast = await reusableOf(last?.record);
  const { index } = ofLast;
  if (index && ofLast.isIndexCurrent && last?.record.fingerprint === sourceFingerprint(source, rules, files, skips))
    return () => Promise.resolve(reusedRecord(listed, last.record, index, options));

  const ofEarlierRuns = preferUnpublished(ofLast, await reusableOf(validation.unpublished?.[source.name]));
  const toRead = files.filter((file) => !ofEarlierRuns.files.has(file.location));
  const checkpoints = await readCheckpoints(validation, source.name, rules, toRead);
  const reusable = await withCheckpoints(validation, source.name, ofEarlierRuns, checkpoints, toRead);
  const context = { ...validation, store: releases.store };
  const deliveryPaths = files.map((file) => deliveryPathOf(file, source));
  const deliveries = deliveriesOf(deliveryPaths, source, options);
  const toOpen = files.filter((file) => !reusable.files.has(file.location));
  const { opened, problems: unreadable } = await openFiles(context, source, toOpen);
  const openedSource = { source, rules, files, deliveries, reusable, opened, last };
  const problems = [...unreadable, ...allColumnProblems(openedSource), ...undatedProblems(openedSource)];
  return problems.length > 0 ? problems : () => readAndJudge(context, listed, openedSource, options);
}
