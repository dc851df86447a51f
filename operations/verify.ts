import { failOnProblems } from '../common/errors';
import { fingerprint } from '../common/fingerprint';
import { definitionFingerprint, rowsFingerprint } from '../config/definition-fingerprint';
import { completeSettings } from '../config/run-settings';
import { withHidingEngines } from '../engines/hidden-values';
import { type StoredTable, tableRelations } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import { assertWhole } from '../lake/releases/damage';
import { layout } from '../lake/releases/layout';
import type { Manifest, TableRecord } from '../lake/releases/manifest';
import { Releases } from '../lake/releases/releases';
import type { SourceRecord } from '../lake/releases/source-record';
import type { ModelDefinition, TableDefinition } from '../modeling/definitions';
import type { ResultSet } from '../modeling/job';
import { isMarked, withHiddenColumns } from '../modeling/marks';
import { buildOrder, renderSql } from '../modeling/plan';
import { inputSteps } from '../pipeline/build/input-steps';
import { openKeys } from '../pipeline/build/write-keys';
import { writeRows } from '../pipeline/build/write-rows';
import { openLedgers } from '../tables/keys/key-maps';
import { readsMarks } from '../tables/lineage/query-marks';
import { pinnedFiles } from '../trusted/rows/source-index';
import { DRY_RUN_BUILD, type DryRun, withDryRun } from './dry-run';
import type { LakeAccess, Selection } from './lake-access';

const SAMPLE_ROWS = 5;

export interface TableVerdict {
  readonly table: string;
  readonly rows: number;
  /** Rows that only the full build has, and rows that only the release has. */
  readonly missing: number;
  readonly extra: number;
  readonly sample?: ResultSet | undefined;
  /** Why it was not compared. */
  readonly skipped?: string | undefined;
}

/** The sources that a release read in another state. An older version made its fingerprints by other rules, so there the files decide. */
async function changedSources({ lake, sources }: DryRun, published: Releases, manifest: Manifest): Promise<string[]> {
  const filesOf = async (releases: Releases, record: SourceRecord): Promise<string> =>
    fingerprint((await pinnedFiles(releases, record)).map(({ location, etag }) => [location, etag]));
  const changed: string[] = [];
  for (const [name, now] of Object.entries(sources)) {
    const earlier = manifest.sources[name];
    if (earlier?.fingerprint === now.fingerprint) continue;
    const isOfOlderVersion = earlier !== undefined && earlier.accepts === undefined;
    if (!isOfOlderVersion || (await filesOf(published, earlier)) !== (await filesOf(lake.releases, now)))
      changed.push(name);
  }
  return changed;
}

/** A difference proves nothing unless both builds had the same definition and the same files. */
function assertComparable(model: ModelDefinition, manifest: Manifest, otherSources: readonly string[]): void {
  // Formats 1 and 2 stored a hash of the whole definition.
  const isSame = (table: TableDefinition): boolean =>
    [rowsFingerprint(table), definitionFingerprint(table)].includes(manifest.tables[table.name]?.definition ?? '');
  const changes = [
    ...otherSources.map((name) => `source ${name}`),
    ...model.tables.filter((table) => !isSame(table)).map(({ name }) => `table ${name}`),
  ];
  failOnProblems(
    'input',
    `These changed since release ${manifest.release}, so there is nothing to compare it with. Run ${model.name} first`,
    changes,
  );
}

async function compare(
  { duckdb: engine, releases, signal }: LakeAccess,
  built: StoredTable,
  published: StoredTable,
): Promise<Pick<TableVerdict, 'missing' | 'extra' | 'sample'>> {
  const sql = `
    select 'full build' as only_in, * from (from _built except all from _published)
    union all
    select 'release', * from (from _published except all from _built)`;
  const [counts, sample] = await engine.run(
    [
      ...(await tableRelations(
        releases.store,
        [
          { ...built, name: '_built' },
          { ...published, name: '_published' },
        ],
        engine.dialect,
      )),
      { kind: 'cache', name: '_differing', sql },
      { kind: 'query', sql: "select count_if(only_in = 'full build'), count_if(only_in = 'release') from _differing" },
      { kind: 'query', sql: `from _differing order by all limit ${SAMPLE_ROWS}` },
    ],
    signal,
  );
  const [missing = 0, extra = 0] = counts?.rows[0]?.map(Number) ?? [];
  return { missing, extra, sample: missing + extra > 0 ? sample : undefined };
}

export interface ReleaseVerdict {
  readonly release: string;
  readonly tables: readonly TableVerdict[];
}

/** Every table is built whole, so that no fault of the incremental logic can repeat itself here. */
async function rebuildAndCompare(dryRun: DryRun, published: Releases): Promise<ReleaseVerdict> {
  const { lake, sources } = dryRun;
  const { model, releases, engine, duckdb, signal } = lake;
  const manifest = await published.find();
  assertComparable(model, manifest, await changedSources(dryRun, published, manifest));
  await assertWhole(published, manifest);
  const ledgers = await openLedgers({ releases: published, engine: duckdb, signal }, await published.pointer());

  const built = new Map<string, StoredTable>();
  const available = {
    model,
    releases,
    sources,
    locateTable: (name: string): StoredTable | undefined => built.get(name),
  };
  const tables: TableVerdict[] = [];
  for (const table of buildOrder(model)) {
    const { name } = table;
    const record = manifest.tables[name] as TableRecord;
    const stored = locateTable(published, name, record);
    if (record.volatility?.sql) {
      built.set(name, stored);
      tables.push({
        table: name,
        rows: record.rows,
        missing: 0,
        extra: 0,
        skipped: `its SQL ${record.volatility.sql}`,
      });
      continue;
    }
    const files = await writeRows(
      withHidingEngines(lake, () => readsMarks(model, renderSql(table.sql))),
      {
        table,
        inputs: await inputSteps(available, engine, renderSql(table.sql)),
        keys: await openKeys({ releases: published, engine, signal }, model, table, ledgers, manifest),
        runDate: manifest.runDate,
        path: layout.table(name, table.kind, DRY_RUN_BUILD),
      },
    );
    const rebuilt = locateTable(releases, name, { ...record, ...files });
    built.set(name, rebuilt);
    const { sample, ...counts } = await compare(lake, rebuilt, stored);
    const shown = sample && withHiddenColumns(sample, (column) => isMarked(table.columns[column]));
    tables.push({ table: name, rows: record.rows, ...counts, sample: shown });
  }
  return { release: manifest.release, tables };
}

/** Builds every table from nothing but Trusted and the key maps, on an engine, and compares it with the current release. */
export function verifyRelease(selection: Selection, engine?: 'duckdb' | 'spark'): Promise<ReleaseVerdict> {
  const { model, layer } = selection;
  const { refined } = completeSettings(model.name, layer);
  return withDryRun(
    selection,
    (dryRun) => rebuildAndCompare(dryRun, new Releases(dryRun.lake.releases.store, refined, model.name)),
    engine,
  );
}
