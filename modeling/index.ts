export type { Notice, NoticeCode, NoticeLevel, NoticeLevels, NoticeSubject } from '../common/notices';
export type { ColumnType } from './column-types';
export { type CalendarOptions, defineCalendar } from './calendar';
export type {
  Chart,
  ColumnCheck,
  MarkBasis,
  Metric,
  ModelDefinition,
  Question,
  Reconciliation,
  RowCheck,
  SampleOptions,
  SanityQuery,
  Severity,
  Sql,
  SqlContext,
  SurrogateKey,
  TableColumn,
  TableDefinition,
  TableKind,
  ViewDefinition,
} from './definitions';
export type { Dialect, Literal } from './dialects/dialect';
export { defineModel, defineSource, defineTable } from './inputs';
export type { CheckInput, Macro, ModelInput, SourceInput, SqlInput, TableInput } from './inputs';
export { defineWideView, type WideViewOptions } from './wide-view';
export type { VersionOptions } from './history';
export type { Changes, FileOptions, Freshness, SourceColumn, SourceDefinition, ValueOptions } from './sources';
