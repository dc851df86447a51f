// Decides which rows of a keyed source are kept. Only the files that share a key with a changed one are read.
import { type CandidateFile, compareRows, type KeyedSource, withKeysOf } from './compare-rows';
import { UNDATED } from '../files/deliveries';
import { mayHaveKeysOf, writeKeyHashes } from './key-hashes';
import { mayShareKeys } from './key-ranges';
import { columnsToResolve } from './placeholders';
import type { ReadContext } from './read-context';
import {
  countDropped,
  type Deduplication,
  type DroppedRows,
  type FileProfile,
  type IndexedFile,
  type SourceIndex,
  usableRowsOf,
} from './source-index';
import type { ReadSource } from './stored-source';
import { hasTruncates } from './truncates';

export interface DeduplicatedSource {
  readonly files: readonly IndexedFile[];
  /** Whether this run found the same key in two files. */
  readonly sharesKeys: boolean;
}

function profilesOf(files: readonly CandidateFile[]): FileProfile[] {
  return files.map(({ profile }) => profile);
}

/** Every row of such a file has a newer one, so adding files changes nothing for it. */
function isFullySuperseded(profile: FileProfile, dropped: DroppedRows | undefined): boolean {
  return dropped?.superseded === usableRowsOf(profile);
}

/** A snapshot keeps rows only while it is the newest, and has deleted rows only once it is not. */
function isSnapshotOutOfDate({ profile, rank }: CandidateFile, dropped: DroppedRows, newestRank: string): boolean {
  return rank === newestRank ? (dropped.deleted ?? 0) > 0 : countDropped(dropped) < usableRowsOf(profile);
}

/** The files whose earlier result cannot be trusted, whatever keys the new files have. */
function changedFiles(
  { source, newestRank }: KeyedSource,
  files: readonly CandidateFile[],
  gone: readonly IndexedFile[],
): CandidateFile[] {
  const mayShareKeysWithGone = mayShareKeys(gone.filter((file) => !isFullySuperseded(file, file.dropped)));
  const comeOrGone = [...gone, ...profilesOf(files.filter(({ earlier }) => !earlier))];
  const isTruncatedAnew = comeOrGone.some(hasTruncates);
  return files.filter((file) => {
    if (!file.earlier) return true;
    const { dropped } = file.earlier;
    if (isTruncatedAnew && !isFullySuperseded(file.profile, dropped)) return true;
    // Any file may hold the value that a kept placeholder stands for, even under another key.
    const keepsRows = countDropped(dropped) < usableRowsOf(file.profile);
    if (comeOrGone.length > 0 && keepsRows && columnsToResolve(source, [file.profile]).length > 0) return true;
    // The rows that replaced this file's rows may have gone.
    if (dropped.superseded + dropped.duplicate > 0 && mayShareKeysWithGone(file.profile)) return true;
    return source.arrives === 'snapshots' && isSnapshotOutOfDate(file, dropped, newestRank);
  });
}

/** `gone` are the files of the last release that were removed, rewritten or given another rank. */
export async function deduplicate(
  context: ReadContext,
  source: ReadSource,
  layouts: SourceIndex['layouts'],
  candidates: readonly CandidateFile[],
  gone: readonly IndexedFile[],
): Promise<DeduplicatedSource> {
  const newestRank = candidates.reduce((newest, { rank }) => (rank > newest ? rank : newest), UNDATED);
  const keyed = { source, layouts, newestRank };
  const files = source.key?.length ? candidates.filter(({ profile }) => usableRowsOf(profile) > 0) : [];

  const changed = new Set(changedFiles(keyed, files, gone));
  const others = files.filter((file) => !changed.has(file) && !isFullySuperseded(file.profile, file.earlier?.dropped));
  const rivalsOf = (some: readonly CandidateFile[], among: readonly CandidateFile[]): Promise<CandidateFile[]> =>
    mayHaveKeysOf(context, keyed, some, among, ({ profile }) => profile);
  // The affected files are counted again. That takes all rows of their keys, which further files may have.
  const rivals = await rivalsOf([...changed], others);
  const sharing = await withKeysOf(context, keyed, [...changed], rivals);
  const affected = new Set([...changed, ...sharing]);
  const unaffected = others.filter((other) => !affected.has(other));
  // A truncate drops rows of every key, so its file is needed even if it shares none.
  const truncating = rivals.filter(({ profile }) => hasTruncates(profile));
  const needed = new Set([...affected, ...truncating, ...(await rivalsOf(sharing, unaffected))]);
  const needsOldValues = columnsToResolve(source, profilesOf([...affected])).length > 0;
  const toRead = files.filter((file) => needsOldValues || needed.has(file));
  const { results, sharesKeys } = await compareRows(context, keyed, toRead, affected);
  // A file whose rows were ruled out by hashes counts too: its range met that of a changed one.
  const mayShare = mayShareKeys(profilesOf([...affected]));
  const compared = new Set([...needed, ...rivals]);
  const inRange = files.filter((file) => compared.has(file) || (file.profile.keyHashes && mayShare(file.profile)));
  const hashes = await writeKeyHashes(context, keyed, inRange);

  const nothingDropped: Deduplication = {
    dropped: { superseded: 0, duplicate: 0, deleted: source.arrives ? 0 : undefined },
  };
  const indexed = candidates.map((file) => {
    const result = affected.has(file) ? results.get(file) : file.earlier;
    const keyHashes = hashes.get(file.profile.file.location) ?? file.profile.keyHashes;
    return { ...file.profile, keyHashes, rank: file.rank, ...(result ?? nothingDropped) };
  });
  return { files: indexed, sharesKeys };
}
