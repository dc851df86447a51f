import { isDeepStrictEqual } from 'node:util';
import { failOnProblems } from '../../common/errors';
import { counted } from '../../common/format';
import { mapInParallel } from '../../common/parallel';
import { inspectNewFiles } from '../files/inspect';
import { listTableFiles } from '../files/table-files';
import { inspectFiles, schemaDifferences } from '../parquet/written-table';
import { decodeDocument, encodeDocument, readDocument, unlessLost, writeDocument } from '../releases/documents';
import { assertNoOtherWriter } from '../releases/iceberg-tables';
import { layout } from '../releases/layout';
import type { Releases } from '../releases/releases';
import { relativeLocation } from '../stores/locations';
import type { Catalog, CatalogTable, CatalogView, Crawler, CrawlResult } from './catalog';

/** A table as the file holds it. Its paths are relative to the model's folder. */
interface Entry extends Omit<CatalogTable, 'location'> {
  readonly path: string;
  /** What the crawler found in the footers. A table with no new file has no `schema`, since none of it is read. */
  readonly crawled?: { readonly rows: number; readonly files: number; readonly schema: object | undefined };
}

interface CatalogDocument {
  readonly tables: readonly Entry[];
  readonly views?: readonly CatalogView[] | undefined;
}

/** Compares as JSON, in which a field that is undefined is absent. */
function isSameAsStored(first: unknown, second: unknown): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(first)), JSON.parse(JSON.stringify(second)));
}

/** A catalog in one file beside the tables, and the crawler that fills it from their footers. */
export class LocalCatalog implements Catalog, Crawler {
  readonly description = 'local catalog';
  private readonly location: string;

  constructor(private readonly releases: Releases) {
    this.location = releases.locate(layout.localCatalog);
  }

  /** Each model has a catalog file of its own, so no name is ever taken. */
  async assertPublishable(): Promise<void> {}

  /** This crawler reads only the locations in its catalog. */
  async assertUsable(): Promise<void> {}

  async assertUntouched(): Promise<void> {
    const { store, model } = this.releases;
    const tables = (await this.entries()).filter(({ metadata }) => metadata);
    const folders = tables.flatMap(({ name }) => [layout.icebergMetadata(name), layout.formerIcebergMetadata(name)]);
    const files = await mapInParallel(folders, (folder) => store.list(this.releases.locate(folder)));
    assertNoOtherWriter(
      model,
      files.flat().map(({ location }) => location),
      'To discard its commits, remove these files',
    );
  }

  async switchTo(tables: readonly CatalogTable[], views: readonly CatalogView[] = []): Promise<void> {
    const entries = tables.map((table) => this.toEntry(table));
    const shown = (await this.list()).map((table) => this.toEntry(table));
    // Writing the same tables again would lose what the crawler found.
    if (isSameAsStored([entries, views], [shown, await this.listViews()])) return;
    await writeDocument(this.releases.store, this.location, { tables: entries, ...(views.length > 0 && { views }) });
  }

  async list(): Promise<CatalogTable[]> {
    return (await this.entries()).map((entry) => this.toTable(entry));
  }

  async listViews(): Promise<readonly CatalogView[]> {
    return (await this.document())?.views ?? [];
  }

  async differences(tables: readonly CatalogTable[], views: readonly CatalogView[] = []): Promise<string[]> {
    const placeOf = ({ location, metadata }: CatalogTable): string => metadata ?? location;
    const shownByName = new Map((await this.list()).map((table) => [table.name, table]));
    const ofTables = tables.flatMap((table) => {
      const shown = shownByName.get(table.name);
      if (!shown || placeOf(shown) !== placeOf(table)) return [`${table.name} is not at ${placeOf(table)}`];
      const isSame = isSameAsStored(this.toEntry(shown), this.toEntry(table));
      return isSame ? [] : [`${table.name} is not described as it was published`];
    });
    const shownViews = views.length > 0 ? await this.listViews() : [];
    const changed = views.filter((view) => !shownViews.some((shown) => isSameAsStored(shown, view)));
    return [...ofTables, ...changed.map(({ name }) => `the view ${name} is not as it was published`)];
  }

  async crawl(): Promise<CrawlResult> {
    const { store } = this.releases;
    const stored = await store.read(this.location);
    const { tables: entries = [], views } = stored ? decodeDocument<CatalogDocument>(this.location, stored) : {};
    const problems: string[] = [];
    const manifest = await this.releases.manifestIfWhole((await this.releases.pointer()).release);
    const tables = await mapInParallel(entries, async (entry) => {
      const recorded = manifest?.tables[entry.name];
      const written =
        recorded?.path === entry.path
          ? await inspectNewFiles(this.releases, recorded, manifest?.release)
          : await inspectFiles(store, await listTableFiles(store, this.toTable(entry)));
      problems.push(...schemaDifferences(entry, written).map((difference) => `${entry.name}: ${difference}`));
      return { ...entry, crawled: { rows: written.rows, files: written.files.length, schema: written.schemas[0] } };
    });
    failOnProblems('verification', 'The crawler found files that differ from their tables', problems);
    // If another run switched the catalog meanwhile, its entries stand and it crawls them itself.
    await store.replace(this.location, encodeDocument({ tables, views }), stored?.etag);
    const files = tables.reduce((sum, table) => sum + table.crawled.files, 0);
    return { skipped: false, detail: `${counted(tables.length, 'table')}, ${counted(files, 'file')}` };
  }

  private toEntry({ name, description, columns, partitionBy, location, sharedFiles, metadata }: CatalogTable): Entry {
    const pathOf = (whole: string): string => relativeLocation(this.releases.root, whole);
    return {
      name,
      description,
      columns,
      partitionBy,
      path: pathOf(location),
      sharedFiles: sharedFiles?.length ? sharedFiles.map(pathOf) : undefined,
      metadata: metadata && pathOf(metadata),
    };
  }

  private toTable({ name, description, columns, partitionBy, path, sharedFiles, metadata }: Entry): CatalogTable {
    return {
      name,
      description,
      columns,
      partitionBy,
      location: this.releases.locate(path),
      sharedFiles: sharedFiles?.map((file) => this.releases.locate(file)),
      metadata: metadata && this.releases.locate(metadata),
    };
  }

  private async entries(): Promise<readonly Entry[]> {
    return (await this.document())?.tables ?? [];
  }

  private document(): Promise<CatalogDocument | undefined> {
    return unlessLost(readDocument<CatalogDocument>(this.releases.store, this.location));
  }
}
