import { counted, formatCount } from '../../common/format';
import { messagesAt } from '../../common/notices';
import type { ResultSet } from '../../modeling/job';
import { HIDDEN } from '../../modeling/marks';
import type { RowCounts } from '../../workflows/contract';
import type { ColumnFaults, SourceRecord } from './source-record';

/** Each source's row account, with its number of values set to null. */
export function rowCountsOf(sources: Readonly<Record<string, SourceRecord>>): Record<string, RowCounts> {
  const badValues = ({ faults }: SourceRecord): number =>
    faults.reduce((sum, fault) => sum + (fault.rejects || fault.isRounded ? 0 : fault.count), 0);
  return Object.fromEntries(
    Object.entries(sources).map(([name, source]) => [
      name,
      { ...source.rows, badValues: badValues(source), ...(source.cleanedText && { cleanedText: source.cleanedText }) },
    ]),
  );
}

const COUNTS = [
  'read',
  'kept',
  'superseded',
  'duplicate',
  'deleted',
  'rejected',
  'forgotten',
  'blanked',
  'badValues',
] as const;
const OPTIONAL_COUNTS: readonly string[] = ['deleted', 'forgotten', 'blanked'];

/** The counts as a table with a row per source. */
export function rowCountsTable(sources: Readonly<Record<string, RowCounts>>): ResultSet {
  const shown = COUNTS.filter(
    (name) => !OPTIONAL_COUNTS.includes(name) || Object.values(sources).some((counts) => counts[name] !== undefined),
  );
  return {
    columns: ['source', ...shown.map((name) => (name === 'badValues' ? 'bad values' : name))],
    rows: Object.entries(sources).map(([name, counts]) => [name, ...shown.map((count) => counts[count] ?? 0)]),
  };
}

/** A row for each column whose text was trimmed or made null. */
export function cleanedTextTable(sources: Readonly<Record<string, RowCounts>>): ResultSet {
  const rows = Object.entries(sources).flatMap(([source, { cleanedText }]) => {
    const { columns = {}, uncountedFiles } = cleanedText ?? {};
    const name = uncountedFiles ? `${source} (without ${counted(uncountedFiles, 'older file')})` : source;
    return Object.entries(columns).map(([column, { trimmed, madeNull }]) => [name, column, trimmed, madeNull]);
  });
  return { columns: ['source', 'column', 'text trimmed', 'blanks made null'], rows };
}

/** The end of a sentence about a fault, with an example if there is one. */
export function suchAs({ example, reason }: ColumnFaults): string {
  if (example === null) return '';
  return `, such as ${example === HIDDEN ? 'a hidden value' : JSON.stringify(example)}${reason ? ` (${reason})` : ''}`;
}

function faultRemark(fault: ColumnFaults): string {
  const effect = fault.rejects ? 'rows rejected' : fault.isRounded ? 'values rounded' : 'bad values set to null';
  return `${fault.column}: ${formatCount(fault.count)} ${effect}${suchAs(fault)}`;
}

/** The `remarks` of `validate --json`: a line for each fault of each source, and for what it notes as `info`. */
export function sourceRemarks(sources: Readonly<Record<string, SourceRecord>>): string[] {
  return Object.entries(sources).flatMap(([name, { faults, notices }]) => {
    const notes = messagesAt('info', notices).map((message) => message.replace(`Source ${name}: `, ''));
    return [...faults.map(faultRemark), ...notes].map((remark) => `${name}: ${remark}`);
  });
}
