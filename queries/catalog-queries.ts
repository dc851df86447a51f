import { RefineryError } from '../common/errors';
import { didYouMean } from '../common/names';
import { type Engine, SqlError } from '../engines/engine';
import { tableRelations } from '../engines/relations';
import { type Catalog, catalogTablesOf, type QueryService } from '../lake/catalogs/catalog';
import { assertWhole } from '../lake/releases/damage';
import type { Manifest } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import type { Store } from '../lake/stores/store';
import type { ResultSet } from '../modeling/job';
import { tablesMentioned } from '../modeling/plan';

/** Does Athena's part with an engine: runs SQL over the locations that a catalog names. */
export class CatalogQueries implements QueryService {
  constructor(
    private readonly engine: Engine,
    private readonly store: Store,
    private readonly catalog: Pick<Catalog, 'list'>,
    private readonly verify?: (tables: readonly string[]) => Promise<void>,
  ) {}

  /** Queries over one manifest, so that all tables come from the same release whatever the catalog shows. */
  static ofRelease(engine: Engine, releases: Releases, manifest: Manifest): CatalogQueries {
    const tables = catalogTablesOf(releases, manifest);
    return new CatalogQueries(engine, releases.store, { list: () => Promise.resolve(tables) }, (needed) =>
      assertWhole(releases, manifest, needed),
    );
  }

  quote(table: string): string {
    return this.engine.dialect.identifier(table);
  }

  async query(sql: string, _requestId?: string, signal?: AbortSignal): Promise<ResultSet> {
    const tables = await this.catalog.list();
    const names = tables.map((table) => table.name);
    const needed = tablesMentioned(sql, names);
    await this.verify?.(needed);
    const views = await tableRelations(
      this.store,
      tables.filter((table) => needed.includes(table.name)),
      this.engine.dialect,
    );
    try {
      const [result] = await this.engine.run([...views, { kind: 'query', sql }], signal);
      return result ?? { columns: [], rows: [] };
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      const missing = /Table with name (\S+) does not exist/.exec(error.message)?.[1];
      const reason = missing
        ? `there is no table "${missing}".${didYouMean(missing, names)} Tables: ${names.join(', ')}.`
        : error.message;
      throw new RefineryError('input', `The query failed: ${reason}`);
    }
  }
}
