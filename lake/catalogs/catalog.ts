import type { ModelDefinition } from '../../modeling/definitions';
import type { ResultSet } from '../../modeling/job';
import type { FileSet, Lake } from '../files/data-file';
import { locateFileSet, type TableLocation } from '../files/table-files';
import { icebergMetadata } from '../releases/iceberg-tables';
import { type Manifest, type Pointer, publishedRecords, type TableShape, type ViewRecord } from '../releases/manifest';
import type { Releases } from '../releases/releases';

/** A published table as a catalog names it. */
export interface CatalogTable extends Pick<TableShape, 'description' | 'columns' | 'partitionBy'>, TableLocation {
  readonly name: string;
  /** The location of its Iceberg metadata, if it is such a table. */
  readonly metadata?: string | undefined;
}

export interface CatalogView extends ViewRecord {
  readonly name: string;
}

/** The part of a catalog that holds one model's tables and views. */
export interface Catalog {
  /** Says which catalog this is. A release is verified anew when it changes. */
  readonly description: string;
  /** Throws if the catalog would refuse one of the model's tables or views, or holds one of that name that we cannot replace. */
  assertPublishable(model: ModelDefinition): Promise<void>;
  /** Throws if another writer has committed to one of our Iceberg tables. */
  assertUntouched(): Promise<void>;
  /** Leaves exactly these tables and views, switched one at a time in this order. Safe to repeat. */
  switchTo(tables: readonly CatalogTable[], views?: readonly CatalogView[], signal?: AbortSignal): Promise<void>;
  /** Its tables, without the views. */
  list(): Promise<CatalogTable[]>;
  /** How the catalog differs from these tables and views. */
  differences(tables: readonly CatalogTable[], views?: readonly CatalogView[]): Promise<string[]>;
}

export interface CrawlResult {
  readonly skipped: boolean;
  readonly detail: string;
}

export interface Crawler {
  /** Throws if this crawler would harm the model's tables. */
  assertUsable(tables: readonly string[]): Promise<void>;
  /** Crawls the catalog's tables. Throws unless that very crawl succeeded. */
  crawl(signal?: AbortSignal): Promise<CrawlResult>;
}

/** Runs SQL over what the catalog names. */
export interface QueryService {
  /** Its queries run on this machine, which must fetch every file that they read. */
  readonly fetchesFiles?: boolean;
  /** Repeating a `requestId` with the same SQL attaches to the query that it started, where the service allows. */
  query(sql: string, requestId: string, signal?: AbortSignal): Promise<ResultSet>;
  /** A table's name as this service's SQL spells it. */
  quote(table: string): string;
}

export interface CatalogPorts {
  readonly catalog: Catalog;
  readonly crawler: Crawler;
  readonly queries: QueryService;
}

const KIND_ORDER = ['dimension', 'fact', 'bridge'];

/** A stored table under a name, as a catalog or an engine takes it. */
export function locateTable(
  lake: Lake,
  name: string,
  record: Pick<TableShape, 'description' | 'columns' | 'partitionBy'> & Pick<FileSet, 'path' | 'dataFiles'>,
): CatalogTable {
  const { description, columns, partitionBy } = record;
  return { name, description, columns, partitionBy, ...locateFileSet(lake, record) };
}

/** Dimensions come first, so that a new fact never points at a member that its dimension lacks. */
export function catalogTablesOf(releases: Releases, manifest: Manifest | undefined): CatalogTable[] {
  return publishedRecords(manifest)
    .sort(([, first], [, second]) => KIND_ORDER.indexOf(first.kind) - KIND_ORDER.indexOf(second.kind))
    .map(([name, record]) => locateTable(releases, name, record));
}

/** Each comes after the views that it reads. */
export function catalogViewsOf(manifest: Manifest | undefined): CatalogView[] {
  return Object.entries(manifest?.views ?? {}).map(([name, record]) => ({ name, ...record }));
}

/** What a catalog should show at this pointer, whose manifest is `current`. */
export async function currentTables(
  releases: Releases,
  pointer: Pointer,
  current: Manifest | undefined,
): Promise<CatalogTable[]> {
  const metadata = await icebergMetadata(releases, pointer, current);
  return catalogTablesOf(releases, current).map((table) => ({ ...table, metadata: metadata[table.name] }));
}

/**
 * Brings the catalog to the current release. It looks at the pointer again afterwards, so that racing runs and late
 * attempts all end with the catalog at whichever release won.
 */
export async function syncCatalog(releases: Releases, catalog: Catalog, signal?: AbortSignal): Promise<void> {
  let pointer = await releases.pointer();
  for (let synced = -1; synced !== pointer.sequence; pointer = await releases.pointer()) {
    synced = pointer.sequence;
    const current = await releases.manifestIfAny(pointer.release);
    await catalog.switchTo(await currentTables(releases, pointer, current), catalogViewsOf(current), signal);
  }
}
