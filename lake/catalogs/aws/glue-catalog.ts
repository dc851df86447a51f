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
import type { ModelDefinition } from '../../../modeling/definitions';
import { publishedTables, renderSql } from '../../../modeling/plan';
import { allPages, call } from '../../aws-calls';
import { readDocument, writeDocument } from '../../releases/documents';
import { assertNoOtherWriter } from '../../releases/iceberg-tables';
import { layout, newBuildId } from '../../releases/layout';
import { shapeOf } from '../../releases/manifest';
import type { Releases } from '../../releases/releases';
import { listDataFiles } from '../../stores/store';
import type { Catalog, CatalogTable, CatalogView } from '../catalog';
import { tableProblems, textProblems } from './glue-limits';
import { GluePartitions } from './glue-partitions';
import {
  desiredTable,
  type DesiredTable,
  isView,
  locationOf,
  OWNER,
  tableDifference,
  toCatalogTable,
  withForeignParameters,
  withoutFormerView,
  withOwner,
} from './glue-table-input';
import { desiredView } from './glue-view-input';

const NOT_FOUND = /EntityNotFound/;
const SOMEONE_WAS_FIRST = /AlreadyExists|ConcurrentModification/;
const MOST_TRIES = 5;
const ANY_RELEASE = '20000101T000000Z-00000000';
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

const keyNames = ({ PartitionKeys = [] }: Table | TableInput): string => PartitionKeys.map(({ Name }) => Name).join();
const typedKeys = ({ PartitionKeys = [] }: Table | TableInput): string =>
  PartitionKeys.map(({ Name, Type }) => `${Name} ${Type}`).join(', ');

export interface GlueCatalogOptions {
  readonly database: string;
  readonly tablePrefix?: string | undefined;
  readonly replaceTables: boolean;
}

/** One model's tables and views in a Glue database that other models and people may share. */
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

  async assertPublishable(model: ModelDefinition): Promise<void> {
    const inputs = publishedTables(model).map((table) => {
      // No release is chosen yet, but the ids of all have one length.
      const location = this.releases.locate(layout.table(table.name, table.kind, newBuildId(ANY_RELEASE)));
      const shape = { ...shapeOf(table), name: table.name, location };
      return [table.name, desiredTable(shape, this.glueName(table.name), this.releases, []).input] as const;
    });
    for (const { name, sql, columns: byName } of model.views ?? []) {
      const { text, tables: reads } = renderSql(sql);
      const columns = Object.entries(byName).map(([column, definition]) => ({ ...definition, name: column }));
      inputs.push([name, desiredView({ name, columns, sql: text, reads }, this.options, this.releases).input]);
    }
    this.refuse([
      ...textProblems("the database's name", 'NameString', this.options.database),
      ...inputs.flatMap(([name, input]) => tableProblems(name, input)),
    ]);
    const all = await this.allTables();
    const obstacles = await mapInParallel(inputs, async ([, input]) => {
      const found = all.find(({ Name }) => Name === input.Name);
      return found ? this.obstacles(found, input) : [];
    });
    this.refuse(obstacles.flat());
  }

  async assertUntouched(): Promise<void> {
    this.assertOurCommits(await this.allTables());
  }

  async list(): Promise<CatalogTable[]> {
    return (await this.ownTables()).filter((table) => !isView(table)).map(toCatalogTable);
  }

  /** The model's own names for its tables and views. */
  async names(): Promise<string[]> {
    return (await this.ownTables()).flatMap(({ Parameters }) => Parameters?.[OWNER.table] ?? []);
  }

  async differences(tables: readonly CatalogTable[], views: readonly CatalogView[] = []): Promise<string[]> {
    const all = await this.allTables();
    const differences = await mapInParallel([...tables, ...views], async (table) => {
      const { input, partitions } = await this.desire(table);
      const found = all.find(({ Name }) => Name === input.Name);
      let difference = found ? tableDifference(found, input) : 'it is missing';
      if (difference === undefined && input.PartitionKeys?.length) {
        const { missing, moved, stale } = await this.partitions(input.Name).compare(partitions);
        const [odd] = [...missing, ...moved, ...stale];
        difference = odd && `its partition ${odd.Values?.join('/')} is not as published`;
      }
      return difference === undefined ? [] : [`${this.resource(input.Name)}: ${difference}`];
    });
    return differences.flat();
  }

  async switchTo(
    tables: readonly CatalogTable[],
    views: readonly CatalogView[] = [],
    signal?: AbortSignal,
  ): Promise<void> {
    const wanted = [...tables, ...views];
    if (wanted.length > 0) await this.ensureDatabase();
    for (const table of wanted) {
      signal?.throwIfAborted();
      await this.put(await this.desire(table));
    }
    const names = wanted.map(({ name }) => this.glueName(name));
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

  private assertOurCommits(tables: readonly Table[]): void {
    if (this.options.replaceTables) return;
    const published = tables.filter((table) => this.isOurs(table) && table.Parameters?.[OWNER.table] !== undefined);
    assertNoOtherWriter(
      this.releases.model,
      published.flatMap((table) => toCatalogTable(table).metadata ?? []),
      'To discard these commits, run with --replace-tables',
    );
  }

  private refuse(problems: readonly string[]): void {
    failOnProblems('configuration', `Cannot publish ${this.releases.model} to Glue`, problems);
  }

  /** Why we may not, or Glue would not, turn this table into that one. */
  private async obstacles(found: Table, input: DesiredTable['input']): Promise<string[]> {
    const [name, owner] = [this.resource(input.Name), found.Parameters?.[OWNER.model]];
    if (owner !== undefined && owner !== this.releases.model)
      return [`${name} belongs to the model ${owner}. Give this model its own --database, or a --table-prefix.`];
    if (!this.isOurs(found) && !this.options.replaceTables) {
      const whose = owner === undefined ? 'was not created by Refinery' : 'was published from another Refined location';
      const what = isView(found) ? 'a view' : `at ${locationOf(found) || 'no location'}`;
      return [`${name} ${whose} (it is ${what}). Take it over with --replace-tables, or use a --table-prefix.`];
    }
    const [from, to] = [typedKeys(found), typedKeys(input)];
    if (from === '' || from === to) return [];
    return (await this.partitions(input.Name).indexes()).map(
      (index) =>
        `${name} has the partition index ${index}, so its partition keys cannot change from (${from}) to (${to}). Delete the index with "aws glue delete-partition-index", or use a --table-prefix.`,
    );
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
      return [page?.TableList?.map((table) => withOwner(table, this.releases)), page?.NextToken];
    });
  }

  private async ownTables(): Promise<Table[]> {
    return (await this.allTables()).filter((table) => this.isOurs(table));
  }

  private async desire(table: CatalogTable | CatalogView): Promise<DesiredTable> {
    if ('sql' in table) return desiredView(table, this.options, this.releases);
    const files =
      table.partitionBy.length > 0 && !table.metadata ? await listDataFiles(this.releases.store, table.location) : [];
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
    const table = (await call('glue:GetTable', this.resource(Name), this.client.send(request), NOT_FOUND))?.Table;
    return table && withOwner(table, this.releases);
  }

  /** Reads and compares before every write, since a conflict may be with our own write whose response was lost. */
  private async put({ input, partitions }: DesiredTable): Promise<void> {
    for (let tries = 1; ; tries++) {
      const found = await this.get(input.Name);
      if (found && tableDifference(found, input) === undefined) break;
      if (tries > MOST_TRIES) throw new Error(`Something else keeps changing ${this.resource(input.Name)}.`);
      if (await (found ? this.update(found, withoutFormerView(input, found)) : this.create(input))) break;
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
    this.assertOurCommits([found]);
    this.refuse(await this.obstacles(found, input));
    const losesPartitions = keyNames(found) !== '' && keyNames(found) !== keyNames(input);
    let version = found.VersionId;
    if (!this.isOurs(found)) {
      const saved = await this.saveDefinition(found, input.Name);
      if (!saved) return false;
      if (losesPartitions) {
        if (!(await this.write(this.held(saved), version))) return false;
        version = (await this.get(input.Name))?.VersionId;
      }
    }
    // A table that we only hold has the parameters of its owner, which do not describe our files.
    const wasPublished = this.isOurs(found) && found.Parameters?.[OWNER.table] !== undefined;
    const write = (): Promise<boolean> =>
      this.write(wasPublished ? { ...withForeignParameters(input, found), Name: input.Name } : input, version);
    return losesPartitions ? this.withoutPartitions(found, input.Name, write) : write();
  }

  /** Partitions cannot outlive their keys. If the keys stay after all, the partitions are put back. */
  private async withoutPartitions(found: Table, name: string, changeKeys: () => Promise<boolean>): Promise<boolean> {
    const partitions = this.partitions(name);
    const taken = await partitions.list();
    try {
      await partitions.switchTo([]);
      return await changeKeys();
    } catch (error) {
      const now = await this.get(name);
      if (now && keyNames(now) === keyNames(found)) await partitions.switchTo(taken);
      throw error;
    }
  }

  /** False if the table is no longer at that version. */
  private async write(TableInput: DesiredTable['input'], VersionId: string | undefined): Promise<boolean> {
    // Archived versions count against a quota, and the manifests are the history.
    const request = new UpdateTableCommand({
      DatabaseName: this.options.database,
      TableInput,
      VersionId,
      SkipArchive: true,
    });
    return Boolean(
      await call('glue:UpdateTable', this.resource(TableInput.Name), this.client.send(request), SOMEONE_WAS_FIRST),
    );
  }

  /** A user's table under our name. It stays so while it may lack partitions, so that any later switch finds it. */
  private held(input: DesiredTable['input']): DesiredTable['input'] {
    const { root, model } = this.releases;
    return { ...input, Parameters: { ...input.Parameters, [OWNER.root]: root, [OWNER.model]: model } };
  }

  private savedAt(name: string): string {
    return this.releases.locate(layout.replacedTable(`${this.options.database}.${name}`));
  }

  /**
   * Keeps the definition of a table that we take over, so that it can be given back. Its files are never touched.
   * Undefined if the table changed meanwhile, as when another attempt began to remove its partitions.
   */
  private async saveDefinition(table: Table, Name: string): Promise<DesiredTable['input'] | undefined> {
    const { store } = this.releases;
    const input = { ...Object.fromEntries(SAVED_FIELDS.map((field) => [field, table[field]])), Name };
    const partitions = table.PartitionKeys?.length ? await this.partitions(Name).list() : [];
    if ((await this.get(Name))?.VersionId !== table.VersionId) return undefined;
    // A failed takeover by an older version left the table without partitions, so its copy is their only record.
    const earlier = partitions.length === 0 && (await readDocument<DesiredTable>(store, this.savedAt(Name)));
    if (!earlier || tableDifference(table, earlier.input) !== undefined)
      await writeDocument(store, this.savedAt(Name), { input, partitions } satisfies DesiredTable);
    return input;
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
    await this.put({ ...saved, input: this.held(saved.input) });
    await call(
      'glue:UpdateTable',
      resource,
      this.client.send(new UpdateTableCommand({ DatabaseName, TableInput: saved.input, SkipArchive: true })),
    );
    await this.releases.store.remove([this.savedAt(Name)]);
  }
}
