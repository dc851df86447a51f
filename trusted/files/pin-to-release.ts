// Fixes the files of a source for a pinned preview: those that the current release read, whatever has landed since.
import { RefineryError } from '../../common/errors';
import { Releases } from '../../lake/releases/releases';
import type { SourceRecord } from '../../lake/releases/source-record';
import type { SourceFile } from '../../lake/stores/store';
import type { ReadSource } from '../rows/stored-source';
import { sourceNotice } from '../source-notice';
import { type PinContext, pinFiles, type PinnedSource } from './pin-files';
import { areSameFiles, cannotPin, findAgain, hasOtherFileChoice, recordedFiles } from './release-files';
import { sharedReleaseOf, snapshotReadBy } from './shared-table';
import { chosenFiles } from './source-files';

export interface ReleaseSource extends PinnedSource {
  /** The files are the release's own, each where its content is now. */
  readonly isOfRelease?: boolean;
}

/** A source that the release read from the same place. */
interface Known {
  readonly source: ReadSource;
  readonly release: string;
  readonly record: SourceRecord;
  readonly files: readonly SourceFile[];
}

function notPinned(pinned: PinnedSource, finding: string): PinnedSource {
  return { ...pinned, notices: [...pinned.notices, sourceNotice('source-not-pinned', pinned.source.name, finding)] };
}

function isSamePlace({ name, publishedBy, table = name }: ReadSource, location: string, record: SourceRecord): boolean {
  const isSameTable = publishedBy === undefined || snapshotReadBy(record)?.includes(` ${table} of ${publishedBy}, `);
  return record.location === location && isSameTable === true;
}

async function pinPlainFiles(context: PinContext, { source, release, record, files }: Known): Promise<ReleaseSource> {
  const counted = files.filter(({ isRetained }) => source.retain || !isRetained);
  const chosen = await chosenFiles(counted, source);
  if (chosen.length === 0) throw cannotPin(release, 'its "files" or "retain" now leave out every file of that release');
  const found = await findAgain(context.releases, release, source.name, chosen);
  const pinned = { source, files: found, notices: [], isOfRelease: true };
  if (!hasOtherFileChoice(source, record)) return pinned;
  return notPinned(
    pinned,
    `its "files" or "marker" changed. Only files of release ${release} are read, and no marker is looked for, so a run may read other files. To see those, preview without --pinned`,
  );
}

/** The index of the release has the table's files but not its columns, so that version of the table is read again. */
async function pinTable(context: PinContext, { source, release, record, files }: Known): Promise<ReleaseSource> {
  await findAgain(context.releases, release, source.name, files);
  const pinned = await pinFiles({ ...context, asRead: snapshotReadBy(record) }, source, record.location).catch(
    (error: unknown) => {
      if (!(error instanceof RefineryError) || error.kind !== 'input') throw error;
      throw cannotPin(release, error.message.replace(/\.$/, ''));
    },
  );
  if (hasOtherFileChoice(source, record)) return pinned;
  if (!areSameFiles(files, pinned.files)) throw cannotPin(release, `${record.location} no longer has that version`);
  return { ...pinned, isOfRelease: true };
}

async function pinSharedTable(context: PinContext, { source, release, record, files }: Known): Promise<ReleaseSource> {
  const { name, publishedBy = '', table = name } = source;
  const owner = new Releases(context.releases.store, record.location, publishedBy);
  const { release: current, history } = await owner.checkedPointer();
  const readFrom = (wanted: string | null): Promise<PinnedSource> =>
    pinFiles({ ...context, previews: undefined, pinRelease: () => Promise.resolve(wanted) }, source, record.location);

  const previewed = context.previews?.get(owner.root);
  const published = previewed && (await owner.manifestIfAny(previewed.previous))?.tables[table];
  if (previewed && previewed.tables[table]?.path !== published?.path) {
    const pinned = await pinFiles(context, source, record.location);
    if (published && areSameFiles(files, (await readFrom(previewed.previous)).files)) return pinned;
    return notPinned(
      pinned,
      `${publishedBy} has published other rows of ${table} since release ${release} read it. Its preview has those too, so not every change here comes from the code`,
    );
  }

  // A release that was swept may have left the very same files to the current one.
  const read = sharedReleaseOf(record) ?? '';
  const pinned = await readFrom(history.includes(read) ? read : current);
  if (areSameFiles(files, pinned.files)) return { ...pinned, isOfRelease: true };
  throw cannotPin(
    release,
    history.includes(read)
      ? `the files of ${table} in release ${read} of ${publishedBy} were rewritten`
      : `release ${read} of ${publishedBy} is no longer kept, and ${table} has changed since`,
  );
}

/** `record` is the source's in `release`. Both are missing before the first release. */
export async function pinToRelease(
  context: PinContext,
  source: ReadSource,
  location: string,
  release: string | null,
  record: SourceRecord | undefined,
): Promise<ReleaseSource> {
  if (release === null || !record || !isSamePlace(source, location, record)) {
    const other = record?.location === location ? 'another table' : record?.location;
    const reason = other === undefined ? 'it is new' : `release ${release} read ${other}`;
    return notPinned(await pinFiles(context, source, location), `${reason}, so it is read as it is now`);
  }
  const known = { source, release, record, files: await recordedFiles(context.releases, release, record) };
  if (source.publishedBy !== undefined) return pinSharedTable(context, known);
  const isTable = snapshotReadBy(record) !== undefined || known.files.some(({ inTable }) => inTable);
  return isTable ? pinTable(context, known) : pinPlainFiles(context, known);
}
