import {
  CreateDatabaseCommand,
  CreateTableCommand,
  DeleteTableCommand,
  GetDatabaseCommand,
  GetTableCommand,
  GetTablesCommand,
  type GlueClient,
  type Table,
  type TableInput,
  UpdateTableCommand,
} from '@aws-sdk/client-glue';
import { failOnProblems } from '../../../common/errors';
import { mapInParallel } from '../../../common/parallel';
import { allPages, call } from '../../aws-calls';
import { readDocument, writeDocument } from '../../releases/documents';
import { layout } from '../../releases/layout';
import type { Releases } from '../../releases/releases';
import { listDataFiles } from '../../stores/store';
import type { Catalog, CatalogTable } from '../catalog';
import { GluePartitions } from './glue-partitions';
import {
  desiredTable,
  type DesiredTable,
  locationOf,
  OWNER,
  tableDifference,
  toCatalogTable,
  withForeignParameters,
} from './glue-table-input';

const NOT_FOUND = /EntityNotFound/;
const SOMEONE_WAS_FIRST = /AlreadyExists|ConcurrentModification/;
const MOST_TRIES = 5;
/** Of what `GetTable` returns, the part that `UpdateTable` takes back. */
const SAVED_FIELDS = [
  'Description',
  'Owner',
  'Retention',
  'StorageDescriptor',
  'PartitionKeys',
  'TableType',
  'Parameters',
  'ViewOriginalText',
  'ViewExpandedText',
] as const;

export interface GlueCatalogOptions {
  readonly database: string;
  readonly tablePrefix?: string | undefined;
  readonly replaceTables: boolean;
}

/** One model's tables in a Glue database that other models and people may share. */
export class GlueCatalog implements Catalog {
  readonly description: string;

  constructor(
    private readonly client: GlueClient,
    private readonly releases: Releases,
    private readonly options: GlueCatalogOptions,
  ) {
    this.description = `${this.resource(this.glueName(''))}*`;
  }

  glueName(table: string): string {
    return (this.options.tablePrefix ?? '') + table;
  }

  async assertAvailable(names: readonly string[]): Promise<void> {
    const wanted = names.map((name) => this.glueName(name));
    this.assertOurs((await this.allTables()).filter(({ Name = '' }) => wanted.includes(Name)));
  }

  async list(): Promise<CatalogTable[]> {
    return (await this.ownTables()).map(toCatalogTable);
  }

  async differences(tables: readonly CatalogTable[]): Promise<string[]> {
    const all = await this.allTables();
    const differences = await mapInParallel(tables, async (table) => {
      const { input, partitions } = await this.desire(table);
      const found = all.find(({ Name }) => Name === input.Name);
      let difference = found ? tableDifference(found, input) : 'it is missing';
      if (difference === undefined && table.partitionBy.length > 0) {
        const { missing, moved, stale } = await this.partitions(input.Name).compare(partitions);
        const [odd] = [...missing, ...moved, ...stale];
        difference = odd && `its partition ${odd.Values?.join('/')} is not as published`;
      }
      return difference === undefined ? [] : [`${this.resource(input.Name)}: ${difference}`];
    });
    return differences.flat();
  }

  async switchTo(tables: readonly CatalogTable[], signal?: AbortSignal): Promise<void> {
    if (tables.length > 0) await this.ensureDatabase();
    for (const table of tables) {
      signal?.throwIfAborted();
      await this.put(await this.desire(table));
    }
    const names = tables.map(({ name }) => this.glueName(name));
    for (const { Name = '' } of await this.ownTables()) {
      if (!names.includes(Name)) await this.giveUp(Name);
    }
  }

  private resource(table: string): string {
    return `glue://${this.options.database}/${table}`;
  }

  private partitions(TableName: string): GluePartitions {
    return new GluePartitions(this.client, { DatabaseName: this.options.database, TableName });
  }

  private isOurs(table: Table): boolean {
    return table.Parameters?.[OWNER.root] === this.releases.root;
  }

  private assertOurs(tables: readonly Table[]): void {
    const problems = tables.flatMap((table) => {
      const [name, owner] = [this.resource(table.Name ?? ''), table.Parameters?.[OWNER.model]];
      if (owner !== undefined && owner !== this.releases.model) {
        return [`${name} belongs to the model ${owner}. Give this model its own --database, or a --table-prefix.`];
      }
      if (this.isOurs(table) || this.options.replaceTables) return [];
      const whose = owner === undefined ? 'was not created by Refinery' : 'was published from another Refined location';
      return [
        `${name} ${whose} (it is at ${locationOf(table) || 'no location'}). Take it over with --replace-tables, or use a --table-prefix.`,
      ];
    });
    failOnProblems('configuration', `Cannot publish ${this.releases.model} to Glue`, problems);
  }

  private allTables(): Promise<Table[]> {
    const DatabaseName = this.options.database;
    return allPages(async (NextToken) => {
      const page = await call(
        'glue:GetTables',
        this.resource(''),
        this.client.send(new GetTablesCommand({ DatabaseName, NextToken })),
        NOT_FOUND,
      );
      return [page?.TableList, page?.NextToken];
    });
  }

  private async ownTables(): Promise<Table[]> {
    return (await this.allTables()).filter((table) => this.isOurs(table));
  }

  private async desire(table: CatalogTable): Promise<DesiredTable> {
    const files = table.partitionBy.length > 0 ? await listDataFiles(this.releases.store, table.location) : [];
    return desiredTable(table, this.glueName(table.name), this.releases, files);
  }

  private async ensureDatabase(): Promise<void> {
    const Name = this.options.database;
    if (
      await call('glue:GetDatabase', this.resource(''), this.client.send(new GetDatabaseCommand({ Name })), NOT_FOUND)
    )
      return;
    await call(
      'glue:CreateDatabase',
      this.resource(''),
      this.client.send(new CreateDatabaseCommand({ DatabaseInput: { Name } })),
      SOMEONE_WAS_FIRST,
    );
  }

  private async get(Name: string): Promise<Table | undefined> {
    const request = new GetTableCommand({ DatabaseName: this.options.database, Name });
    return (await call('glue:GetTable', this.resource(Name), this.client.send(request), NOT_FOUND))?.Table;
  }

  /** Reads and compares before every write, since a conflict may be with our own write whose response was lost. */
  private async put({ input, partitions }: DesiredTable): Promise<void> {
    for (let tries = 1; ; tries++) {
      const found = await this.get(input.Name);
      if (found && tableDifference(found, input) === undefined) break;
      if (tries > MOST_TRIES) throw new Error(`Something else keeps changing ${this.resource(input.Name)}.`);
      if (await (found ? this.update(found, input) : this.create(input))) break;
    }
    if (input.PartitionKeys?.length) await this.partitions(input.Name).switchTo(partitions);
  }

  private async create(TableInput: DesiredTable['input']): Promise<boolean> {
    const request = new CreateTableCommand({ DatabaseName: this.options.database, TableInput });
    return Boolean(
      await call('glue:CreateTable', this.resource(TableInput.Name), this.client.send(request), SOMEONE_WAS_FIRST),
    );
  }

  private async update(found: Table, input: DesiredTable['input']): Promise<boolean> {
    this.assertOurs([found]);
    if (!this.isOurs(found)) await this.saveDefinition(found, input.Name);
    const keys = (table: Table | TableInput): string =>
      JSON.stringify((table.PartitionKeys ?? []).map(({ Name }) => Name));
    if (keys(found) !== keys(input) && found.PartitionKeys?.length) await this.partitions(input.Name).switchTo([]);
    // Archived versions count against a quota, and the manifests are the history.
    const request = new UpdateTableCommand({
      DatabaseName: this.options.database,
      TableInput: this.isOurs(found) ? withForeignParameters(input, found) : input,
      VersionId: found.VersionId,
      SkipArchive: true,
    });
    return Boolean(
      await call('glue:UpdateTable', this.resource(input.Name), this.client.send(request), SOMEONE_WAS_FIRST),
    );
  }

  private savedAt(name: string): string {
    return this.releases.locate(layout.replacedTable(`${this.options.database}.${name}`));
  }

  /** Keeps the definition of a table that we take over, so that it can be given back. Its files are never touched. */
  private async saveDefinition(table: Table, Name: string): Promise<void> {
    // An earlier attempt may have saved it, and then removed its partitions.
    if (await this.releases.store.read(this.savedAt(Name))) return;
    const input = { ...Object.fromEntries(SAVED_FIELDS.map((field) => [field, table[field]])), Name };
    const saved: DesiredTable = {
      input,
      partitions: table.PartitionKeys?.length ? await this.partitions(Name).list() : [],
    };
    await writeDocument(this.releases.store, this.savedAt(Name), saved);
  }

  /** Removes a table of ours, or puts back the one that it replaced. */
  private async giveUp(Name: string): Promise<void> {
    const [DatabaseName, resource] = [this.options.database, this.resource(Name)];
    const saved = await readDocument<DesiredTable>(this.releases.store, this.savedAt(Name));
    if (!saved) {
      await call(
        'glue:DeleteTable',
        resource,
        this.client.send(new DeleteTableCommand({ DatabaseName, Name })),
        NOT_FOUND,
      );
      return;
    }
    // Under our name until its partitions are back, so that a retry still finds it.
    const stillOurs = {
      ...saved.input,
      Parameters: { ...saved.input.Parameters, [OWNER.root]: this.releases.root, [OWNER.model]: this.releases.model },
    };
    await this.put({ ...saved, input: stillOurs });
    await call(
      'glue:UpdateTable',
      resource,
      this.client.send(new UpdateTableCommand({ DatabaseName, TableInput: saved.input, SkipArchive: true })),
    );
    await this.releases.store.remove([this.savedAt(Name)]);
  }
}
