import type { ModelInput } from '../modeling/inputs';

/** The names of the models whose tables this one reads, each once. */
export function upstreamModelsOf(model: ModelInput): string[] {
  const names = model.sources.flatMap(({ publishedBy }) =>
    typeof publishedBy === 'object' ? publishedBy.name : (publishedBy ?? []),
  );
  return [...new Set(names)];
}
