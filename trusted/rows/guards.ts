import type { Notice } from '../../common/notices';
import type { SourceRecord } from '../../lake/releases/source-record';
import { suchAs } from '../../lake/releases/source-summary';
import type { SourceDefinition } from '../../modeling/sources';
import { type SourceCode, sourceNotice } from '../source-notice';

export interface SourceLimits {
  readonly maxRejected: number;
  readonly maxBadValues: number;
  readonly maxShrink: number;
  readonly allowShrink: boolean;
  readonly accept?: string | undefined;
}

/** What a guard found, as the rest of a sentence about its source. */
export interface GuardFinding {
  readonly code: SourceCode;
  readonly finding: string;
  readonly column?: string | undefined;
}

/** The share is rounded up to whole rows, so that one stray row passes in a small source unless the share is 0. */
export function exceedsShare(count: number, total: number, share: number): boolean {
  return count > Math.ceil(total * share - 1e-9);
}

export function percent(share: number): string {
  return `${Number((share * 100).toFixed(2))}%`;
}

export function* faultFindings(
  { rows, faults, location }: Pick<SourceRecord, 'rows' | 'faults' | 'location'>,
  limits: SourceLimits,
): Generator<GuardFinding> {
  if (
    exceedsShare(rows.rejected, rows.read, limits.maxRejected) ||
    (rows.rejected > 0 && rows.kept === 0 && limits.maxRejected < 1)
  ) {
    const causes = faults
      .filter((fault) => fault.rejects)
      .map((fault) => `; column ${fault.column} in ${fault.count}${suchAs(fault)}`);
    const finding = `${rows.rejected} of ${rows.read} rows in ${location} are rejected, over --max-rejected (${percent(limits.maxRejected)})${causes.join('') || "; their lines could not be parsed. The source's delimiter, quote or escape may settle that"}.`;
    yield { code: 'too-many-rejects', finding };
  }
  for (const fault of faults) {
    if (fault.rejects || fault.isRounded || !exceedsShare(fault.count, fault.of, limits.maxBadValues)) continue;
    const finding = `${fault.count} of ${fault.of} values of column ${fault.column} in ${location} are bad${suchAs(fault)}, over --max-bad-values (${percent(limits.maxBadValues)}).`;
    yield { code: 'too-many-bad-values', finding, column: fault.column };
  }
}

/** The guards that judge all of a source's rows together. */
export function wholeSourceNotices(source: SourceDefinition, record: SourceRecord, limits: SourceLimits): Notice[] {
  const { rows, location } = record;
  const isSaidOfDelivery = ({ code, column }: GuardFinding): boolean =>
    record.notices.some((notice) => notice.code === code && notice.subject.column === column);
  // An accepted delivery would go on counting against the whole.
  const findings = record.accepted ? [] : [...faultFindings(record, limits)].filter((each) => !isSaidOfDelivery(each));
  if (rows.kept === 0 && !source.mayBeEmpty && !limits.allowShrink) {
    const cause = rows.rejected > 0 ? ' without its rejected rows' : '';
    const finding = `${location} is empty${cause}. If that is right, run with --allow-shrink.`;
    findings.push({ code: 'source-empty', finding });
  }
  return findings.map(({ code, finding, column }) => sourceNotice(code, source.name, finding, { column }));
}
