export type { ColumnType } from './column-types';
export { defineModel, defineTable } from './definitions';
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
  Sql,
  SqlContext,
  SurrogateKey,
  TableColumn,
  TableDefinition,
  TableKind,
} from './definitions';
export type { Dialect, Literal } from './dialects/dialect';
export { defineSource } from './sources';
export type { VersionOptions } from './history';
export type { Changes, FileOptions, Freshness, SourceColumn, SourceDefinition, ValueOptions } from './sources';
