import { formatCount } from '../../common/format';
import type { ResultSet } from '../../modeling/job';
import type { RowCounts } from '../../workflows/contract';
import type { Manifest, SourceRecord } from './manifest';

/** Each source's row account, with its number of values set to null. */
export function rowCountsOf(sources: Manifest['sources']): Record<string, RowCounts> {
  const badValues = ({ faults }: SourceRecord): number =>
    faults.reduce((sum, fault) => sum + (fault.rejects ? 0 : fault.count), 0);
  return Object.fromEntries(
    Object.entries(sources).map(([name, source]) => [name, { ...source.rows, badValues: badValues(source) }]),
  );
}

const COUNTS = ['read', 'kept', 'superseded', 'duplicate', 'rejected', 'badValues'] as const;

/** The counts as a table with a row per source. */
export function rowCountsTable(sources: Readonly<Record<string, RowCounts>>): ResultSet {
  return {
    columns: ['source', ...COUNTS.map((name) => (name === 'badValues' ? 'bad values' : name))],
    rows: Object.entries(sources).map(([name, counts]) => [name, ...COUNTS.map((count) => counts[count])]),
  };
}

/** The end of a sentence about a fault, with an example if there is one. */
export function suchAs(example: string | null): string {
  return example === null ? '' : `, such as ${JSON.stringify(example)}`;
}

/** A line for each fault and note of each source. */
export function sourceRemarks(sources: Readonly<Record<string, SourceRecord>>): string[] {
  return Object.entries(sources).flatMap(([name, { faults, notes }]) =>
    [
      ...faults.map(
        ({ column, count, rejects, example }) =>
          `${column}: ${formatCount(count)} ${rejects ? 'rows rejected' : 'bad values set to null'}${suchAs(example)}`,
      ),
      ...notes,
    ].map((remark) => `${name}: ${remark}`),
  );
}
