import { rm } from 'node:fs/promises';
import { withFileLock } from '../../common/file-lock';
import type { Project } from '../../config/project';
import { writeDocument } from '../../lake/releases/documents';
import { type ForgottenList, forgottenLocation, withForgotten } from '../../lake/releases/forgotten';
import { type LakeAccess, openLake, previewFolder, type Selection } from '../../operations/lake-access';
import { planPurge, type PurgePlan } from '../../pipeline/forget/purge';
import { type LeftOut, leftOutOf } from '../../pipeline/forget/receipt';
import { purgeNotes } from '../../pipeline/forget/steps';
import type { RunFailure } from '../../workflows/contract';
import { flagLayer } from '../options';
import { printable, say } from '../output/terminal';
import { runPreview } from '../runs/preview';
import { previewInTurn } from '../runs/preview-models';
import { interruptible } from '../selection';

/** A Refined location's list as it is, and the hashes to add to it. */
export interface HashedList {
  readonly list: ForgottenList;
  readonly hashes: readonly string[];
}

export interface PlannedForget extends LeftOut {
  readonly model: string;
  readonly droppedReleases: readonly string[];
  readonly deletedFiles: number;
  readonly warnings: readonly string[];
  /** Why it would not be published. */
  readonly error?: RunFailure | undefined;
}

/** Builds each model as `forget` would, over a store whose list has the new hashes. */
export async function previewForget(
  project: Project,
  models: readonly Selection[],
  subject: string,
  lists: ReadonlyMap<string, HashedList>,
  options: object,
): Promise<PlannedForget[]> {
  const { signal } = interruptible(models[0] as Selection);
  const prepare = ({ releases, settings: { refined } }: LakeAccess): Promise<void> => {
    const { list, hashes } = lists.get(refined) as HashedList;
    return writeDocument(releases.store, forgottenLocation(refined), withForgotten(list, subject, hashes));
  };
  const purges = new Map<string, PurgePlan>();
  for (const selection of models) {
    const { model } = selection;
    const plan = await openLake(selection, (lake) => planPurge({ ...lake, model: () => Promise.resolve(model) }));
    purges.set(model.name, plan);
  }
  const names = models.map(({ model }) => model.name);
  // The previews' key maps still have the people, so none is kept.
  const written: string[] = [];
  const previews = await previewInTurn(project, names, { ...flagLayer(options), force: true }, (selection) => {
    signal?.throwIfAborted();
    written.push(previewFolder(selection));
    const onStep = (name: string): void => say(printable(`done  ${selection.model.name}: ${name}`));
    return runPreview({ ...selection, signal }, undefined, onStep, { samples: 0, prepare });
  }).finally(async () => {
    for (const folder of written)
      await withFileLock(`${folder}.lock`, () => rm(folder, { recursive: true, force: true }));
  });
  signal?.throwIfAborted();

  return Object.entries(previews).map(([model, preview]): PlannedForget => {
    const purge = purges.get(model) as PurgePlan;
    const plan = { model, droppedReleases: purge.releases, deletedFiles: purge.files, warnings: purgeNotes(purge) };
    if ('reason' in preview) return { ...plan, ...leftOutOf({}), error: { kind: 'model', message: preview.reason } };
    const { sources, warnings, error } = preview;
    return { ...plan, ...leftOutOf(sources), warnings: [...warnings, ...plan.warnings], error };
  });
}
