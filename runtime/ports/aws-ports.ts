import { AthenaClient } from '@aws-sdk/client-athena';
import { GetTableCommand, GlueClient } from '@aws-sdk/client-glue';
import { call, CLIENT_OPTIONS } from '../../lake/aws-calls';
import { Athena } from '../../lake/catalogs/aws/athena';
import { GlueCatalog } from '../../lake/catalogs/aws/glue-catalog';
import { GlueCrawler } from '../../lake/catalogs/aws/glue-crawler';
import { listGlueSource, storedAt } from '../../lake/catalogs/aws/glue-sources';
import type { CatalogPorts } from '../../lake/catalogs/catalog';
import type { CatalogFile } from '../../lake/catalogs/catalog-file';
import type { Releases } from '../../lake/releases/releases';
import type { TablePlace } from '../../lake/stores/store';
import type { RunSettings } from '../../workflows/contract';
import { type GlueTableFacts, LINEAGE_TIMEOUT_MS } from './lineage-port';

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

  async findTable(DatabaseName: string, Name: string): Promise<GlueTableFacts | undefined> {
    const abortSignal = AbortSignal.timeout(LINEAGE_TIMEOUT_MS);
    const request = this.glue.send(new GetTableCommand({ DatabaseName, Name }), { abortSignal });
    const source = `glue://${DatabaseName}/${Name}`;
    const table = (await call('glue:GetTable', source, request, /EntityNotFound/))?.Table;
    if (!table) return undefined;
    const catalogArn = table.CatalogId && `arn:aws:glue:${await this.glue.config.region()}:${table.CatalogId}`;
    return { catalogArn, location: storedAt(table, source) };
  }

  close(): void {
    this.glue.destroy();
    this.athena.destroy();
  }
}
