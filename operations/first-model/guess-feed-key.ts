import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { SourceDefinition } from '../../modeling/sources';
import { columnList, ID_NAME, LONGEST_KEY } from './guess-key';
import type { Trial } from './trial';

/** The column of a feed's `_rows` with Debezium's letter for each event. */
export const OPERATION = '_operation';
/** What Postgres's deletes have in the columns that are not in the key, and may not be null. */
const FILLERS = '^(?:|0(?:\\.0+)?|false|AA==|1970-01-01.*|\\{\\}|\\[\\])$';

type Rows = Pick<Trial, 'ask'>;

/** The columns of which a condition on all rows holds. */
async function columnsWhere(rows: Rows, names: readonly string[], test: (name: string) => string): Promise<string[]> {
  const tests = names.map((name) => `${test(fn.identifier(name))} as ${fn.identifier(name)}`);
  const found = names.length > 0 ? await rows.ask(`select ${tests.join(', ')} from _rows`) : {};
  return names.filter((name) => found[name] === true);
}

/** How many keys would have two rows at once, and how many change without ever being inserted. */
async function faultsOf(
  rows: Rows,
  key: readonly string[],
  all: readonly string[],
): Promise<{ shared: number; unknown: number }> {
  // An event that is delivered again counts once.
  const distinct = (letters: string): string =>
    `count(distinct hash(${columnList(all)})) filter (${OPERATION} in (${letters}))`;
  const { shared, unknown } = await rows.ask(`
    select count_if(loaded > 1 or added - deleted > 1 + (select count_if(${OPERATION} = 't') from _rows)) as shared,
      count_if(added = 0) as unknown
    from (
      select ${distinct("'r'")} as loaded, ${distinct("'r', 'c'")} as added, count_if(${OPERATION} = 'd') as deleted
      from _rows where ${OPERATION} <> 't' group by ${columnList(key)})`);
  return { shared: Number(shared), unknown: Number(unknown) };
}

/** The key of the table behind a feed, whose `_rows` have its columns as text. */
export async function guessFeedKey(
  rows: Rows,
  columns: SourceDefinition['columns'],
): Promise<{ key: string[]; keyReason: string } | undefined> {
  const all = Object.keys(columns);
  const typeOf = (name: string): string => columns[name]?.type ?? '';
  const plain = all.filter((name) => !typeOf(name).includes('<'));
  const whole = await columnsWhere(rows, plain, (name) => `bool_and(${name} is not null or ${OPERATION} = 't')`);
  const hasValue = (name: string, filter: string): string =>
    `coalesce(bool_or(not regexp_matches(${name}, ${fn.literal(FILLERS)})) filter (${filter}), false)`;
  const carried = await columnsWhere(rows, all, (name) => hasValue(name, `${OPERATION} = 'd'`));
  // DMS stamps each change, deletes too, with a time.
  const lasting = whole.filter((name) => !/^(?:timestamp|float|double|boolean)/.test(typeOf(name)));
  const ofDeletes = lasting.filter((name) => carried.includes(name));
  const alwaysFilled = await columnsWhere(
    rows,
    all,
    (name) =>
      `bool_and(coalesce(not regexp_matches(${name}, ${fn.literal(FILLERS)}), false)) filter (${OPERATION} in ('r', 'c', 'u'))`,
  );
  const areDeletesBare = alwaysFilled.some((name) => !carried.includes(name));
  const isAllCarried = carried.every((name) => ofDeletes.includes(name) || typeOf(name) === 'timestamp');
  if (ofDeletes.length > 0 && areDeletesBare && isAllCarried) {
    const times = whole.filter((name) => carried.includes(name) && !ofDeletes.includes(name));
    const needsTimes = times.length > 0 && (await faultsOf(rows, ofDeletes, all)).shared > 0;
    const key = needsTimes ? [...ofDeletes, ...times] : ofDeletes;
    return { key, keyReason: `deletes carry only ${key.join(' and ')}.` };
  }

  const first = lasting.find((name) => name === 'id') ?? lasting.find((name) => ID_NAME.test(name)) ?? lasting[0];
  if (first === undefined) return undefined;
  const ordered = [first, ...lasting.filter((name) => name !== first)].slice(0, LONGEST_KEY);
  const tried: { key: string[]; shared: number; unknown: number }[] = [];
  for (const index of ordered.keys()) {
    const key = ordered.slice(0, index + 1);
    const faults = await faultsOf(rows, key, all);
    tried.push({ key, ...faults });
    if (faults.shared === 0) break;
  }
  // Where the feed starts with a load, a key that is too long shows in changes of rows that never came.
  const weight = tried[0]?.unknown === 0 ? 1 : 0;
  const [best] = tried.toSorted((a, b) => a.shared - b.shared + weight * (a.unknown - b.unknown));
  if (!best) return undefined;
  const named = best.key.join(' and ');
  return {
    key: best.key,
    keyReason:
      best.shared === 0
        ? `no ${named} is inserted twice without a delete.`
        : `${named} fits best, but ${best.shared} of them are inserted twice. Give the table's primary key.`,
  };
}
