import { cpSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { useDirect } from '../support/direct';
import { describeWithRealData, SHARED, writeParquet } from '../support/files';
import { columnsOf, day, lakeOf, says } from '../support/nights';

const direct = useDirect();

const copyOf = ({ name, key, columns }) => ({
  name: `all_${name}`,
  kind: 'fact',
  grain: key,
  columns: Object.fromEntries(Object.entries(columns).map(([column, { type }]) => [column, { type }])),
  sql: ({ source }) => `select * from ${source(name)}`,
});

function feed(arrives, types, tables = []) {
  const source = { name: 't', key: ['id'], arrives, columns: columnsOf({ id: 'int', ...types }) };
  const lake = lakeOf(direct, { name: 'm', sources: [source], tables: [copyOf(source), ...tables] });
  lake.events = (file, ...events) => lake.put(`t/${file}`, ...events.map((each) => JSON.stringify(each)));
  lake.all = () => lake.rows('select columns(*)::varchar from all_t order by id');
  lake.warnings = async () =>
    (await lake.publish()).notices.filter(({ level }) => level === 'warning').map(({ code }) => code);
  return lake;
}

/** A change that was made on this day of January, and has that number as its position. */
const event = (op, at, row) => ({
  before: op === 'd' ? row : null,
  after: op === 'd' ? null : row,
  source: { ts_ms: Date.parse(day(at)), sequence: `["${at}","${at}"]`, lsn: at },
  op,
});

test('Debezium: redelivered events in several partitions give one history', async () => {
  const history = {
    name: 'history',
    kind: 'fact',
    grain: ['id', 'since'],
    columns: columnsOf({ id: 'int', city: 'string', since: 'date', ended: 'date' }),
    sql: ({ versions }) =>
      `select id, city, cast(valid_from as date) as since, cast(valid_to as date) as ended from ${versions('t', ['city'])}`,
  };
  const lake = feed('debezium', { city: 'string' }, [history]);
  const moved = event('u', 9, { id: 1, city: 'Faro' });
  const kept = event('u', 10, { id: 1, city: '__debezium_unavailable_value' });
  lake.events('t+0+0000000000.json', event('r', 1, { id: 1, city: 'Braga' }), moved, kept, moved);
  lake.events('t+1+0000000000.json', event('r', 1, { id: 2, city: 'Porto' }), event('d', 3, { id: 2, city: '' }), null);
  lake.events('t+1+0000000003.json', null);
  expect([await lake.warnings(), await lake.all()]).toEqual([[], ['1 Faro']]);
  expect(await lake.rows('select id, city, since::varchar, ended::varchar from history order by 1, 3')).toEqual([
    `1 Braga ${day(1)} ${day(9)}`,
    `1 Faro ${day(9)} null`,
    `2 Porto ${day(1)} ${day(3)}`,
  ]);
});

test('Debezium: each event is decoded by its own schema, and a broken line is rejected', async () => {
  const lake = feed('debezium', { amount: 'decimal(38,3)', seen: 'timestamp' });
  const wrapped = (scale, unit, row) => {
    const fields = [
      { field: 'id', type: 'int32' },
      { field: 'amount', type: 'bytes', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale } },
      { field: 'seen', type: 'int64', name: `io.debezium.time.${unit}Timestamp` },
    ];
    return { schema: { fields: [{ field: 'after', type: 'struct', fields }] }, payload: event('c', 1, row) };
  };
  const long = Buffer.from('0123456789abcdef0123', 'hex').toString('base64');
  const events = [
    wrapped('2', '', { id: 1, amount: '/w==', seen: -1000 }),
    wrapped('3', 'Micro', { id: 2, amount: '1234', seen: -1000 }),
    wrapped('0', 'Nano', { id: 3, amount: long, seen: null }),
  ];
  lake.put('t/a.json', ...events.map((each) => JSON.stringify(each)), '{"schema":null,"payload":null}');
  expect(await lake.warnings()).toEqual([]);
  expect(await lake.all()).toEqual([
    '1 -0.010 1969-12-31 23:59:59',
    `2 ${Buffer.from('1234', 'base64').readIntBE(0, 3) / 1000} 1969-12-31 23:59:59.999`,
    `3 ${0x0123456789abcdef0123n}.000 null`,
  ]);
  lake.put('t/a.json', ...Array(200).fill(JSON.stringify(events[0])), '{"op":"c","aft', '{"other":1}');
  expect(JSON.stringify((await lake.run()).sources)).toContain('"rejected":2');
});

test.each([
  ['date', 18642, 'epochUnit'],
  ['decimal(9,2)', '1234', 'decimalMark'],
  ['double', 'BGWL', 'decimal(p,s)'],
])('Debezium: without a schema, a %s written as %j is refused', async (type, value, option) => {
  const lake = feed('debezium', { value: type });
  lake.events('a.json', event('c', 1, { id: 1, value }));
  expect(await lake.refusal()).toEqual(says(option));
});

test('Debezium: base64Scale settles a decimal with no schema, in JSON and in Parquet', async () => {
  const guessing = feed('debezium', { amount: 'decimal(12,3)' });
  guessing.events('a.json', event('c', 1, { id: 1, amount: 'BGWL' }));
  expect(JSON.stringify((await guessing.publish()).notices)).toContain('base64Scale');

  const lake = feed('debezium', { amount: { type: 'decimal(12,3)', base64Scale: 2 } });
  lake.events('a.json', event('c', 1, { id: 1, amount: 'BGWL' }));
  lake.events('b.json', event('c', 1, { id: 2, amount: '1234' }));
  await writeParquet(
    path.join(lake.request.trusted, 't/t+0+0000000007.parquet'),
    "from (values (3, '/w==', 'false'), (4, '1234', 'false'), (5, null, 'false')) v(id, amount, __deleted)",
  );
  expect(await lake.warnings()).toEqual([]);
  expect(await lake.all()).toEqual(['1 2881.390', '2 -26588.240', '3 -0.010', '4 -26588.240', '5 null']);
});

test('Debezium: Parquet whose before and after differ in type', async () => {
  const lake = feed('debezium', { seen: 'timestamp', born: { type: 'date', epochUnit: 'days' } });
  const after = (id) => `{ id: ${id}, seen: timestamp '2026-01-02 03:04:05', born: 10::double }`;
  await writeParquet(
    path.join(lake.request.trusted, 't/t+0+0000000000.parquet'),
    `from (values (null, ${after(1)}, 'c'), (null, ${after(2)}, 'c'), ({ id: '2', seen: '', born: 0 }, null, 'd')) v(before, after, op)`,
  );
  expect([await lake.warnings(), await lake.all()]).toEqual([[], ['1 2026-01-02 03:04:05 1970-01-11']]);
});

test('Debezium: changes of one member whose positions do not compare are told', async () => {
  const lake = feed('debezium', { city: 'string' });
  lake.events('a.json', event('u', 1, { id: 1, city: 'Braga' }));
  expect(await lake.warnings()).toEqual([]);
  lake.events('t+0+0000000000.json', { id: 1, city: 'Faro', __deleted: 'false' });
  expect(JSON.stringify((await lake.publish()).notices)).toContain('do not compare');
});

test("a table's own columns are not taken for those of its feed", async () => {
  const delta = feed('delta-changes', { change_type: 'string', commit_version: 'int', commit_timestamp: 'string' });
  await writeParquet(
    path.join(delta.request.trusted, 't/a.parquet'),
    `select *, timestamp '${day(1)}' as _commit_timestamp
     from (values (1, 'a', 9, 'x', 'insert', 1), (1, 'delete', 8, 'y', 'update_postimage', 2))
       v(id, change_type, commit_version, commit_timestamp, _change_type, _commit_version)`,
  );
  expect([await delta.warnings(), await delta.all()]).toEqual([[], ['1 delete 8 y']]);

  const dms = feed('dms', { op: 'string' });
  dms.put('t/LOAD00000001.csv', 'id,op', '1,D', '2,a');
  dms.put('t/20260102-100000000.csv', 'Op,id,op', 'D,2,I', 'I,3,D');
  dms.put('t/20260103-100000000.csv', 'I,4,D');
  expect([await dms.warnings(), await dms.all()]).toEqual([[], ['1 D', '3 D', '4 D']]);

  const flattened = feed('debezium', { op: 'string' });
  flattened.events('t+0+0000000000.json', { id: 1, op: null, __op: 'c' }, { id: 2, op: 'd', __op: 'c' });
  expect([await flattened.warnings(), await flattened.all()]).toEqual([[], ['1 null', '2 d']]);
});

test('Debezium: Parquet, enveloped and flattened', async () => {
  const lake = feed('debezium', { amount: 'decimal(9,2)' });
  const row = '{ id: id, amount: amount }';
  await writeParquet(
    path.join(lake.request.trusted, 't/a.parquet'),
    `select if(op = 'd', ${row}, null) as before, if(op = 'd', null, ${row}) as after, op,
       { file: 'log.00000' || log, pos: pos, "row": 0, ts_ms: 0 } as source
     from (values (1, 1.25, 'u', 2, 4), (1, 9.00, 'c', 1, 90), (2, 3.00, 'c', 1, 95), (2, 3.00, 'd', 2, 8)) v(id, amount, op, log, pos)`,
  );
  await writeParquet(
    path.join(lake.request.trusted, 't/t+0+0000000007.parquet'),
    "from (values (3, 1.00, 'false'), (3, 2.00, 'false'), (4, 1.00, 'false'), (4, null, 'true')) v(id, amount, __deleted)",
  );
  expect([await lake.warnings(), await lake.all()]).toEqual([[], ['1 1.25', '3 2.00']]);
});

test.each([
  ['no time column', () => ''],
  ['a time column', (at) => `${day(at)} 10:00:00.000000,`],
])('DMS: CSV with %s is ordered by file and line', async (_, time) => {
  const lake = feed('dms', { city: 'string' });
  lake.put('t/LOAD00000001.csv', `${time(1)}1,Braga`, `${time(1)}2,Porto`, `${time(1)}3,"Vila, Real"`);
  lake.put('t/20260103-100000000.csv', `D,${time(3)}2,`, `U,${time(3)}1,Lagos`, `U,${time(3)}1,Faro`);
  lake.put('t/20260102-100000000.csv', `U,${time(2)}2,Beja`, `D,${time(2)}1,`, `I,${time(2)}1,Tomar`);
  expect([await lake.warnings(), await lake.all()]).toEqual([[], ['1 Faro', '3 Vila, Real']]);
});

test('DMS: Parquet whose first load has no Op', async () => {
  const lake = feed('dms', { city: 'string' });
  const put = (name, sql) => writeParquet(path.join(lake.request.trusted, 't', name), sql);
  await put(
    'LOAD00000001.parquet',
    `from (values ('${day(1)}', 1, 'Braga'), ('${day(1)}', 2, 'Porto')) v(dms_ts, id, city)`,
  );
  await put(
    '2026/01/02/20260102-100000000.parquet',
    `select Op, '${day(2)}' as dms_ts, id, city from (values ('U', 1, 'Lagos'), ('U', 1, 'Faro'), ('D', 2, null)) v(Op, id, city)`,
  );
  expect([await lake.warnings(), await lake.all()]).toEqual([[], ['1 Faro']]);
});

describeWithRealData('feeds that the real tools wrote', () => {
  const root = path.join(SHARED, 'cases/cdc');
  const sourcesOf = (form) => {
    const arrives = form === 'delta-changes' ? form : 'debezium';
    const unit = (epochUnit) => (form === 'postgres' || form === 'delta-changes' ? {} : { epochUnit });
    const customers = columnsOf({
      id: 'int',
      name: 'string',
      balance: 'decimal(12,2)',
      signed_up: { type: 'date', ...unit('days') },
      last_seen_at: 'timestamp',
      reviewed_at: { type: 'timestamp', ...unit('micros') },
      active: 'boolean',
      notes: 'string',
      tier: { type: 'string', mayBeAbsent: true },
    });
    const lines = { order_id: 'int', line_no: 'int', customer_id: 'int', sku: 'string', quantity: 'int' };
    return [
      { name: 'customers', key: ['id'], arrives, columns: customers },
      {
        name: 'order_lines',
        key: ['order_id', 'line_no'],
        arrives,
        columns: columnsOf({ ...lines, unit_price: 'decimal(10,2)' }),
      },
    ];
  };

  async function expectTruth(lake, { name, columns }, at) {
    const dump = path.join(root, 'truth', name, `${day(at)}.json`);
    const shown = (value, type) => {
      if (value === null || value === undefined) return 'null';
      if (type === 'timestamp') return value.replace(/(\.\d*?)0+$/, '$1');
      return type.startsWith('decimal') ? value.toFixed(2) : String(value);
    };
    const expected = JSON.parse(readFileSync(dump, 'utf8')).map((row) =>
      Object.entries(columns)
        .map(([column, { type }]) => shown(row[column], type))
        .join(' '),
    );
    expect((await lake.rows(`select columns(*)::varchar from all_${name}`)).sort()).toEqual(expected.sort());
  }

  test.each(['postgres-no-schema', 'postgres-flattened'])('%s, as DuckDB converts it to Parquet', async (form) => {
    const [source] = sourcesOf(form);
    if (form === 'postgres-flattened') source.columns.balance.base64Scale = 2;
    const lake = lakeOf(direct, { name: 'm', sources: [source], tables: [copyOf(source)] });
    const folder = path.join(root, form, 'customers');
    for (const file of readdirSync(folder, { recursive: true }).filter((name) => name.includes('.json')))
      await writeParquet(
        path.join(lake.request.trusted, 'customers', file.replace(/\.json.*/, '.parquet')),
        `from read_json('${path.join(folder, file)}', hive_partitioning = false)`,
      );
    expect((await lake.publish()).notices.filter(({ level }) => level === 'warning')).toEqual([]);
    await expectTruth(lake, source, 7);
  });

  const forms = ['postgres', 'postgres-no-schema', 'postgres-flattened', 'mysql', 'delta-changes'];
  const arrivals = [
    [[5], [6], [7]],
    [[7], [5, 6]],
  ];
  test.each(forms.flatMap((form) => arrivals.map((nights) => [form, nights])))(
    '%s, arriving as %j',
    async (form, nights) => {
      const sources = sourcesOf(form);
      const lake = lakeOf(direct, { name: 'm', sources, tables: sources.map(copyOf) });
      const arrived = [];
      for (const days of nights) {
        for (const folder of days.flatMap((at) => sources.map(({ name }) => `${name}/dt=${day(at)}`)))
          cpSync(path.join(root, form, folder), path.join(lake.request.trusted, folder), { recursive: true });
        const newest = Math.max(...(arrived.push(...days), arrived));
        // The truncate of the last day leaves few members.
        const { notices } = await lake.publish({ allowShrink: newest === 7 });
        if (arrived.length !== newest - 4) continue;
        // Flattening drops the truncate of the last day, and the scale of decimals.
        const isFlattened = form === 'postgres-flattened';
        for (const source of sources.slice(0, isFlattened && newest === 7 ? 1 : 2))
          await expectTruth(lake, source, newest);
        const warnings = notices.filter(
          ({ level, code }) => level === 'warning' && !(isFlattened && code === 'feed-guessed'),
        );
        expect(warnings).toEqual([]);
      }
    },
  );
});

test('Debezium: a second snapshot is told, since it is ordered before the changes', async () => {
  const lake = feed('debezium', { city: 'string' });
  lake.events(`${day(1)}/a.json`, event('r', 1, { id: 1, city: 'Braga' }), event('u', 2, { id: 1, city: 'Faro' }));
  expect(await lake.warnings()).toEqual([]);
  lake.events(`${day(5)}/a.json`, event('r', 5, { id: 1, city: 'Porto' }));
  expect(await lake.warnings()).toEqual(['feed-guessed', 'changes-out-of-order']);
});

test('Debezium: an incremental table follows a member that moves, and one that is deleted', async () => {
  const byCity = { name: 'by_city', kind: 'fact', grain: ['id'], partitionBy: ['city'], incremental: true };
  const columns = columnsOf({ id: 'int', city: 'string' });
  const lake = feed('debezium', { city: 'string' }, [
    { ...byCity, columns, sql: ({ source }) => `select id, city from ${source('t')}` },
  ]);
  const cities = ['Braga', 'Braga', 'Faro', 'Faro', 'Porto', 'Porto'];
  lake.events(`${day(1)}/a.json`, ...cities.map((city, id) => event('r', 1, { id, city })));
  await lake.publish();
  lake.events(`${day(2)}/a.json`, event('u', 2, { id: 0, city: 'Faro' }), event('d', 3, { id: 2, city: '' }));
  expect([lake.written(await lake.publish(), 'by_city'), await lake.differences()]).toEqual([['Braga', 'Faro'], []]);
});
