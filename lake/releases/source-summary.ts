import type { ResultSet } from '../../modeling/job';
import type { RowCounts } from '../../workflows/contract';
import type { ColumnFaults, SourceRecord } from './source-record';

/** Each source's row account, with its number of values set to null. */
export function rowCountsOf(sources: Readonly<Record<string, SourceRecord>>): Record<string, RowCounts> {
  const badValues = ({ faults }: SourceRecord): number =>
    faults.reduce((sum, fault) => sum + (fault.rejects || fault.isRounded ? 0 : fault.count), 0);
  return Object.fromEntries(
    Object.entries(sources).map(([name, source]) => [name, { ...source.rows, badValues: badValues(source) }]),
  );
}

const COUNTS = ['read', 'kept', 'superseded', 'duplicate', 'deleted', 'rejected', 'badValues'] as const;

/** The counts as a table with a row per source. */
export function rowCountsTable(sources: Readonly<Record<string, RowCounts>>): ResultSet {
  const shown = COUNTS.filter(
    (name) => name !== 'deleted' || Object.values(sources).some(({ deleted }) => deleted !== undefined),
  );
  return {
    columns: ['source', ...shown.map((name) => (name === 'badValues' ? 'bad values' : name))],
    rows: Object.entries(sources).map(([name, counts]) => [name, ...shown.map((count) => counts[count] ?? 0)]),
  };
}

/** The end of a sentence about a fault, with an example if there is one. */
export function suchAs({ example, reason }: ColumnFaults): string {
  return example === null ? '' : `, such as ${JSON.stringify(example)}${reason ? ` (${reason})` : ''}`;
}
