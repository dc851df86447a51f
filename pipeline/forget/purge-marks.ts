import { Releases } from '../../lake/releases/releases';
import { hasMarks, isMarked, marksOf } from '../../modeling/marks';
import type { SourceDefinition } from '../../modeling/sources';
import { withInheritance } from '../../tables/lineage/inheritance';
import { markedColumns } from '../../tables/lineage/marks';
import type { StepContext } from '../context';

/** A source has no marks if its publisher belongs to another project, so they are read from that model's release. */
async function withPublishedMarks({ releases, run }: StepContext, source: SourceDefinition): Promise<SourceDefinition> {
  const { name, publishedBy, table = name } = source;
  if (publishedBy === undefined || hasMarks(source)) return source;
  const owner = new Releases(releases.store, run.settings.sources[name] ?? run.settings.refined, publishedBy);
  const published = (await owner.manifestIfWhole((await owner.pointer()).release))?.tables[table]?.columns ?? [];
  if (!published.some(isMarked)) return source;
  const columns = Object.entries(source.columns).map(([column, definition]) => {
    const isAsPublished = definition.sql === undefined && definition.from === undefined;
    const same = isAsPublished ? published.find((each) => each.name === column) : undefined;
    return [column, { ...definition, ...(same ? marksOf(same) : { personal: true }) }] as const;
  });
  return { ...source, columns: Object.fromEntries(columns) };
}

/** The marked columns of the model's tables, with those whose values come from another model's marked columns. */
export async function storedMarks(context: StepContext): ReturnType<typeof markedColumns> {
  const model = await context.model();
  const sources = await Promise.all(model.sources.map((source) => withPublishedMarks(context, source)));
  const isSame = sources.every((source, index) => source === model.sources[index]);
  return markedColumns(context.duckdb, isSame ? model : await withInheritance(context.duckdb, { ...model, sources }));
}
