// Reads what is new of a source, accounts for every row, and stores how to get the kept ones.
import type { Notice } from '../../common/notices';
import type { FileSet } from '../../lake/files/data-file';
import { layout } from '../../lake/releases/layout';
import type { SourceRecord } from '../../lake/releases/source-record';
import { findReplacedCopies, type Replacement } from '../compare/replaced-copies';
import { type Delivery, orderDeliveries, type Ordering, UNDATED } from '../files/deliveries';
import type { Layout } from '../files/opened-file';
import { deliveryPathOf } from '../files/table-files';
import { newestOf } from '../freshness';
import { countMembers } from '../judge/count-members';
import { sourceNotice } from '../source-notice';
import { accountOf, cleanedTextOf, faultsOf } from './account';
import { layoutIdOf } from './batches';
import type { CandidateFile } from './compare-rows';
import { deduplicate } from './deduplicate';
import { forgottenRecordOf, withErasedColumn } from './forgetting';
import { assertNoTies } from './key-doubts';
import type { OpenedSource } from './opened-source';
import { type ProfiledFiles, profileFiles } from './profile-files';
import type { ReadContext } from './read-context';
import { hasRejects, writeRejects } from './rejects';
import type { Reusable } from './reusable-profiles';
import { convertedFilesOf, type FileProfile, type SourceIndex, writeIndex } from './source-index';
import { asRecorded, changesOf, type ReadSource } from './stored-source';

export interface ReadResult {
  readonly index: SourceIndex;
  /** What the source's record says of the reading. */
  readonly stored: Omit<SourceRecord, 'location' | 'fingerprint' | 'files' | 'bytes' | 'notices'>;
  /** What had to be guessed of the source as a whole. */
  readonly guesses: readonly Notice[];
}

/** The list of the source's rejects. The last release's is reused if it is about the same files. */
async function listRejects(
  context: ReadContext,
  source: ReadSource,
  { profiles, readNow }: ProfiledFiles,
  reusable: Reusable,
): Promise<FileSet | undefined> {
  const faulty = profiles.filter(hasRejects);
  if (faulty.length === 0) return undefined;
  const newlyRead = faulty.flatMap(({ file, faults }) => {
    const opened = readNow.get(file.location);
    return opened ? [{ ...opened, faults }] : [];
  });
  const locations = faulty.map(({ file }) => file.location).filter((location) => !readNow.has(location));
  const listedBefore = reusable.index?.files.filter(hasRejects).length;
  if (newlyRead.length === 0 && locations.length === listedBefore) return reusable.rejects;
  const earlier = reusable.rejects && locations.length > 0 ? { path: reusable.rejects.path, locations } : undefined;
  return writeRejects(context, source, newlyRead, earlier);
}

/** The layouts of the files that are read in place. */
function layoutsInUse({ profiles, readNow }: ProfiledFiles, reusable: Reusable): SourceIndex['layouts'] {
  const known = {
    ...reusable.layouts,
    ...Object.fromEntries([...readNow.values()].map((file) => [layoutIdOf(file.layout), file.layout])),
  };
  return Object.fromEntries(
    profiles.flatMap(({ inPlace }) => (inPlace ? [[inPlace.layout, known[inPlace.layout] as Layout]] : [])),
  );
}

function orderFiles(source: ReadSource, profiles: readonly FileProfile[], deliveries: readonly Delivery[]): Ordering {
  const isOneRowPerKey = !profiles.some(({ mayRepeatKeys }, index) => mayRepeatKeys && deliveries[index]?.exactlyAt);
  const paths = profiles.map(({ file }) => deliveryPathOf(file, source));
  return orderDeliveries(paths, deliveries, isOneRowPerKey && source.arrives !== 'snapshots');
}

function toCandidates({ profiles, readNow }: ProfiledFiles, { ranks }: Ordering, reusable: Reusable): CandidateFile[] {
  return profiles.map((profile, index) => {
    const rank = ranks[index] ?? UNDATED;
    const before = readNow.has(profile.file.location) ? undefined : reusable.files.get(profile.file.location);
    return { profile, rank, earlier: before?.rank === rank ? before.deduplication : undefined };
  });
}

/** The order of deliveries matters once two files have the same key, unless the rows carry their own order. */
function orderNotices(source: ReadSource, { doubt }: Ordering, sharesKeys: boolean): Notice[] {
  if (doubt === undefined || changesOf(source) || !(sharesKeys || source.arrives)) return [];
  const finding = `${doubt}. Say where the delivery's time is with the source's deliveredAt`;
  return [sourceNotice('delivery-order-guessed', source.name, finding)];
}

/** Leaves out the retained copies that newer files replace. */
async function withoutReplacedCopies(
  context: ReadContext,
  { source, deliveries, last }: OpenedSource,
  profiled: ProfiledFiles,
  layouts: SourceIndex['layouts'],
): Promise<{ profiled: ProfiledFiles; deliveries: readonly Delivery[]; replacement: Replacement }> {
  const { profiles } = profiled;
  const before = last?.index?.files ?? [];
  const replacement = await findReplacedCopies(context, { source, layouts, profiles, deliveries, before });
  const counts = (_: unknown, index: number): boolean => !replacement.replaced.has(profiles[index] as FileProfile);
  return {
    profiled: { ...profiled, profiles: profiles.filter(counts) },
    deliveries: deliveries.filter(counts),
    replacement,
  };
}

export async function readSource(context: ReadContext, opened: OpenedSource): Promise<ReadResult> {
  const { rules, reusable } = opened;
  const source = withErasedColumn(opened.source);
  const all = await profileFiles(context, opened);
  const layouts = layoutsInUse(all, reusable);
  const { profiled, deliveries, replacement } = await withoutReplacedCopies(
    context,
    { ...opened, source },
    all,
    layouts,
  );
  const rejects = await listRejects(context, opened.source, profiled, reusable);

  const ordering = orderFiles(source, profiled.profiles, deliveries);
  const candidates = toCandidates(profiled, ordering, reusable);
  const unchanged = new Set(candidates.filter(({ earlier }) => earlier).map(({ profile }) => profile.file.location));
  const gone = reusable.index?.files.filter(({ file }) => !unchanged.has(file.location)) ?? [];
  const deduplicated = await deduplicate(context, source, layouts, candidates, gone);
  const { files } = deduplicated;
  const sharesKeys = deduplicated.sharesKeys || (reusable.index?.sharesKeys ?? false);

  const fresh = new Set(files.map(({ file }) => file.location).filter((location) => !unchanged.has(location)));
  await assertNoTies({ context, source, layouts, files, fresh });

  const members = await countMembers(context, source, { files, layouts }, reusable.index?.members);
  const index = { rules, definition: asRecorded(opened.source), layouts, files, sharesKeys, members };
  const path = layout.source(source.name, context.buildId);
  const basePath = await writeIndex(context.releases, path, index, reusable.basePath);
  const replacedCopies = [...replacement.replaced].map(({ file }) => file.path);
  return {
    index,
    stored: {
      rows: accountOf(files),
      faults: faultsOf(source, files),
      cleanedText: cleanedTextOf(source, files),
      forgotten: forgottenRecordOf(source, files),
      newest: newestOf(source, files),
      path,
      basePath,
      rejects,
      convertedFiles: convertedFilesOf(files),
      replacedCopies: replacedCopies.length > 0 ? replacedCopies : undefined,
    },
    guesses: [...profiled.notices, ...orderNotices(source, ordering, sharesKeys), ...replacement.notices],
  };
}
