import { dedent } from '../../common/format';
import type { Manifest } from '../../lake/releases/manifest';
import { keysOf } from '../../modeling/checks/foreign-key-checks';
import { checksOf } from '../../modeling/checks/table-checks';
import type { ModelDefinition, Sql, TableColumn, TableDefinition, ViewDefinition } from '../../modeling/definitions';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { renderSql, sourceRelation, surrogateKeyOf } from '../../modeling/plan';
import type { SourceColumn, SourceDefinition } from '../../modeling/sources';
import type { Badge, DocumentedColumn, DocumentedKey, DocumentedRelation } from '../../report/docs/documented';
import type { ColumnPlace, LineageGraph } from '../../tables/lineage/trace';

export interface Known {
  readonly model: ModelDefinition;
  readonly lineage: LineageGraph;
  /** The current release. */
  readonly manifest: Manifest | undefined;
  /** Stands for the run's date in SQL. */
  readonly today: string;
}

interface ColumnFacts {
  readonly name: string;
  readonly column: TableColumn | SourceColumn;
  readonly table?: TableDefinition | undefined;
  readonly source?: SourceDefinition | undefined;
}

/** The marks that a column can have. The page shows and searches whatever is listed here. */
const BADGES: readonly (Badge & { readonly fits: (facts: ColumnFacts) => boolean | undefined })[] = [
  {
    label: 'surrogate key',
    tone: 'key',
    meaning: 'A number that stays the same for a member from night to night',
    fits: ({ name, table }) => table && surrogateKeyOf(table)?.column === name,
  },
  {
    label: 'grain',
    tone: 'key',
    meaning: 'One of the columns that make a row unique',
    fits: ({ name, table }) => table?.grain.includes(name),
  },
  {
    label: 'key',
    tone: 'key',
    meaning: 'One of the columns that say what a row is about',
    fits: ({ name, source }) => source?.key?.includes(name),
  },
  {
    label: 'foreign key',
    tone: 'key',
    meaning: 'Points at a row of another table',
    fits: ({ column }) => 'references' in column && column.references !== undefined,
  },
  {
    label: 'required',
    tone: 'plain',
    meaning: 'Never null, except in the unknown member',
    fits: ({ column }) => column.required,
  },
  {
    label: 'partition',
    tone: 'plain',
    meaning: 'A filter on it reads fewer files',
    fits: ({ name, table }) => table?.partitionBy?.includes(name),
  },
  {
    label: 'identifies a person',
    tone: 'caution',
    meaning: 'Holds the identifier of someone whom `refinery forget` can erase',
    fits: ({ column }) => column.identifies !== undefined,
  },
  {
    label: 'personal',
    tone: 'caution',
    meaning: 'Tells of a person, so no message quotes its values',
    fits: ({ column }) => column.personal,
  },
];

const badgesOf = (facts: ColumnFacts): Badge[] =>
  BADGES.filter(({ fits }) => fits(facts)).map(({ label, meaning, tone }) => ({ label, meaning, tone }));

const idOf = ({ model }: Known, relation: string): string => `${model.name}/${relation}`;

function stepBack(
  { model, lineage }: Known,
  at: Omit<ColumnPlace, 'model'>,
): Pick<DocumentedColumn, 'inputs' | 'unknown'> {
  const place = { model: model.name, ...at };
  return {
    inputs: lineage
      .inputsOf(place)
      .map(({ model: owner, from, name, column, kind }) => [
        `${owner}/${from === 'source' ? sourceRelation(name) : name}`,
        column,
        kind,
      ]),
    unknown: lineage.unknownAt(place),
  };
}

function columnsOf(known: Known, owner: TableDefinition | ViewDefinition, table?: TableDefinition): DocumentedColumn[] {
  return Object.entries(owner.columns).map(([name, column]) => ({
    name,
    type: column.type,
    description: column.description,
    badges: badgesOf({ name, column, table }),
    ...stepBack(known, { from: 'table', name: owner.name, column: name }),
  }));
}

function queryOf(known: Known, sql: Sql): Pick<DocumentedRelation, 'sql' | 'reads'> {
  const { text, sources, tables } = renderSql(sql, duckdbDialect, known.today);
  return { sql: dedent(text), reads: [...sources.map(sourceRelation), ...tables].map((name) => idOf(known, name)) };
}

function documentSource(known: Known, source: SourceDefinition): DocumentedRelation {
  const { name, description, key = [], freshness, publishedBy, table = name } = source;
  const record = known.manifest?.sources[name];
  const upstream = publishedBy === undefined ? [] : [`${publishedBy}/${table}`];
  return {
    id: idOf(known, sourceRelation(name)),
    model: known.model.name,
    name,
    kind: 'source',
    description,
    grain: key,
    columns: Object.entries(source.columns).map(([columnName, column]) => ({
      name: columnName,
      type: column.type,
      badges: badgesOf({ name: columnName, column, source }),
      ...stepBack(known, { from: 'source', name, column: columnName }),
    })),
    keys: [],
    checks: [],
    reads: upstream,
    isReleased: record !== undefined,
    rows: record?.rows.kept,
    newest: record?.newest,
    warnAfter: freshness?.warnAfter,
    failAfter: freshness?.failAfter,
    publishedBy,
  };
}

function documentTable(known: Known, table: TableDefinition): DocumentedRelation {
  const { model, manifest } = known;
  const { name, kind, description, grain } = table;
  const checks = checksOf(model, table);
  const uniqueKeys = checks.flatMap((check) =>
    check.kind === 'unique' && check.severity !== 'warn' ? [check.columns] : [],
  );
  const keys = keysOf(model, table).map((parts): DocumentedKey => {
    const columns = parts.map(({ column }) => column);
    const isList = columns.some((column) => table.columns[column]?.type.startsWith('array'));
    const isUnique = uniqueKeys.some((unique) => unique.every((column) => columns.includes(column)));
    return {
      columns,
      parent: idOf(known, parts[0]?.table ?? ''),
      parentColumns: parts.map(({ target }) => target),
      cardinality: isList ? 'many to many' : isUnique ? 'one to one' : 'many to one',
    };
  });
  const results = manifest?.checks.filter((result) => result.table === name) ?? [];
  return {
    id: idOf(known, name),
    model: model.name,
    name,
    kind,
    description,
    grain,
    columns: columnsOf(known, table, table),
    keys,
    checks: checks.map((check) => ({
      name: check.name,
      onlyWarns: check.severity === 'warn',
      failures: results.find(({ id, name: title }) => (id === undefined ? title === check.name : id === check.id))
        ?.failures,
    })),
    ...queryOf(known, table.sql),
    isReleased: manifest?.tables[name] !== undefined,
    rows: manifest?.tables[name]?.rows,
  };
}

function documentView(known: Known, view: ViewDefinition): DocumentedRelation {
  return {
    id: idOf(known, view.name),
    model: known.model.name,
    name: view.name,
    kind: 'view',
    description: view.description,
    grain: [],
    columns: columnsOf(known, view),
    keys: [],
    checks: [],
    ...queryOf(known, view.sql),
    isReleased: known.manifest?.views?.[view.name] !== undefined,
  };
}

/** A model's sources, tables and views as its code defines them, with the counts of its current release. */
export function documentRelations(known: Known): DocumentedRelation[] {
  const { sources, tables, views = [] } = known.model;
  return [
    ...sources.map((source) => documentSource(known, source)),
    ...tables.map((table) => documentTable(known, table)),
    ...views.map((view) => documentView(known, view)),
  ];
}
