import { RefineryError } from '../../common/errors';
import { upstreamModelsOf } from '../../config/model-order';
import type { Project } from '../../config/project';
import type { Selection } from '../../operations/lake-access';
import { completeModel } from '../../tables/completion/complete-model';
import { flagLayer } from '../options';
import { selectModelNames } from '../selection';

/** The project's models that have the subject, or read one that does, each after those that it reads. */
export async function coveredModels(project: Project, subject: string, options: object): Promise<Selection[]> {
  const covered: Selection[] = [];
  const subjects = new Set<string>();
  for (const name of selectModelNames(project, [], {})) {
    const model = await completeModel(project.model(name));
    const own = model.sources.flatMap(({ columns }) => Object.values(columns).flatMap((each) => each.identifies ?? []));
    for (const each of own) subjects.add(each);
    const reads = upstreamModelsOf(project.model(name));
    if (own.includes(subject) || covered.some((other) => reads.includes(other.model.name)))
      covered.push({ project, model, layer: project.settings(name, flagLayer(options)) });
  }
  // This refuses the flags that are about one model.
  if (covered.length > 1) selectModelNames(project, [], options);
  if (covered.length > 0) return covered;
  // Someone who left out the subject has put a value in its place, so it is not repeated.
  const advice =
    subjects.size > 0
      ? `Subjects: ${[...subjects].sort().join(', ')}.`
      : "It has none yet. Mark a source's column with, for example, identifies: 'customer'.";
  throw new RefineryError('configuration', `The first argument is not a subject of this project. ${advice}`);
}
