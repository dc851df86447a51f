import { RefineryError } from '../common/errors';
import { orderModels } from '../config/model-order';
import { loadProject, type Project } from '../config/project';
import { flagOf } from '../config/settings';
import { type LakeAccess, openLake, type Selection } from '../operations/lake-access';
import { completeModel } from '../tables/completion/complete-model';
import { flagLayer } from './options';
import { interrupted } from './output/terminal';

export async function selectModel(name: string, options: object): Promise<Selection> {
  const flags = flagLayer(options);
  const project = await loadProject();
  return { project, model: await completeModel(project.model(name)), layer: project.settings(name, flags) };
}

/** These name sources, deliveries or tables, which the other models would not know. */
const ONE_MODEL_SETTINGS = ['sources', 'accept', 'skip', 'rebuild'] as const;

/** Throws unless a command was given either names or `--all`. */
export function assertNamesOrAll(names: readonly string[], all: boolean | undefined): void {
  if (all && names.length > 0) throw new RefineryError('configuration', 'Name models or pass --all, not both.');
  if (!all && names.length === 0) throw new RefineryError('configuration', 'Name a model, or pass --all.');
}

/** The named models, or with no name the project's own, each after those that it reads. */
export function selectModelNames(project: Project, names: readonly string[], options: object): string[] {
  const flags = flagLayer(options);
  const misplaced = ONE_MODEL_SETTINGS.find((name) => flags[name] !== undefined);
  if (misplaced)
    throw new RefineryError('configuration', `${flagOf(misplaced)} is about one model. Pass it with that model alone.`);
  const chosen = names.length > 0 ? [...new Set(names)].sort() : project.ownModels();
  return orderModels(chosen.map((name) => project.model(name))).map(({ name }) => name);
}

/** A selection whose work stops on Ctrl-C. */
export function interruptible(selection: Selection): Selection {
  const stop = new AbortController();
  void interrupted().then(() => stop.abort(new RefineryError('input', 'Interrupted.')));
  return { ...selection, signal: stop.signal };
}

export function withLake<Result>(selection: Selection, work: (lake: LakeAccess) => Promise<Result>): Promise<Result> {
  return openLake(interruptible(selection), work);
}
