import { counted } from '../../common/format';
import type { NoticeCode } from '../../common/notices';
import type { ResultSet } from '../../modeling/job';

export interface CheckResult {
  /** The check's identity. Formats 1 and 2 have none, so their checks run again. */
  readonly id?: string | undefined;
  /** The notice that a failure raises. */
  readonly code?: NoticeCode | undefined;
  readonly table: string;
  readonly name: string;
  readonly failures: number;
  /** Set where its failures do not block publishing. */
  readonly isWarning?: boolean | undefined;
  readonly detail?: string | undefined;
  readonly sample?: ResultSet | undefined;
}

export interface NamedNumber {
  readonly name: string;
  readonly value: number;
}

type ByFile<Fact> = Readonly<Record<string, Fact>>;

/** What the audit of incremental tables found in each file, so that the next one reads only new files. */
export interface AuditFileFacts {
  /** By the fingerprint of a sum or a count. */
  readonly totals: Readonly<Record<string, ByFile<string>>>;
  /** The least and the greatest value, by `table.column`. Null where they are not known. */
  readonly ranges: Readonly<Record<string, ByFile<readonly [string | number, string | number] | null>>>;
}

export interface AuditResults {
  readonly checks: readonly CheckResult[];
  readonly metrics: readonly NamedNumber[];
  readonly sanity: readonly NamedNumber[];
  readonly fileFacts?: AuditFileFacts | undefined;
}

export function failureOf({ table, name, failures, detail }: CheckResult): string {
  return `${table}, ${name}: ${detail ?? counted(failures, 'failing row')}`;
}
