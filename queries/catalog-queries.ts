import { RefineryError } from '../common/errors';
import { didYouMean } from '../common/names';
import { type Engine, SqlError } from '../engines/engine';
import { relationOfFiles, tableRelations } from '../engines/relations';
import { type Catalog, catalogTablesOf, type QueryService } from '../lake/catalogs/catalog';
import { assertWhole } from '../lake/releases/damage';
import type { Manifest } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import type { Store } from '../lake/stores/store';
import type { ResultSet, StoredFile } from '../modeling/job';
import { tablesMentioned } from '../modeling/plan';
import { neededFiles } from './needed-files';

/** Does Athena's part with an engine: runs SQL over the locations that a catalog names. */
export class CatalogQueries implements QueryService {
  readonly fetchesFiles = true;

  constructor(
    private readonly engine: Engine,
    private readonly store: Store,
    private readonly catalog: Pick<Catalog, 'list'>,
    private readonly release?: { readonly releases: Releases; readonly manifest: Manifest },
  ) {}

  /** Queries over one manifest, so that all tables come from the same release whatever the catalog shows. */
  static ofRelease(engine: Engine, releases: Releases, manifest: Manifest): CatalogQueries {
    const tables = catalogTablesOf(releases, manifest);
    return new CatalogQueries(engine, releases.store, { list: () => Promise.resolve(tables) }, { releases, manifest });
  }

  quote(table: string): string {
    return this.engine.dialect.identifier(table);
  }

  async query(sql: string, _requestId?: string, signal?: AbortSignal): Promise<ResultSet> {
    const tables = await this.catalog.list();
    const names = tables.map((table) => table.name);
    const needed = tablesMentioned(sql, names);
    const narrowed = await this.verifyAndNarrow(needed, sql, signal);
    const fn = this.engine.dialect;
    const whole = tables.filter(({ name }) => needed.includes(name) && !narrowed.has(name));
    const views = await tableRelations(this.store, whole, fn);
    for (const table of tables) {
      const files = narrowed.get(table.name);
      if (files) views.push(...relationOfFiles(table, files, fn));
    }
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

  /** Gives the files of the tables that the query reads only in part. Throws if what it reads of a release is damaged. */
  private async verifyAndNarrow(
    tables: readonly string[],
    sql: string,
    signal: AbortSignal | undefined,
  ): Promise<Map<string, StoredFile[]>> {
    const narrowed = new Map<string, StoredFile[]>();
    if (!this.release) return narrowed;
    const { releases, manifest } = this.release;
    for (const name of tables) {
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
