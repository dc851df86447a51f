import type { ResolvedWorkerSettings } from '../config/worker-settings';
import { CatalogQueries } from '../engines/catalog-queries';
import { DuckDbEngine } from '../engines/duckdb';
import { DuckDbDatabase } from '../engines/duckdb-database';
import type { Engine } from '../engines/engine';
import type { Catalog, Crawler, QueryService } from '../lake/catalog';
import { FolderStore } from '../lake/folder-store';
import { LocalCatalog } from '../lake/local-catalog';
import { Releases } from '../lake/releases';
import { Scratch } from '../lake/scratch';
import { RefineryError } from '../modeling/errors';
import type { CatalogSourceLister } from '../trusted/source-files';
import type { RunSettings } from '../workflows/contract';

/** The outside world of one run or command. */
export interface Ports {
  readonly releases: Releases;
  readonly engine: Engine;
  readonly catalog: Catalog;
  readonly crawler: Crawler;
  readonly queries: QueryService;
  readonly listCatalogSource: CatalogSourceLister;
  readonly scratch: Scratch;
  close(runEnded: boolean): Promise<void>;
}

/** What a process shares among its runs. It chooses each port's implementation from a run's settings. */
export class Host {
  readonly duckdb: DuckDbDatabase;

  constructor(readonly settings: ResolvedWorkerSettings) {
    this.duckdb = new DuckDbDatabase({ ...settings, scratchFolder: settings.scratch });
  }

  async openPorts(model: string, settings: RunSettings): Promise<Ports> {
    await Promise.resolve();
    const scratch = new Scratch(this.settings.scratch);
    const store = new FolderStore();
    const releases = new Releases(store, settings.refined, model);
    const engine = new DuckDbEngine(this.duckdb, store);
    const catalog = new LocalCatalog(releases);
    return {
      releases,
      engine,
      catalog,
      crawler: catalog,
      queries: new CatalogQueries(engine, store, catalog),
      listCatalogSource: (location) =>
        Promise.reject(new RefineryError('configuration', `${location} is not a folder.`)),
      scratch,
      close: () => engine.close().finally(() => scratch.remove()),
    };
  }

  close(): Promise<void> {
    return this.duckdb.close();
  }
}
