import { randomBytes } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import { RefineryError } from '../../common/errors';
import { withFileLock } from '../../common/file-lock';
import { notice } from '../../common/notices';
import { modelFingerprint } from '../../config/definition-fingerprint';
import { runDateOf } from '../../config/run-settings';
import { requireDocument } from '../../lake/releases/documents';
import { formatRunStart, layout } from '../../lake/releases/layout';
import type { Manifest } from '../../lake/releases/manifest';
import { Releases } from '../../lake/releases/releases';
import { partOfModel } from '../../modeling/part-of-model';
import { type LakeAccess, openLake, previewFolder, type Selection } from '../../operations/lake-access';
import { type Preview, previewRelease } from '../../pipeline/preview-release';

export interface PreviewOptions {
  /** Build from the current release's own files and run date. */
  readonly pinned?: boolean | undefined;
  readonly samples?: number | undefined;
  /** Changes the lake first, as only this preview sees it. */
  readonly prepare?: (lake: LakeAccess) => Promise<void>;
}

/** The release that a pinned preview starts from, and its run date unless the user gave another. */
async function findPin({ releases, settings }: LakeAccess): Promise<{ release: string | null; date?: string }> {
  if (settings.skip !== undefined)
    throw new RefineryError('configuration', '--pinned reads what the current release read, so it takes no --skip.');
  const { release } = await releases.checkedPointer();
  if (release === null) return { release };
  const { runDate = runDateOf({ settings: { ...settings, date: undefined }, release }) } =
    await releases.manifest(release);
  return { release, date: settings.date ?? runDate };
}

/** By the folder of its model, the manifest of each preview that this one reads. */
async function upstreamPreviews(
  { releases }: LakeAccess,
  { upstream = [] }: Selection,
  isPinned: boolean,
): Promise<Map<string, Manifest>> {
  const previews = new Map<string, Manifest>();
  for (const { model, layer, sameTables } of upstream) {
    const owner = new Releases(releases.store, layer.refined ?? '', model.name);
    const previewed = await requireDocument<Manifest>(owner.store, owner.locate(layout.preview));
    // A table that was built again with the same rows is no change to its readers.
    const published = Object.entries((await owner.manifestIfWhole(previewed.previous))?.tables ?? {});
    const same = published.filter(([name]) => sameTables.includes(name) && isPinned);
    previews.set(owner.root, { ...previewed, tables: { ...previewed.tables, ...Object.fromEntries(same) } });
  }
  return previews;
}

function withPin(preview: Preview, runDate: string): Preview {
  const { release, notices } = preview;
  const unpinnedSources = notices.flatMap(({ code, subject }) =>
    code === 'source-not-pinned' ? (subject.source ?? []) : [],
  );
  const others = unpinnedSources.length > 0 ? ` Not pinned: ${unpinnedSources.join(', ')}.` : '';
  const message =
    release === null
      ? 'There is no release yet, so nothing is pinned.'
      : `Built from the files that release ${release} read, with the run date ${runDate}.${others}`;
  return {
    ...preview,
    pinned: { release, runDate, unpinnedSources },
    notices: [notice('preview-pinned', message), ...notices],
  };
}

/** Previews a run in this process, on DuckDB. It replaces the last preview of that model and lake. */
export async function runPreview(
  selection: Selection,
  only: string | undefined,
  onStep: Parameters<typeof previewRelease>[2],
  { pinned = false, samples, prepare }: PreviewOptions = {},
): Promise<Preview> {
  const model = only === undefined ? selection.model : partOfModel(selection.model, only);
  const isNeeded = (name: string): boolean => model.sources.some((source) => source.name === name);
  const preview = async (lake: LakeAccess): Promise<Preview> => {
    await prepare?.(lake);
    const sources = Object.fromEntries(Object.entries(lake.settings.sources).filter(([name]) => isNeeded(name)));
    const release = `${formatRunStart(Date.now())}-${randomBytes(4).toString('hex')}`;
    const pin = pinned ? await findPin(lake) : undefined;
    const run = {
      model: model.name,
      release,
      settings: { ...lake.settings, sources, date: pin?.date ?? lake.settings.date },
      definition: modelFingerprint(model),
    };
    const context = {
      ...lake,
      run,
      isPreview: true,
      pinnedTo: pin?.release,
      previews: await upstreamPreviews(lake, selection, pinned),
      model: () => Promise.resolve(model),
    };
    const result = await previewRelease(context, only, onStep, samples);
    return pin ? withPin(result, runDateOf(run)) : result;
  };
  const folder = previewFolder(selection);
  await mkdir(folder, { recursive: true });
  return withFileLock(`${folder}.lock`, async () => {
    await rm(folder, { recursive: true, force: true });
    return openLake({ ...selection, isPreview: true }, preview);
  });
}
