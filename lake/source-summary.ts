import { formatCount } from '../modeling/format';
import type { Manifest, RowAccount, SourceRecord } from './manifest';

/** Each source's row account, with its number of values set to null. */
export function rowCountsOf(sources: Manifest['sources']): Record<string, RowAccount & { readonly badValues: number }> {
  const badValues = ({ faults }: SourceRecord): number =>
    faults.reduce((sum, fault) => sum + (fault.rejects ? 0 : fault.count), 0);
  return Object.fromEntries(
    Object.entries(sources).map(([name, source]) => [name, { ...source.rows, badValues: badValues(source) }]),
  );
}

/** A line for each fault and note of each source. */
export function sourceRemarks(sources: Readonly<Record<string, SourceRecord>>): string[] {
  return Object.entries(sources).flatMap(([name, { faults, notes }]) =>
    [
      ...faults.map(({ column, count, rejects, example }) => {
        const such = example === null ? '' : `, such as ${JSON.stringify(example)}`;
        return `${column}: ${formatCount(count)} ${rejects ? 'rows rejected' : 'bad values set to null'}${such}`;
      }),
      ...notes,
    ].map((remark) => `${name}: ${remark}`),
  );
}
