import type { SourceRecord } from '../../lake/releases/source-record';
import { suchAs } from '../../lake/releases/source-summary';
import type { SourceCode } from '../source-notice';

export interface SourceLimits {
  readonly maxRejected: number;
  readonly maxBadValues: number;
  readonly maxShrink: number;
  readonly allowShrink: boolean;
  readonly accept?: string | undefined;
  readonly skip?: string | undefined;
}

/** A reason not to publish some files. */
export interface Objection {
  readonly code: SourceCode;
  readonly column?: string | undefined;
  /** Greater is worse. An accept covers the objection until this grows. */
  readonly size: number;
  /** The rest of a sentence about the source. */
  readonly finding: string;
}

/** The share is rounded up to whole rows, so that one stray row passes in a small source unless the share is 0. */
export function exceedsShare(count: number, total: number, share: number): boolean {
  return count > Math.ceil(total * share - 1e-9);
}

export function percent(share: number): string {
  return `${Number((share * 100).toFixed(2))}%`;
}

/** The entries of a setting such as `--accept a:2026-01-05,b:undated`. A path in one may hold a comma. */
export function entriesOf(setting: string | undefined): string[] {
  return setting?.split(/,(?=\s*\w+:)/).map((entry) => entry.trim()) ?? [];
}

/** The deliveries of one source that such a setting names. */
export function namedIn(setting: string | undefined, source: string): string[] {
  return entriesOf(setting).flatMap((entry) =>
    entry.startsWith(`${source}:`) ? [entry.slice(source.length + 1)] : [],
  );
}

export function* faultObjections(
  { rows, faults, location }: Pick<SourceRecord, 'rows' | 'faults' | 'location'>,
  limits: SourceLimits,
): Generator<Objection> {
  const areAllRejected = rows.rejected > 0 && rows.rejected === rows.read && limits.maxRejected < 1;
  if (areAllRejected || exceedsShare(rows.rejected, rows.read, limits.maxRejected)) {
    const causes = faults
      .filter((fault) => fault.rejects)
      .map((fault) => `; column ${fault.column} in ${fault.count}${suchAs(fault)}`);
    const finding = `${rows.rejected} of ${rows.read} rows in ${location} are rejected, over --max-rejected (${percent(limits.maxRejected)})${causes.join('') || "; their lines could not be parsed. The source's delimiter, quote or escape may settle that"}.`;
    yield { code: 'too-many-rejects', size: rows.rejected, finding };
  }
  for (const fault of faults) {
    if (fault.rejects || fault.isRounded || !exceedsShare(fault.count, fault.of, limits.maxBadValues)) continue;
    const finding = `${fault.count} of ${fault.of} values of column ${fault.column} in ${location} are bad${suchAs(fault)}, over --max-bad-values (${percent(limits.maxBadValues)}).`;
    yield { code: 'too-many-bad-values', column: fault.column, size: fault.count, finding };
  }
}
