// All that the docs page knows. It is embedded in the page, so nothing here may hold a value from a row.
import type { TableKind } from '../../modeling/definitions';
import type { LineageKind } from '../../tables/lineage/lineage';

/** A source, a table or a view, as `<model>/<relation>`. A source's relation is `source_<name>`. */
export type RelationId = string;

export type RelationKind = TableKind | 'source' | 'view';

export interface Badge {
  readonly label: string;
  readonly meaning: string;
  readonly tone: 'key' | 'plain' | 'caution';
}

/** A tuple, since a large model has tens of thousands. */
export type DocumentedInput = readonly [relation: RelationId, column: string, kind: LineageKind];

export interface DocumentedColumn {
  readonly name: string;
  readonly type: string;
  readonly description?: string | undefined;
  readonly badges: readonly Badge[];
  readonly inputs: readonly DocumentedInput[];
  /** Why the plan cannot tell which of `inputs` count. */
  readonly unknown?: string | undefined;
}

export interface DocumentedKey {
  readonly columns: readonly string[];
  readonly parent: RelationId;
  readonly parentColumns: readonly string[];
  readonly cardinality: 'many to one' | 'one to one' | 'many to many';
}

export interface DocumentedCheck {
  readonly name: string;
  readonly onlyWarns: boolean;
  /** Absent if the current release has not run it. */
  readonly failures?: number | undefined;
}

export interface DocumentedRelation {
  readonly id: RelationId;
  readonly model: string;
  readonly name: string;
  readonly kind: RelationKind;
  readonly description?: string | undefined;
  /** A table's grain, or a source's key. */
  readonly grain: readonly string[];
  readonly columns: readonly DocumentedColumn[];
  readonly keys: readonly DocumentedKey[];
  readonly checks: readonly DocumentedCheck[];
  readonly reads: readonly RelationId[];
  readonly sql?: string | undefined;
  /** Whether the current release has it. */
  readonly isReleased: boolean;
  readonly rows?: number | undefined;
  /** For a source: the time that its freshness is judged by, and the ages that it may reach. */
  readonly newest?: string | undefined;
  readonly warnAfter?: string | undefined;
  readonly failAfter?: string | undefined;
  readonly publishedBy?: string | undefined;
}

/** The notices of one run that share a code and a subject. Their messages may quote values, so they are left out. */
export interface CountedNotice {
  readonly code: string;
  readonly level: string;
  readonly meaning: string;
  readonly subject: string;
  readonly count: number;
}

export interface Night {
  readonly endedAt: string;
  readonly outcome: 'published' | 'unchanged' | 'rollback' | 'failed';
  readonly milliseconds?: number | undefined;
  /** By published table. Empty for a failed run. */
  readonly rows: Readonly<Record<string, number>>;
  readonly notices: readonly CountedNotice[];
}

export interface DocumentedModel {
  readonly name: string;
  readonly description?: string | undefined;
  readonly hasLake: boolean;
  readonly release?: { readonly id: string; readonly createdAt: string } | undefined;
  readonly relations: readonly DocumentedRelation[];
  /** Oldest first. */
  readonly nights: readonly Night[];
}

export interface DocumentedProject {
  readonly writtenAt: string;
  readonly models: readonly DocumentedModel[];
}
