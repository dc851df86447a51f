import { RefineryError } from '../common/errors';
import type { ModelInput } from '../modeling/inputs';

/** The names of the models whose tables this one reads, each once. */
export function upstreamModelsOf(model: ModelInput): string[] {
  const names = model.sources.flatMap(({ publishedBy }) =>
    typeof publishedBy === 'object' ? publishedBy.name : (publishedBy ?? []),
  );
  return [...new Set(names)];
}

/** These models, each after those among them that it reads. Throws on a cycle. */
export function orderModels(models: readonly ModelInput[]): ModelInput[] {
  const ordered = new Set<ModelInput>();
  const visit = (model: ModelInput, readers: readonly string[]): void => {
    if (ordered.has(model)) return;
    const path = [...readers, model.name];
    if (readers.includes(model.name)) {
      throw new RefineryError(
        'configuration',
        `The models read each other in a cycle, so none can run first: ${path.slice(path.indexOf(model.name)).join(' -> ')}. Move the tables that they share to a model of their own.`,
      );
    }
    const upstream = upstreamModelsOf(model);
    for (const other of models) if (upstream.includes(other.name)) visit(other, path);
    ordered.add(model);
  };
  for (const model of models) visit(model, []);
  return [...ordered];
}
