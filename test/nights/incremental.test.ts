import { rmSync, utimesSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { CHECKPOINT } from '../../tables/incremental/build-slices';
import { useDirect } from '../support/direct';
import { filesBelow, readJson } from '../support/files';
import { columnsOf, day, lakeOf, says } from '../support/nights';

const direct = useDirect();
const NO_GUARDS = { maxShrink: 1 };
const MONTH = { type: 'int', sql: 'month(at_time)' };

/** `$name` is a source and `@name` a table. */
const sqlOf =
  (text) =>
  ({ source, table }) =>
    text.replace(/([$@])(\w+)/g, (_, mark, name) => (mark === '$' ? source : table)(name));
const sourceOf = (name, types, more = {}) => ({ name, columns: columnsOf(types), mayBeEmpty: true, ...more });
const tableOf = (name, types, text, more = {}) => ({
  name,
  kind: 'fact',
  grain: [Object.keys(types)[0]],
  columns: columnsOf(types),
  sql: typeof text === 'string' ? sqlOf(text) : text,
  ...more,
});
const sliced = (name, types, text, more = {}) =>
  tableOf(name, { ...types, m: types.m ?? 'int' }, text, { partitionBy: ['m'], incremental: true, ...more });

const loansOf = (types = {}, more = {}) =>
  sourceOf('loans', { id: 'int', at_time: 'timestamp', fee: 'int', who: 'string', m: MONTH, ...types }, more);
const factOf = (more = {}) => sliced('fact', { id: 'int', fee: 'int' }, 'select id, fee, m from $loans', more);
const READERS = sourceOf('readers', { who: 'string', town: 'string', phone: 'string' });
const DIM = tableOf('dim', { who: 'string', town: 'string', phone: 'string', sk: 'int' }, 'from $readers', {
  kind: 'dimension',
  surrogateKey: 'sk',
});

function scene(tables = [factOf()], sources = [loansOf()]) {
  const lake = lakeOf(direct, { name: 'm', sources, tables }, NO_GUARDS);
  return Object.assign(lake, {
    /** Each loan is `id MM-DD fee who`. */
    loans: (file, ...rows) =>
      lake.put(
        `loans/${file}.csv`,
        'id,at_time,fee,who',
        ...rows.map((row) => {
          const [id, date, fee = 1, who = ''] = row.split(' ');
          return [id, date === 'never' ? '' : `2026-${date}`, fee, who].join();
        }),
      ),
    readers: (...rows) => lake.put('readers/all.csv', 'who,town,phone', ...rows),
    redefine: (change) => (lake.model = { ...lake.model, ...change }),
    /** Publishes, and expects these slices of `fact` to be written, these rows, and a rerun with nothing to do. */
    async expectNight(slices, rows, more = {}) {
      const result = await lake.publish(more);
      const found = await lake.rows('from fact order by all');
      expect([lake.written(result, 'fact').join(' '), found]).toEqual([slices, rows]);
      expect((await lake.run(more)).status).toBe('unchanged');
      return result;
    },
    expectFullBuild: async () => expect(await lake.differences()).toEqual([]),
  });
}
const detailOf = ({ steps }, table) => steps.find(({ name }) => name === table)?.detail;
const filesOf = ({ tables }, table, part) =>
  filesBelow(tables[table].location)
    .filter((file) => file.includes(part))
    .map((file) => path.join(tables[table].location, file));

describe('files and rows', () => {
  test('a very late row, and files with old modification times, build only their slices', async () => {
    const lake = scene();
    lake.loans('a', '1 01-08 4', '2 06-02 9');
    await lake.expectNight('1 6', ['1 4 1', '2 9 6']);
    utimesSync(lake.loans('b', '3 01-09 2'), 1e9, 1e9);
    const late = await lake.expectNight('1', ['1 4 1', '2 9 6', '3 2 1']);
    expect(detailOf(late, 'fact')).toBe('1 of 2 slices; source loans changed: m=1');
    await lake.expectFullBuild();
  });

  test('a rewritten file loses its erased row, and a change to an unread column builds nothing', async () => {
    const lake = scene();
    lake.loans('a', '1 01-08 4', '2 01-09 9', '3 02-01 1');
    await lake.publish();
    lake.loans('a', '1 01-08 4', '3 02-01 1');
    await lake.expectNight('1', ['1 4 1', '3 1 2']);
    lake.loans('a', '3 02-02 1 Ana', '1 01-08 4');
    await lake.expectNight('', ['1 4 1', '3 1 2']);
  });

  test.each([[undefined], [['id']]])('compaction builds nothing, with the source key %j', async (key) => {
    const lake = scene([factOf()], [loansOf({}, { key })]);
    const rows = ['1 4 1', '2 9 1'];
    lake.loans('2026-01-10/a', '1 01-08 4');
    lake.loans('2026-01-10/b', '2 01-08 9');
    await lake.publish();
    lake.loans('2026-01-10/c', '1 01-08 4', '2 01-08 9');
    if (key) await lake.expectNight('', rows);
    else expect(await lake.refusal()).toEqual(says('grain (id)'));
    for (const file of ['a', 'b']) lake.remove(`loans/2026-01-10/${file}.csv`);
    await lake.expectNight('', rows);
  });

  test('an emptied slice goes, also from an incremental table downstream, and so does the last one', async () => {
    const totals = sliced('totals', { m: 'int', fees: 'int' }, 'select m, sum(fee) as fees from @fact group by m');
    const lake = scene([factOf(), totals]);
    lake.loans('a', '1 01-08 4');
    lake.loans('b', '2 02-08 9', '3 03-08 1');
    await lake.publish();
    lake.remove('loans/a.csv');
    lake.loans('c', '4 03-09 2');
    const result = await lake.expectNight('3', ['2 9 2', '3 1 3', '4 2 3']);
    expect([lake.written(result, 'totals'), filesOf(result, 'totals', 'm=1')]).toEqual([['3'], []]);
    expect(await lake.rows('select m, fees from totals order by m')).toEqual(['2 9', '3 3']);
    lake.loans('b');
    lake.loans('c');
    await lake.expectNight('', []);
    expect(await lake.rows('from totals')).toEqual([]);
    await lake.expectFullBuild();
    lake.loans('c', '4 03-09 2');
    await lake.expectNight('3', ['4 2 3']);
  });

  test('a keyed row moves to another slice, and back', async () => {
    const lake = scene([factOf()], [loansOf({}, { key: ['id'] })]);
    lake.loans('2026-02-01/a', '1 01-31 4', '2 01-15 9', '3 03-01 1');
    await lake.publish();
    lake.loans('2026-02-02/b', '1 02-01 4');
    await lake.expectNight('1 2', ['1 4 2', '2 9 1', '3 1 3']);
    lake.remove('loans/2026-02-02');
    await lake.expectNight('1', ['1 4 1', '2 9 1', '3 1 3']);
  });

  test('a window is refused if it crosses slices, and sees its whole slice if not', async () => {
    const running = (by) =>
      sliced(
        'fact',
        { id: 'int', so_far: 'int' },
        `select id, sum(fee) over (partition by ${by} order by at_time) as so_far, m from $loans`,
      );
    const lake = scene([running('who')]);
    lake.loans('a', '1 01-31 10 Ana', '2 02-01 20 Ana');
    expect(await lake.refusal()).toEqual(says('the window sum() over (...), which crosses slices'));
    lake.redefine({ tables: [running('who, m')] });
    await lake.publish();
    lake.loans('b', '3 01-05 1 Ana');
    await lake.expectNight('1', ['1 11 1', '2 20 2', '3 1 1']);
  });

  test('a null slice and a null in the grain are like any other value', async () => {
    const text = 'select who, sum(fee) as fees, m from $loans group by who, m';
    const lake = scene([sliced('fact', { who: 'string', fees: 'int' }, text, { grain: ['m', 'who'] })]);
    lake.loans('a', '1 01-08 5', '2 never 1 Ana', '3 02-01 1 Bo');
    await lake.publish();
    lake.loans('b', '4 01-09 7', '5 never 2 Ana');
    await lake.expectNight('1 null', ['Ana 3 null', 'Bo 1 2', 'null 12 1']);
  });

  test('a slice ends at midnight in the zone of its column', async () => {
    const local = { type: 'date', timeZone: 'America/Sao_Paulo' };
    const lake = scene([factOf()], [loansOf({ at_time: local })]);
    lake.loans('a', '1 02-01T02:59:59.999Z 4', '2 02-01T03:00:00Z 9');
    await lake.publish();
    lake.loans('b', '3 01-31T22:00:00-03:00 2');
    await lake.expectNight('1', ['1 4 1', '2 9 2', '3 2 1']);
  });

  test('slices of several columns keep text that a folder name cannot hold', async () => {
    const names = ['a/b', 'a%2Fb', 'x=y', 'NULL', 'null', "it's", 'a b', 'ação', '007', '7', 'a+b', '..', 'a\\b'];
    const types = { id: 'int', who: 'string', d: 'date' };
    const fact = tableOf('fact', types, 'from $loans', { incremental: true, partitionBy: ['who', 'd'] });
    const next = { ...fact, name: 'next', sql: sqlOf('from @fact') };
    const lake = scene([fact, next], [sourceOf('loans', types)]);
    const put = (file, from, some) =>
      lake.put(`loans/${file}.jsonl`, ...some.map((who, at) => JSON.stringify({ id: from + at, who, d: day(1) })));
    put('a', 0, [...names, null]);
    await lake.publish();
    put('b', 100, names.slice(1));
    expect(lake.written(await lake.publish(), 'next')).toHaveLength(names.length - 1);
    expect(await lake.rows('select who from next order by id')).toEqual([...names, 'null', ...names.slice(1)]);
    expect(await lake.rows('select id from next where who is null')).toEqual([String(names.length)]);
  });

  test('a list that changes only by zeros, nulls or being empty is a change', async () => {
    const types = { id: 'int', tags: 'array<int>', m: 'int' };
    const lake = scene([sliced('fact', types, 'from $loans')], [sourceOf('loans', types)]);
    const put = (...lists) =>
      lake.put('loans/a.jsonl', ...lists.map((tags, id) => JSON.stringify({ id, tags, m: id })));
    put([0], [5], [], [null], [1]);
    await lake.publish();
    put([0, 0], [0, 5], null, [], [1]);
    expect(lake.written(await lake.publish(), 'fact')).toEqual(['0', '1', '2', '3']);
    await lake.expectFullBuild();
  });

  test('a wide decimal that goes from zero to just below is a change, for a table downstream too', async () => {
    const types = { id: 'int', fee: 'decimal(38,2)', m: 'int' };
    const lake = scene(
      [tableOf('copy', types, 'from $loans'), sliced('fact', types, 'from @copy')],
      [sourceOf('loans', types)],
    );
    for (const fee of ['0.00', '-0.01']) {
      lake.put('loans/a.csv', 'id,fee,m', `1,${fee},1`);
      await lake.publish();
      expect(await lake.rows('select fee::varchar from fact')).toEqual([fee]);
    }
  });

  test('a new file that changes how an old one is read builds the old slice too', async () => {
    const types = { id: 'int', fee: 'decimal(10,3)', m: 'int' };
    const lake = scene([sliced('fact', types, 'from $loans')], [sourceOf('loans', types)]);
    lake.put('loans/a.csv', 'id;fee;m', '1;4.125;1');
    await lake.publish();
    const before = await lake.rows('select fee::double from fact');
    lake.put('loans/b.csv', 'id;fee;m', '2;7.000,5;2');
    const written = lake.written(await lake.publish(), 'fact');
    const after = await lake.rows('select fee::double from fact order by id');
    expect([before, after, written]).toEqual([['4.125'], ['4125', '7000.5'], ['1', '2']]);
    await lake.expectFullBuild();
  });
});

describe('lookups', () => {
  const joined = (join) =>
    sliced(
      'fact',
      { id: 'int', sk: 'int', town: 'string' },
      `select id, coalesce(sk, 0) as sk, town, m from $loans ${join} join @dim using (who)`,
    );

  test.each(['left', 'inner'])(
    'a member that comes late or changes builds its slices, in the %s join',
    async (join) => {
      const lake = scene([DIM, joined(join)], [loansOf(), READERS]);
      lake.loans('a', '1 01-08 1 Ana', '2 02-08 1 Bo');
      lake.readers('Ana,Faro,1');
      if (join === 'left') await lake.expectNight('1 2', ['1 1 Faro 1', '2 0 null 2']);
      else await lake.expectNight('1', ['1 1 Faro 1']);
      lake.readers('Ana,Faro,1', 'Bo,Braga,2');
      await lake.expectNight('2', ['1 1 Faro 1', '2 2 Braga 2']);
      lake.readers('Ana,Tavira,1', 'Bo,Braga,2');
      await lake.expectNight('1', ['1 1 Tavira 1', '2 2 Braga 2']);
      lake.readers('Ana,Tavira,5', 'Bo,Braga,2', 'Cy,Faro,3');
      await lake.expectNight('', ['1 1 Tavira 1', '2 2 Braga 2']);
    },
  );

  test('a new version builds only the slices at the times that it covers', async () => {
    const arrives = { changes: { order: ['ts'] } };
    const readers = sourceOf('readers', { who: 'string', town: 'string', ts: 'timestamp' }, { key: ['who'], arrives });
    const fact = sliced(
      'fact',
      { id: 'int', town: 'string' },
      ({ source, versions, validAt }) => `
        select id, town, m from ${source('loans')} as l
        left join ${versions('readers', ['town'])} as r on r.who = l.who and ${validAt('r', 'l.at_time')}`,
    );
    const lake = scene([fact], [loansOf(), readers]);
    const move = (town, date) => lake.put(`readers/${town}.csv`, 'who,town,ts', `Ana,${town},2026-${date}`);
    lake.loans('a', '1 01-08 1 Ana', '2 02-08 1 Ana', '3 03-08 1 Ana');
    move('Faro', '01-01');
    await lake.publish();
    move('Braga', '03-08');
    await lake.expectNight('3', ['1 Faro 1', '2 Faro 2', '3 Braga 3']);
    move('Tavira', '02-01');
    await lake.expectNight('2', ['1 Faro 1', '2 Tavira 2', '3 Braga 3']);
  });
});

describe('definitions and keys', () => {
  test('a changed definition builds every slice, and a rollback goes on from the older release', async () => {
    const lake = scene();
    lake.loans('a', '1 01-08 4');
    await lake.publish();
    lake.redefine({ tables: [sliced('fact', { id: 'int', twice: 'int' }, 'select id, fee * 2 twice, m from $loans')] });
    lake.loans('b', '2 02-08 9');
    await lake.expectNight('1 2', ['1 8 1', '2 18 2']);
    lake.loans('c', '3 02-09 2');
    await lake.publish();
    await lake.rollback();
    expect(await lake.rows('select id from fact order by id')).toEqual(['1', '2']);
    await lake.expectNight('2', ['1 8 1', '2 18 2', '3 4 2']);
  });

  test('the same SQL over an input with other columns or types is proved and built again', async () => {
    const text = 'select count(*) as n, max(fee)::varchar as most, m from (select distinct * from $loans) group by m';
    const input = (types) => ({ sources: [sourceOf('loans', { m: 'int', ...types })] });
    const lake = scene([sliced('fact', { n: 'int', most: 'string' }, text)], input({ fee: 'int' }).sources);
    lake.loans('m=1/a', '1 01-08 4', '2 01-08 4');
    await lake.expectNight('1', ['1 4 1']);
    lake.redefine(input({ fee: 'int', id: 'int' }));
    await lake.expectNight('1', ['2 4 1']);
    lake.redefine(input({ fee: 'decimal(9,1)', id: 'int' }));
    await lake.expectNight('1', ['2 4.0 1']);
    lake.redefine(input({ fee: 'int', id: 'int', m: 'string' }));
    expect(await lake.refusal()).toEqual(says('column "m" is declared int, but the SQL returns text'));
  });

  test('a source column that is computed in another way builds the slices that it changes', async () => {
    const lake = scene();
    lake.loans('a', '1 01-08 4', '2 02-02 9');
    await lake.publish();
    lake.redefine({ sources: [loansOf({ m: { type: 'int', sql: 'day(at_time)' } })] });
    await lake.expectNight('8', ['1 4 8', '2 9 2']);
  });

  test('a table that uses runDate builds every slice on another date', async () => {
    const sql = ({ source, runDate }) => `select id, day(${runDate}) as seen, m from ${source('loans')}`;
    const lake = scene([sliced('fact', { id: 'int', seen: 'int' }, sql)]);
    lake.loans('a', '1 01-08', '2 02-08');
    await lake.publish({ date: day(5) });
    await lake.expectNight('1 2', ['1 6 1', '2 6 2'], { date: day(6) });
  });

  test('surrogate keys hold when a row moves, goes and comes back, and over a rollback', async () => {
    const lake = scene([sliced('fact', { id: 'int', sk: 'int' }, 'select id, m from $loans', { surrogateKey: 'sk' })]);
    lake.loans('a', '5 01-08', '6 02-08', '7 03-08');
    await lake.expectNight('1 2 3', ['5 1 1', '6 2 2', '7 3 3']);
    lake.loans('a', '5 04-08', '7 03-08', '1 04-08');
    await lake.expectNight('4', ['1 4 4', '5 1 4', '7 3 3']);
    await lake.rollback();
    lake.loans('a', '5 04-08', '6 02-08', '7 03-08', '0 05-08', '1 05-08');
    await lake.expectNight('4 5', ['0 5 5', '1 4 5', '5 1 4', '6 2 2', '7 3 3']);
    await lake.expectFullBuild();
  });

  test('a table is kept when its inputs came out the same, and not otherwise', async () => {
    const total = tableOf('total', { fees: 'int' }, 'select sum(fee) as fees from @fact');
    const twice = tableOf('twice', { fees: 'int' }, 'select 2 * fees as fees from @total');
    const lake = scene([factOf(), total, twice]);
    const night = async (...rows) => {
      lake.loans('a', ...rows);
      const result = await lake.publish();
      const kept = ['total', 'twice'].filter((name) => detailOf(result, name) === 'its inputs came out the same');
      return [kept, await lake.rows('from twice')];
    };
    await night('1 01-08 4', '2 02-08 9');
    expect(await night('1 01-09 4', '2 02-08 9')).toEqual([['total', 'twice'], ['26']]);
    expect(await night('1 01-09 9', '2 02-08 4')).toEqual([['twice'], ['26']]);
    expect(await night('1 01-09 9')).toEqual([[], ['18']]);
  });

  test('a table that was kept still has its keys', async () => {
    const ids = tableOf('ids', { id: 'int', sk: 'int' }, 'select id from @fact', { surrogateKey: 'sk' });
    const lake = scene([factOf(), ids]);
    lake.loans('a', '7 01-08');
    await lake.publish();
    lake.loans('a', '7 01-09');
    expect(detailOf(await lake.publish(), 'ids')).toBe('its inputs came out the same');
    lake.loans('b', '3 01-09');
    await lake.publish();
    expect(await lake.rows('from ids order by id')).toEqual(['3 2', '7 1']);
  });
});

describe('checks', () => {
  test('a grain fails across slices, though each alone is unique', async () => {
    const lake = scene();
    lake.loans('a', '1 01-31', '5 01-31', '20 03-01');
    await lake.publish();
    lake.loans('b', '5 02-01');
    expect(await lake.refusal()).toEqual(says('grain (id): 1 failing row'));
  });

  test('a foreign key fails in a clean slice when its member leaves, and in a new one', async () => {
    const who = { type: 'string', references: 'dim.who' };
    const lake = scene(
      [DIM, sliced('fact', { id: 'int', who }, 'select id, who, m from $loans')],
      [loansOf(), READERS],
    );
    lake.loans('a', '1 01-08 1 Ana');
    lake.readers('Ana,Faro,1', 'Bo,Faro,2');
    await lake.publish();
    lake.loans('b', '2 02-08 1 Cy');
    expect(await lake.refusal()).toEqual(says('foreign key who -> dim.who: 1 failing row'));
    lake.loans('b', '2 02-08 1 Bo');
    lake.readers('Bo,Faro,2');
    expect(await lake.refusal()).toEqual(says('foreign key who -> dim.who: 1 failing row'));
  });

  test('a surrogate key that leaves is missed in a clean slice, wherever it stood among the keys', async () => {
    const sk = { type: 'int', references: 'dim.sk' };
    const lake = scene(
      [DIM, sliced('fact', { id: 'int', sk }, 'select id, fee as sk, m from $loans')],
      [loansOf(), READERS],
    );
    const readers = ['Ana,Faro,1', 'Bo,Faro,2', 'Cy,Faro,3'];
    lake.loans('a', '1 01-08 1', '2 01-08 2', '3 01-08 3');
    lake.readers(...readers);
    await lake.publish();
    for (const leaving of readers) {
      lake.readers(...readers.filter((reader) => reader !== leaving));
      expect(await lake.refusal()).toEqual(says('foreign key sk -> dim.sk: 1 failing row'));
    }
  });

  test('a foreign key to its own table finds rows in clean slices', async () => {
    const lake = scene([
      factOf({ columns: columnsOf({ id: 'int', fee: { type: 'int', references: 'fact.id' }, m: 'int' }) }),
    ]);
    lake.loans('a', '1 01-08 1');
    await lake.publish();
    lake.loans('b', '2 02-08 1');
    await lake.expectNight('2', ['1 1 1', '2 1 2']);
    lake.loans('b', '2 02-08 7');
    expect(await lake.refusal()).toEqual(says('foreign key fee -> fact.id'));
  });

  test('a reconciliation and a row check fail on new rows, and an edited check reads old ones', async () => {
    const checked = (most) => ({
      tables: [
        sliced('fact', { id: 'int', fee: 'int' }, 'select id, fee, m from $loans where fee > 0', {
          checks: [
            {
              name: 'fees',
              actual: sqlOf('select sum(fee) from @fact'),
              expected: sqlOf('select sum(fee) from $loans'),
            },
            { name: 'modest', failingRows: sqlOf(`select * from @fact where fee > ${most}`) },
          ],
        }),
      ],
    });
    const lake = scene(checked(50).tables);
    lake.loans('a', '1 01-08 40');
    await lake.publish();
    lake.loans('b', '2 02-08 -3', '3 02-08 51');
    expect(await lake.refusal()).toEqual(says(/fees: 1 failing row[^]*modest: 1 failing row/));
    lake.loans('b', '2 02-08 3');
    const { checks } = lake.manifest(await lake.publish());
    expect(checks.filter(({ detail }) => detail)).toEqual([]);
    lake.redefine(checked(30));
    expect(await lake.refusal()).toEqual(says('modest: 1 failing row'));
  });

  test('a check of an aggregate sees the whole table', async () => {
    const text = 'select count(*) from @fact having count(*) > 1';
    const lake = scene([factOf({ checks: [{ name: 'single', failingRows: sqlOf(text) }] })]);
    lake.loans('a', '1 01-08');
    await lake.publish();
    lake.loans('b', '2 02-08');
    expect(await lake.refusal()).toEqual(says('single: 1 failing row'));
  });
});

describe('damage and unfinished builds', () => {
  const ROWS = ['1 4 1', '2 9 2', '3 2 3'];
  const { rows: usual } = CHECKPOINT;
  afterEach(() => (CHECKPOINT.rows = usual));

  test('a damaged file builds its slice again, and a lost index builds all', async () => {
    const lake = scene();
    lake.loans('a', '1 01-08 4', '2 02-08 9', '3 03-08 2');
    const first = await lake.publish();
    writeFileSync(filesOf(first, 'fact', 'm=1')[0], 'not Parquet');
    rmSync(filesOf(first, 'fact', 'm=3')[0]);
    const second = await lake.expectNight('1 3', ROWS);
    rmSync(path.join(lake.root, lake.manifest(second).tables.fact.slicesPath), { recursive: true });
    lake.loans('b', '4 03-08 1');
    await lake.expectNight('1 2 3', [...ROWS, '4 1 3']);
  });

  test.each([
    ['nothing else changed', '4', 'Faro', '3'],
    ['a finished slice changed', '5', 'Faro', '1 3'],
    ['a member that a finished slice looked up changed', '4', 'Braga', '1 3'],
  ])('a first build goes on from its finished slices when %s', async (_, fee, town, slices) => {
    CHECKPOINT.rows = 1;
    const text = `select id, if(fee < 0, error('stopped'), fee) as fee, town, m from $loans join $readers using (who)`;
    const lake = scene([sliced('fact', { id: 'int', fee: 'int', town: 'string' }, text)], [loansOf(), READERS]);
    lake.loans('a', '1 01-08 4 Ana', '2 02-08 9 Bo', '3 03-08 -1 Bo');
    lake.readers('Ana,Faro,1', 'Bo,Tavira,2');
    expect(await lake.refusal()).toEqual(says('stopped'));
    lake.loans('a', `1 01-08 ${fee} Ana`, '2 02-08 9 Bo', '3 03-08 2 Bo');
    lake.readers(`Ana,${town},1`, 'Bo,Tavira,2');
    await lake.expectNight(slices, [`1 ${fee} ${town} 1`, '2 9 Tavira 2', '3 2 Tavira 3']);
    expect(filesBelow(lake.root).filter((file) => file.startsWith('_progress'))).toEqual([]);
  });

  test('slices that a failed audit left behind are checked again', async () => {
    CHECKPOINT.rows = 1;
    const lake = scene();
    lake.loans('a', '1 01-08');
    await lake.publish();
    lake.loans('b', '2 02-08', '2 03-08');
    expect(await lake.refusal()).toEqual(says('grain (id)'));
    expect(await lake.refusal()).toEqual(says('grain (id)'));
  });

  test('verify finds a slice that was wrongly taken for clean', async () => {
    const lake = scene();
    lake.loans('a', '1 01-08 4', '2 02-08 9');
    const indexOf = (result) => path.join(lake.root, lake.manifest(result).tables.fact.slicesPath, '_index.json');
    const first = indexOf(await lake.publish());
    await lake.expectFullBuild();
    lake.loans('a', '1 01-08 5', '2 02-08 9');
    const { slices } = readJson(indexOf(await lake.publish()));
    await lake.rollback();
    const index = readJson(first);
    index.slices['["1"]'].digests = slices['["1"]'].digests;
    writeFileSync(first, JSON.stringify(index));
    await lake.publish();
    expect(await lake.differences()).toMatchObject([{ table: 'fact', missing: 1, extra: 1 }]);
  });
});
