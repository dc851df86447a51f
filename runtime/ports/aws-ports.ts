import { AthenaClient } from '@aws-sdk/client-athena';
import { GlueClient } from '@aws-sdk/client-glue';
import { CLIENT_OPTIONS } from '../../lake/aws-calls';
import { Athena } from '../../lake/catalogs/aws/athena';
import { GlueCatalog } from '../../lake/catalogs/aws/glue-catalog';
import { GlueCrawler } from '../../lake/catalogs/aws/glue-crawler';
import { listGlueSource } from '../../lake/catalogs/aws/glue-sources';
import type { CatalogPorts } from '../../lake/catalogs/catalog';
import type { CatalogFile } from '../../lake/catalogs/catalog-file';
import type { Releases } from '../../lake/releases/releases';
import type { TablePlace } from '../../lake/stores/store';
import type { RunSettings } from '../../workflows/contract';

/** The ports that Glue and Athena implement. This file loads only for a run that needs one of them. */
export class AwsPorts {
  readonly glue = new GlueClient(CLIENT_OPTIONS);
  readonly athena = new AthenaClient(CLIENT_OPTIONS);

  constructor(
    private readonly releases: Releases,
    private readonly settings: RunSettings,
  ) {}

  catalogPorts(database: string): CatalogPorts {
    const { glue, releases } = this;
    const { tablePrefix, workgroup, athenaOutput } = this.settings;
    const catalog = new GlueCatalog(glue, releases, { ...this.settings, database });
    return {
      catalog,
      crawler: new GlueCrawler(glue, releases, catalog, { ...this.settings, database }),
      queries: new Athena(this.athena, catalog, { database, tablePrefix, workgroup, athenaOutput }),
    };
  }

  listSource(location: string): Promise<CatalogFile[] | TablePlace> {
    return listGlueSource(this.glue, this.releases.store, location);
  }

  close(): void {
    this.glue.destroy();
    this.athena.destroy();
  }
}
