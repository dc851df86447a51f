// Whether a keyed file has two rows of one key, or two identical rows.
import type { Dialect } from '../../modeling/dialects/dialect';
import { type Cell, FILE_INDEX, type Step, toObjects } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { distinctRows } from '../../modeling/sql/distinct-rows';
import type { ReadContext } from './read-context';
import type { FileProfile } from './source-index';
import { columnList } from './typed-rows';

export type Repeats = Pick<FileProfile, 'mayRepeatRows' | 'mayRepeatKeys'>;

/** What a scan looks for. Keys that it does not count may repeat. */
export type Counting = 'nothing' | 'rows' | 'rows and keys';

export function repeatItems(source: SourceDefinition, counting: Counting, fn: Dialect): string[] {
  const key = (source.key ?? []).map((name) => fn.identifier(name));
  if (key.length === 0 || counting === 'nothing') return [];
  return [
    `count(distinct ${fn.hash([columnList(source, fn)])}) as row_hashes`,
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

/** Reads the keys alone, and then whole rows only of the files in which a key may repeat. */
export async function repeatsByKey(
  { engine, signal }: Pick<ReadContext, 'engine' | 'signal'>,
  source: SourceDefinition,
  steps: readonly Step[],
): Promise<Map<number, Repeats>> {
  const fn = engine.dialect;
  const perFile = async (sql: string): Promise<[number, Record<string, Cell>][]> =>
    (await engine.run([...steps, { kind: 'query', sql }], signal))
      .flatMap(toObjects)
      .map((counts) => [Number(counts[FILE_INDEX]), counts]);

  const keys = await perFile(distinctRows('_marked', source.key ?? [], source.columns, fn, [FILE_INDEX]));
  const doubtful = keys.flatMap(([file, counts]) => (counts['distinct_rows'] === counts['all_rows'] ? [] : file));
  const rows =
    doubtful.length === 0
      ? []
      : await perFile(`
          select ${FILE_INDEX}, count(*) as rows_read, ${repeatItems(source, 'rows', fn).join(', ')}
          from _marked where ${FILE_INDEX} in (${doubtful.join(', ')}) group by ${FILE_INDEX}`);
  return new Map([
    ...keys.map(([file]): [number, Repeats] => [file, { mayRepeatRows: false, mayRepeatKeys: false }]),
    ...rows.map(([file, counts]): [number, Repeats] => [file, toRepeats(counts)]),
  ]);
}
