export type { ColumnType } from './column-types';
export { defineModel, defineSource, defineTable } from './definitions';
export type {
  Chart,
  MarkBasis,
  Metric,
  ModelDefinition,
  Question,
  Reconciliation,
  RowCheck,
  SampleOptions,
  SanityQuery,
  SourceColumn,
  SourceDefinition,
  Sql,
  SqlContext,
  SurrogateKey,
  TableColumn,
  TableDefinition,
  TableKind,
} from './definitions';
export type { Dialect, Literal } from './dialects/dialect';
