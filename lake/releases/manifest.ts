import type { Notice } from '../../common/notices';
import type { ColumnType } from '../../modeling/column-types';
import type { ModelDefinition, TableDefinition, TableKind } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { type Marks, marksOf } from '../../modeling/marks';
import { columnsOf, formerNamesOf, renderSql, surrogateKeyOf } from '../../modeling/plan';
import { type FileSet, fileSetOf } from '../files/data-file';
import type { AuditResults } from './audit-results';
import type { SourceRecord } from './source-record';

// Every `path` is relative to the model's folder, so a lake can be moved or copied.

export interface ColumnRecord extends Marks {
  readonly name: string;
  readonly type: ColumnType;
  readonly description?: string | undefined;
  readonly references?: string | undefined;
  /** `warn` where a value may point at no row. */
  readonly referenceSeverity?: string | undefined;
  readonly formerNames?: readonly string[] | undefined;
}

/** What a table is, apart from where its rows are. */
export interface TableShape {
  readonly kind: TableKind;
  readonly formerNames?: readonly string[] | undefined;
  readonly description?: string | undefined;
  readonly columns: readonly ColumnRecord[];
  readonly grain: readonly string[];
  readonly surrogateKey?: string | undefined;
  readonly partitionBy: readonly string[];
}

/** Why a table's SQL, or one of its checks, may give other rows from the same inputs. */
export interface Volatility {
  readonly sql?: string | undefined;
  /** By the id of each volatile check. */
  readonly checks: Readonly<Record<string, string>>;
}

export interface IcebergIds {
  readonly columnIds: Readonly<Record<string, number>>;
  /** The highest id that a column, or a part of one, has had. */
  readonly lastId: number;
  readonly schemaId: number;
  readonly specId: number;
}

/** A version of a table as a snapshot of an Iceberg table. */
export interface IcebergSnapshot extends IcebergIds {
  /** The model's folder when it was written. Iceberg names files by their whole locations. */
  readonly root: string;
  readonly sequence: number;
  /** In milliseconds since 1970. */
  readonly createdAt: number;
  /** If false, readers find the columns of its files by name. */
  readonly hasFieldIds: boolean;
  /** The CRC-32 of its manifest and its manifest list. */
  readonly checksum: number;
}

/** Where the rows of one version of a table are. */
export interface TableStorage extends FileSet {
  readonly iceberg?: IcebergSnapshot | undefined;
  /** For an incremental table: the folder that says what its slices were built from. */
  readonly slicesPath?: string | undefined;
}

export interface TableRecord extends TableShape, TableStorage {
  /** Format 1 has none. */
  readonly volatility?: Volatility | undefined;
  /** A hash of the parts of the definition that change rows. */
  readonly definition: string;
  /** A hash of the whole definition, with its checks and descriptions. Formats 1 and 2 have none. */
  readonly declaration?: string | undefined;
  /** A hash of `definition` and everything that the table is built from. */
  readonly fingerprint: string;
}

export interface ViewRecord {
  readonly description?: string | undefined;
  readonly columns: readonly ColumnRecord[];
  readonly grain?: readonly string[] | undefined;
  /** Plain SQL that names published tables and views by their own names. */
  readonly sql: string;
  /** The tables and views that it names. */
  readonly reads: readonly string[];
}

/** One release, at `_releases/<release>.json`. Never changed once written. */
export interface Manifest extends AuditResults {
  readonly model: string;
  readonly release: string;
  readonly previous: string | null;
  /** The pointer's sequence once this release is committed. Format 1 has none. */
  readonly sequence?: number | undefined;
  /** What its run told the user, such as that members got other keys. */
  readonly notices?: readonly Notice[] | undefined;
  readonly createdAt: string;
  readonly runDate?: string | undefined;
  readonly engine: string;
  readonly fingerprint: string;
  readonly sources: Readonly<Record<string, SourceRecord>>;
  readonly tables: Readonly<Record<string, TableRecord>>;
  /** Each comes after the views that it reads. */
  readonly views?: Readonly<Record<string, ViewRecord>> | undefined;
}

export type KeyColumn = Pick<ColumnRecord, 'name' | 'type' | 'formerNames'>;

/** The key of every member that a table ever had. A table gets a new map when its name, grain or types change. */
export interface KeyMap extends FileSet {
  readonly table: string;
  readonly formerNames?: readonly string[] | undefined;
  readonly columns: readonly KeyColumn[];
  readonly identity?: Readonly<Partial<Record<string, string>>> | undefined;
  /** The engine that wrote all of its files. Formats 1 and 2 did not record it. */
  readonly writtenBy?: string | undefined;
  /** Set if the map was lost, and its keys are read from this version of the table itself. */
  readonly heldBy?: Pick<TableShape, 'columns' | 'partitionBy'> & { readonly surrogateKey: string };
}

/** All the keys of a table. Its maps share one counter, so no key is ever given to two members. */
export interface KeyLedger {
  readonly highest: number;
  /** Newest first. */
  readonly maps: readonly KeyMap[];
  /** The maps that a repair found lost. They may be all that links the ledger to a former name of its table. */
  readonly dropped?: readonly KeyMap[] | undefined;
}

/** What format 1 has in place of a ledger. Turning it into one needs an engine: see `upgradeLedger`. */
export interface FirstKeyMap {
  readonly path: string;
  readonly grain: readonly string[];
}

/** `_current.json`, the only file that is ever replaced to change what readers see. */
export interface Pointer {
  readonly release: string | null;
  /** Grows with every commit, rollback and restore. A commit needs the value that its run started from. */
  readonly sequence: number;
  /** The kept releases, oldest first. */
  readonly history: readonly string[];
  /** For each kept release, the kept one that readers saw before it. */
  readonly before: Readonly<Record<string, string>>;
  /** The keys of each table. A rollback leaves these alone, so no published key is ever reused. */
  readonly keys: Readonly<Record<string, KeyLedger | FirstKeyMap>>;
}

export function publishedRecords(manifest: Pick<Manifest, 'tables'> | undefined): [string, TableRecord][] {
  return Object.entries(manifest?.tables ?? {}).filter(([, table]) => table.kind !== 'intermediate');
}

/** Only the fields of a `TableStorage`. */
export function storageOf(record: TableStorage): TableStorage {
  return { ...fileSetOf(record), slicesPath: record.slicesPath, iceberg: record.iceberg };
}

/** The name that a table has in an earlier release: its own, or else one that it was renamed from. */
export function earlierName(
  manifest: Pick<Manifest, 'tables'> | undefined,
  name: string,
  formerNames: readonly string[] = [],
): string | undefined {
  return [name, ...formerNames].find((each) => Object.hasOwn(manifest?.tables ?? {}, each));
}

/** This table in an earlier release, also if it has been renamed since. */
export function earlierTable(
  manifest: Pick<Manifest, 'tables'> | undefined,
  name: string,
  formerNames: readonly string[] = [],
): TableRecord | undefined {
  const found = earlierName(manifest, name, formerNames);
  return found === undefined ? undefined : manifest?.tables[found];
}

export function shapeOf(table: TableDefinition): TableShape {
  return {
    kind: table.kind,
    formerNames: table.renamedFrom === undefined ? undefined : formerNamesOf(table),
    description: table.description,
    columns: columnsOf(table).map(
      ([name, { type, description, references, referenceSeverity, renamedFrom, ...marks }]) => ({
        name,
        type,
        description,
        ...marksOf(marks),
        references,
        referenceSeverity,
        formerNames: renamedFrom === undefined ? undefined : formerNamesOf({ renamedFrom }),
      }),
    ),
    grain: table.grain,
    surrogateKey: surrogateKeyOf(table)?.column,
    partitionBy: table.partitionBy ?? [],
  };
}

/** A model's views as a release stores them. Undefined if it has none. */
export function viewRecordsOf({ views = [] }: Pick<ModelDefinition, 'views'>, fn?: Dialect): Manifest['views'] {
  const records = views.map(({ name, description, columns, grain, sql }): [string, ViewRecord] => {
    const { text, tables } = renderSql(sql, fn);
    const listed = Object.entries(columns).map(([column, each]) => ({
      name: column,
      type: each.type,
      description: each.description,
      ...marksOf(each),
    }));
    return [name, { description, columns: listed, grain, sql: text, reads: tables }];
  });
  return records.length > 0 ? Object.fromEntries(records) : undefined;
}
