import { counted } from '../../common/format';
import type { ResultSet } from '../../modeling/job';

export interface CheckResult {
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

export interface AuditResults {
  readonly checks: readonly CheckResult[];
  readonly metrics: readonly NamedNumber[];
  readonly sanity: readonly NamedNumber[];
  /** What the audit of incremental tables found in each file, by query or column and then by the file's id. */
  readonly parts?:
    | {
        readonly totals: Readonly<Record<string, Readonly<Record<string, string>>>>;
        readonly ranges: Readonly<
          Record<string, Readonly<Record<string, readonly [string | number, string | number] | null>>>
        >;
      }
    | undefined;
}

export const blocks = ({ failures, isWarning }: CheckResult): boolean => failures > 0 && !isWarning;

export function failureOf({ table, name, failures, detail }: CheckResult): string {
  return `${table}, ${name}: ${detail ?? counted(failures, 'failing row')}`;
}

/** A sentence for each check that failed and only warns. */
export function checkWarnings(checks: readonly CheckResult[]): string[] {
  return checks.flatMap((check) =>
    check.failures > 0 && check.isWarning ? `A check warns: ${failureOf(check)}.` : [],
  );
}
