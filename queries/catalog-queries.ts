import { RefineryError } from '../common/errors';
import { groupBy } from '../common/groups';
import { didYouMean } from '../common/names';
import { type Engine, SqlError } from '../engines/engine';
import { relationOfFiles, tableRelations } from '../engines/relations';
import {
  type Catalog,
  catalogTablesOf,
  type CatalogView,
  catalogViewsOf,
  type QueryService,
} from '../lake/catalogs/catalog';
import { assertWhole } from '../lake/releases/damage';
import type { Manifest } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import type { Store } from '../lake/stores/store';
import type { ResultSet, Step, StoredFile } from '../modeling/job';
import { tablesMentioned } from '../modeling/plan';
import { neededFiles } from './needed-files';
import { viewRelations, withViewInputs } from './view-relations';

/** What a query may read beside the catalog's tables. It is opened only once a query turns out to need it. */
export interface OtherRelation {
  readonly name: string;
  readonly shortName?: string | undefined;
  /** The heading under which a message lists it. */
  readonly group: string;
  readonly open: () => Promise<Step[]>;
}

/** Does Athena's part with an engine: runs SQL over the locations that a catalog names. */
export class CatalogQueries implements QueryService {
  readonly fetchesFiles = true;

  constructor(
    private readonly engine: Engine,
    private readonly store: Store,
    private readonly catalog: Pick<Catalog, 'list'> & { listViews?(): Promise<readonly CatalogView[]> },
    private readonly release?: { readonly releases: Releases; readonly manifest: Manifest },
    private readonly others: readonly OtherRelation[] = [],
    /** Runs the queries that read a view. */
    private readonly duckdb: Engine = engine,
  ) {}

  /** Queries over one manifest, so that all tables come from the same release whatever the catalog shows. */
  static ofRelease(
    engine: Engine,
    releases: Releases,
    manifest: Manifest,
    others: readonly OtherRelation[] = [],
  ): CatalogQueries {
    const tables = catalogTablesOf(releases, manifest);
    return new CatalogQueries(
      engine,
      releases.store,
      { list: () => Promise.resolve(tables), listViews: () => Promise.resolve(catalogViewsOf(manifest)) },
      { releases, manifest },
      others,
    );
  }

  quote(table: string): string {
    return this.engine.dialect.identifier(table);
  }

  async query(sql: string, _requestId?: string, signal?: AbortSignal): Promise<ResultSet> {
    const tables = await this.catalog.list();
    const listed = (await this.catalog.listViews?.()) ?? [];
    const records = Object.fromEntries(listed.map((view) => [view.name, view]));
    const names = [...tables, ...listed].map(({ name }) => name);
    const needed = tablesMentioned(sql, names);
    const throughViews = withViewInputs(
      records,
      needed.filter((name) => Object.hasOwn(records, name)),
    );
    if (throughViews.length > 0 && this.engine.name !== this.duckdb.name) {
      const onDuckDb = new CatalogQueries(this.duckdb, this.store, this.catalog, this.release, this.others);
      // `quote` gave the other engine's quotes.
      const requoted = names.reduce((text, name) => text.replaceAll(this.quote(name), onDuckDb.quote(name)), sql);
      return onDuckDb.query(requoted, undefined, signal);
    }
    const read = tables.map(({ name }) => name).filter((name) => needed.includes(name) || throughViews.includes(name));
    const narrowed = await this.verifyAndNarrow(read, throughViews, sql, signal);
    const fn = this.engine.dialect;
    const whole = tables.filter(({ name }) => read.includes(name) && !narrowed.has(name));
    const views = await tableRelations(this.store, whole, fn);
    for (const table of tables) {
      const files = narrowed.get(table.name);
      if (files) views.push(...relationOfFiles(table, files, fn));
    }
    return this.run(sql, [...views, ...viewRelations(records, throughViews)], names, this.others, signal);
  }

  /** Only the engine can tell a table from a column of the same name, so its error says what else to open. */
  private async run(
    sql: string,
    views: readonly Step[],
    names: readonly string[],
    unopened: readonly OtherRelation[],
    signal: AbortSignal | undefined,
  ): Promise<ResultSet> {
    try {
      const [result] = await this.engine.run([...views, { kind: 'query', sql }], signal);
      return result ?? { columns: [], rows: [] };
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      const missing = /Table with name (\S+) does not exist/.exec(error.message)?.[1];
      if (missing === undefined) throw new RefineryError('input', `The query failed: ${error.message}`);
      const wanted = unopened.find(({ name, shortName }) => [name, shortName].includes(missing.toLowerCase()));
      if (!wanted) throw this.noSuchTable(missing, names);
      const steps = [...views, ...(await wanted.open())];
      if (wanted.shortName !== undefined)
        steps.push({ kind: 'view', name: wanted.shortName, sql: `select * from ${this.quote(wanted.name)}` });
      const rest = unopened.filter((other) => other !== wanted);
      return this.run(sql, steps, names, rest, signal);
    }
  }

  private noSuchTable(missing: string, tables: readonly string[]): RefineryError {
    const hint = didYouMean(missing, [...tables, ...this.others.map(({ name }) => name)]);
    const lists = groupBy(this.others, ({ group }) => group).map(
      (alike) => ` ${alike[0]?.group}: ${alike.map(({ name }) => name).join(', ')}.`,
    );
    return new RefineryError(
      'input',
      `The query failed: there is no table "${missing}".${hint} Tables: ${tables.join(', ')}.${lists.join('')}`,
    );
  }

  /** Gives the files of the tables that the query reads only in part. Throws if what it reads of a release is damaged. */
  private async verifyAndNarrow(
    tables: readonly string[],
    throughViews: readonly string[],
    sql: string,
    signal: AbortSignal | undefined,
  ): Promise<Map<string, StoredFile[]>> {
    const narrowed = new Map<string, StoredFile[]>();
    if (!this.release) return narrowed;
    const { releases, manifest } = this.release;
    // The query's conditions say nothing of the rows that a view needs.
    for (const name of tables.filter((each) => !throughViews.includes(each))) {
      const record = manifest.tables[name];
      const files = record && (await neededFiles(this.engine, releases, name, record, sql, signal));
      if (files) narrowed.set(name, files);
    }
    await assertWhole(
      releases,
      manifest,
      tables.filter((name) => !narrowed.has(name)),
    );
    return narrowed;
  }
}
