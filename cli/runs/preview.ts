import { randomBytes } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import { withFileLock } from '../../common/file-lock';
import { modelFingerprint } from '../../config/definition-fingerprint';
import { partOfModel } from '../../modeling/part-of-model';
import { type LakeAccess, openLake, previewFolder, type Selection } from '../../operations/lake-access';
import { type Preview, previewRelease } from '../../pipeline/preview-release';

/** Previews a run in this process, on DuckDB. It replaces the last preview of that model and lake. */
export async function runPreview(
  selection: Selection,
  only: string | undefined,
  onStep: Parameters<typeof previewRelease>[2],
): Promise<Preview> {
  const model = only === undefined ? selection.model : partOfModel(selection.model, only);
  const isNeeded = (name: string): boolean => model.sources.some((source) => source.name === name);
  const preview = (lake: LakeAccess): Promise<Preview> => {
    const sources = Object.fromEntries(Object.entries(lake.settings.sources).filter(([name]) => isNeeded(name)));
    const release = `${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}-${randomBytes(4).toString('hex')}`;
    const run = {
      model: model.name,
      release,
      settings: { ...lake.settings, sources },
      definition: modelFingerprint(model),
    };
    return previewRelease({ ...lake, run, isPreview: true, model: () => Promise.resolve(model) }, only, onStep);
  };
  const folder = previewFolder(selection);
  await mkdir(folder, { recursive: true });
  return withFileLock(`${folder}.lock`, async () => {
    await rm(folder, { recursive: true, force: true });
    return openLake({ ...selection, isPreview: true }, preview);
  });
}
