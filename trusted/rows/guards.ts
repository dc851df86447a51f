import { failOnProblems } from '../../common/errors';
import type { SourceRecord } from '../../lake/releases/manifest';
import { suchAs } from '../../lake/releases/source-summary';
import type { ModelDefinition } from '../../modeling/definitions';

export interface SourceLimits {
  readonly maxRejected: number;
  readonly maxBadValues: number;
  readonly maxShrink: number;
  readonly allowShrink: boolean;
  readonly accept?: string | undefined;
}

/** The share is rounded up to whole rows, so that one stray row passes in a small source unless the share is 0. */
export function exceedsShare(count: number, total: number, share: number): boolean {
  return count > Math.ceil(total * share - 1e-9);
}

export function percent(share: number): string {
  return `${Number((share * 100).toFixed(2))}%`;
}

export function* faultProblems(
  { rows, faults, location }: Pick<SourceRecord, 'rows' | 'faults' | 'location'>,
  limits: SourceLimits,
): Generator<string> {
  if (
    exceedsShare(rows.rejected, rows.read, limits.maxRejected) ||
    (rows.rejected > 0 && rows.kept === 0 && limits.maxRejected < 1)
  ) {
    const causes = faults
      .filter((fault) => fault.rejects)
      .map((fault) => `; column ${fault.column} in ${fault.count}${suchAs(fault)}`);
    yield `${rows.rejected} of ${rows.read} rows in ${location} are rejected, over --max-rejected (${percent(limits.maxRejected)})${causes.join('') || "; their lines could not be parsed. The source's delimiter, quote or escape may settle that"}.`;
  }
  for (const fault of faults) {
    if (fault.rejects || fault.isRounded || !exceedsShare(fault.count, fault.of, limits.maxBadValues)) continue;
    yield `${fault.count} of ${fault.of} values of column ${fault.column} in ${location} are bad${suchAs(fault)}, over --max-bad-values (${percent(limits.maxBadValues)}).`;
  }
}

function sourceProblems(record: SourceRecord, mayBeEmpty: boolean, limits: SourceLimits): readonly string[] {
  // An accepted delivery would go on counting against the whole.
  const problems = record.objections ?? (record.accepted ? [] : [...faultProblems(record, limits)]);
  const isEmpty = problems.length === 0 && record.rows.kept === 0 && !mayBeEmpty && !limits.allowShrink;
  return isEmpty ? [`${record.location} is empty. If that is right, run with --allow-shrink.`] : problems;
}

/** Throws if the sources look like a bad night upstream. */
export function assertSourcesHealthy(
  model: ModelDefinition,
  records: Readonly<Record<string, SourceRecord>>,
  limits: SourceLimits,
): void {
  const problems = model.sources.flatMap(({ name, mayBeEmpty = false }) => {
    const record = records[name];
    return record ? sourceProblems(record, mayBeEmpty, limits).map((problem) => `source ${name}: ${problem}`) : [];
  });
  const hint = Object.values(records).some((record) => record.rejectsPath)
    ? ` (list the rows with: refinery rejects ${model.name})`
    : '';
  failOnProblems('input', `Trusted data for ${model.name} is not fit to publish${hint}`, problems);
}
