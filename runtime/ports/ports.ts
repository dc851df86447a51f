import { Scratch } from '../../common/scratch';
import type { ResolvedWorkerSettings } from '../../config/worker-settings';
import { DuckDbDatabase } from '../../engines/duckdb/database';
import { DuckDbEngine } from '../../engines/duckdb/duckdb-engine';
import type { Engine } from '../../engines/engine';
import type { CatalogPorts } from '../../lake/catalogs/catalog';
import { LocalCatalog } from '../../lake/catalogs/local-catalog';
import { Releases } from '../../lake/releases/releases';
import { AnyStore } from '../../lake/stores/any-store';
import { OverlayStore } from '../../lake/stores/overlay-store';
import type { Store } from '../../lake/stores/store';
import { CatalogQueries } from '../../queries/catalog-queries';
import type { CatalogSourceLister } from '../../trusted/files/source-files';
import type { RunSettings } from '../../workflows/contract';
import type { AwsPorts } from './aws-ports';
import { type LineagePort, lineagePort } from './lineage-port';
import { ENGINE_OPENERS } from './open-engine';

/** The outside world of one run or command. */
export interface Ports extends CatalogPorts {
  readonly releases: Releases;
  readonly engine: Engine;
  /** For checking SQL without data, whichever engine builds. */
  readonly duckdb: Engine;
  readonly listCatalogSource: CatalogSourceLister;
  /** Set if the worker sends OpenLineage events. */
  readonly lineage?: LineagePort | undefined;
  readonly scratch: Scratch;
  close(runEnded: boolean): Promise<void>;
}

function localCatalogPorts(releases: Releases, engine: Engine, duckdb: Engine): CatalogPorts {
  const catalog = new LocalCatalog(releases);
  return {
    catalog,
    crawler: catalog,
    queries: new CatalogQueries(engine, releases.store, catalog, undefined, [], duckdb),
  };
}

/** What a process shares among its runs. It chooses each port's implementation from a run's settings. */
export class Host {
  readonly duckdb: DuckDbDatabase;

  constructor(readonly settings: ResolvedWorkerSettings) {
    this.duckdb = new DuckDbDatabase({ ...settings, scratchFolder: settings.scratch });
  }

  /** Without the id of a `run`, the engine is DuckDB whatever the settings say. The folders `overlays` lie over the lake, and the last takes all writes. */
  async openPorts(
    model: string,
    settings: RunSettings,
    run?: string,
    overlays: readonly string[] = [],
  ): Promise<Ports> {
    const scratch = new Scratch(this.settings.scratch);
    const lake = new AnyStore(scratch);
    const store = overlays.reduce<Store>((below, folder) => new OverlayStore(below, folder), lake);
    const releases = new Releases(store, settings.refined, model);
    let awsPorts: Promise<AwsPorts> | undefined;
    const aws = (): Promise<AwsPorts> =>
      (awsPorts ??= import('./aws-ports').then(({ AwsPorts }) => new AwsPorts(releases, settings)));

    const { openLineage } = this.settings;
    const duckdb = new DuckDbEngine(this.duckdb, store, run);
    const engine: Engine =
      run === undefined
        ? duckdb
        : await ENGINE_OPENERS[settings.engine].open({ releases, settings, worker: this.settings, run, duckdb });
    return {
      ...(settings.database === undefined
        ? localCatalogPorts(releases, engine, duckdb)
        : (await aws()).catalogPorts(settings.database)),
      releases,
      engine,
      duckdb,
      listCatalogSource: async (location) => (await aws()).listSource(location),
      lineage: openLineage && lineagePort(openLineage, async (...name) => (await aws()).findTable(...name)),
      scratch,
      close: (runEnded) =>
        engine.close(runEnded).finally(async () => {
          scratch.remove();
          await lake.close();
          (await awsPorts)?.close();
        }),
    };
  }

  close(): Promise<void> {
    return this.duckdb.close();
  }
}
