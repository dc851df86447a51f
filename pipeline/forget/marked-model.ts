import type { Project } from '../../config/project';
import type { ModelDefinition } from '../../modeling/definitions';
import type { ModelInput } from '../../modeling/inputs';
import { completeModel } from '../../tables/completion/complete-model';

function withPublishers(project: Project, model: ModelInput): ModelInput {
  const sources = model.sources.map((source) => {
    const { publishedBy } = source;
    const owner =
      typeof publishedBy === 'string' ? project.models.find(({ name }) => name === publishedBy) : publishedBy;
    return owner ? { ...source, publishedBy: withPublishers(project, owner) } : source;
  });
  return { ...model, sources };
}

/** A model with the marks of those that it reads, even by name alone. Its key maps may hold what they mark. */
export function markedModel(project: Project, name: string): Promise<ModelDefinition> {
  return completeModel(withPublishers(project, project.model(name)));
}
