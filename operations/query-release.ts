// Queries over all that a release holds: its published tables, its intermediate tables and its sources.
import { tableRelation } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import { assertWhole } from '../lake/releases/damage';
import type { Manifest, TableRecord } from '../lake/releases/manifest';
import type { Step } from '../modeling/job';
import { sourceRelation } from '../modeling/plan';
import { CatalogQueries, type OtherRelation } from '../queries/catalog-queries';
import { releasedSourceSteps } from '../trusted/rows/released-rows';
import type { LakeAccess } from './lake-access';

type Lake = Pick<LakeAccess, 'engine' | 'releases' | 'model' | 'settings'>;

/** Steps that offer a release's table under its name. Throws if the table is damaged. */
export async function releasedTableSteps(
  { engine, releases }: Lake,
  manifest: Manifest,
  name: string,
  record: TableRecord,
): Promise<Step[]> {
  await assertWhole(releases, manifest, [name]);
  return tableRelation(releases.store, locateTable(releases, name, record), engine.dialect);
}

function intermediateTables(lake: Lake, manifest: Manifest): OtherRelation[] {
  return Object.entries(manifest.tables)
    .filter(([, { kind }]) => kind === 'intermediate')
    .map(([name, record]) => ({
      name,
      group: 'Intermediate tables',
      open: () => releasedTableSteps(lake, manifest, name, record),
    }));
}

/** `source_orders` is always the source. `orders` is too, unless a table has that name. */
function sources(lake: Lake, { release, sources: records, tables }: Manifest): OtherRelation[] {
  return Object.entries(records).map(([name, record]) => {
    const defined = lake.model.sources.find((source) => source.name === name);
    return {
      name: sourceRelation(name),
      shortName: Object.hasOwn(tables, name) ? undefined : name,
      group: 'Sources',
      open: () => releasedSourceSteps(lake, { name, release, record, defined, options: lake.settings }),
    };
  });
}

export function releaseQueries(lake: Lake, manifest: Manifest): CatalogQueries {
  const others = [...intermediateTables(lake, manifest), ...sources(lake, manifest)];
  return CatalogQueries.ofRelease(lake.engine, lake.releases, manifest, others);
}
