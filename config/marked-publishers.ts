// A source that only names the model which publishes it would know nothing of that model's marks.
import type { ModelInput } from '../modeling/inputs';
import { isMarked, type Marks } from '../modeling/marks';

type Find = (name: string) => ModelInput | undefined;

/** Nothing is validated yet, so any part of a model may be missing. */
function listed<Item>(items: readonly Item[] | undefined): Item[] {
  return Array.isArray(items) ? (items as Item[]).filter(Boolean) : [];
}

function mayHaveMarks({ sources, tables }: ModelInput): boolean {
  const columns = [...listed(sources), ...listed(tables)].flatMap(
    (owner) => Object.values(owner.columns ?? {}) as Marks[],
  );
  return (
    columns.some(isMarked) ||
    listed(sources).some(({ publishedBy: owner }) => typeof owner === 'object' && owner !== null && mayHaveMarks(owner))
  );
}

/** The model, with each publisher that has marks in place of its name. Any other model is returned as it is. */
export function withMarkedPublishers(model: ModelInput, find: Find, readers: readonly string[] = []): ModelInput {
  const chain = [...readers, model.name];
  const given = listed(model.sources);
  const sources = given.map((source) => {
    const { publishedBy } = source;
    const found = typeof publishedBy === 'string' ? find(publishedBy) : publishedBy;
    if (!found || chain.includes(found.name)) return source;
    const owner = withMarkedPublishers(found, find, chain);
    return owner !== publishedBy && mayHaveMarks(owner) ? { ...source, publishedBy: owner } : source;
  });
  return sources.every((source, index) => source === given[index]) ? model : { ...model, sources };
}
