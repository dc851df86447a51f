// Whether a keyed file has two rows of one key, or two identical rows.
import type { Dialect } from '../../modeling/dialects/dialect';
import { type Cell, FILE_INDEX, type Step, toObjects } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { distinctRows } from '../../modeling/sql/distinct-rows';
import type { ReadContext } from './read-context';
import type { FileProfile } from './source-index';
import { columnList } from './typed-rows';

type Repeats = Pick<FileProfile, 'mayRepeatRows' | 'mayRepeatKeys'>;

export const NO_REPEATS: Repeats = { mayRepeatRows: false, mayRepeatKeys: false };

/** What a scan looks for. Keys that it does not count may repeat. `rowsOf` counts rows in these files alone. */
export type Counting = 'rows' | 'rows and keys' | { readonly rowsOf: readonly number[] };

export function repeatItems(source: SourceDefinition, counting: Counting, fn: Dialect): string[] {
  const key = (source.key ?? []).map((name) => fn.identifier(name));
  if (key.length === 0) return [];
  const rowHash = fn.hash([columnList(source, fn)]);
  if (typeof counting === 'object') {
    const files = counting.rowsOf.join(', ');
    return files ? [`count(distinct case when ${FILE_INDEX} in (${files}) then ${rowHash} end) as row_hashes`] : [];
  }
  return [
    `count(distinct ${rowHash}) as row_hashes`,
    ...(counting === 'rows and keys' ? [`count(distinct ${fn.hash(key)}) as key_hashes`] : []),
  ];
}

export function toRepeats(counts: Readonly<Record<string, Cell>>): Repeats {
  const read = Number(counts['rows_read']);
  return {
    mayRepeatRows: Number(counts['row_hashes'] ?? read) < read,
    mayRepeatKeys: Number(counts['key_hashes'] ?? 0) < read,
  };
}

/** Reads the keys of `_marked` alone. Only the files that it returns can repeat a key, or a row. */
export async function filesThatMayRepeat(
  { engine, signal }: Pick<ReadContext, 'engine' | 'signal'>,
  source: SourceDefinition,
  steps: readonly Step[],
): Promise<number[]> {
  const sql = distinctRows('_marked', source.key ?? [], source.columns, engine.dialect, { by: [FILE_INDEX] });
  const results = await engine.run([...steps, { kind: 'query', sql }], signal);
  return results
    .flatMap(toObjects)
    .filter((counts) => counts['distinct_rows'] !== counts['all_rows'])
    .map((counts) => Number(counts[FILE_INDEX]));
}
