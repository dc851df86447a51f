import type { Manifest } from '../lake/releases/manifest';
import { viewChanges } from '../lake/releases/release-changes';
import type { ResultSet } from '../modeling/job';
import { CatalogQueries } from './catalog-queries';
import type { CompareContext } from './diff-tables';
import type { Pair } from './same-values';

export interface ViewDiff {
  /** How its definition differs. Its rows follow from that, and from its tables. */
  readonly changes: readonly string[];
  /** Some of its rows in the later release. */
  readonly sample?: ResultSet | undefined;
}

/** The views among `names` that differ, or whose rows are asked for. */
export async function diffViews(
  { engine, releases, signal }: CompareContext,
  [from, to]: Pair<Manifest>,
  names: readonly string[],
  sampleRowsOf: (name: string) => number,
): Promise<Record<string, ViewDiff>> {
  const queries = CatalogQueries.ofRelease(engine, releases, to);
  const diffs: Record<string, ViewDiff> = {};
  for (const name of names) {
    const changes = viewChanges(from.views?.[name], to.views?.[name]);
    const limit = to.views?.[name] ? sampleRowsOf(name) : 0;
    const sql = `select * from ${queries.quote(name)} limit ${limit}`;
    const sample = limit > 0 ? await queries.query(sql, undefined, signal) : undefined;
    if (changes.length > 0 || sample) diffs[name] = { changes, sample };
  }
  return diffs;
}
