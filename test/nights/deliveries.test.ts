import { existsSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { messagesAt } from '../../common/notices';
import { Project } from '../../config/project';
import { shop } from '../../examples/shop/shop';
import { validateModel } from '../../operations/dry-run';
import { writeSample } from '../../operations/write-sample';
import { postMessage } from '../../runtime/ports/webhook';
import { webhookMessage } from '../../runtime/ports/webhook-message';
import { FileReader } from '../../trusted/rows/read-files';
import { useDirect } from '../support/direct';
import { filesBelow, tempFolder, writeFile, writeParquet } from '../support/files';
import { columnsOf, day, lakeOf, says } from '../support/nights';
import { readRows } from '../support/read-source';
import { useRefinery } from '../support/temporal';

const direct = useDirect();
const refinery = useRefinery();
const FEED = { changes: { order: ['ts'], deleted: "op = 'D'" } };
const FEED_COLUMNS = { id: 'int', city: 'string!', ts: 'timestamp', op: 'string' };

function modelOf({ columns = { id: 'int', city: 'string!' }, ...source } = {}, table = {}) {
  return {
    name: 'm',
    sources: [{ name: 's', key: ['id'], columns: columnsOf(columns), ...source }],
    tables: [
      {
        name: 't',
        kind: 'dimension',
        grain: ['id'],
        columns: columnsOf({ id: 'int', city: 'string' }),
        sql: ({ source }) => `select id, city from ${source('s')}`,
        ...table,
      },
    ],
  };
}

const HISTORY = {
  grain: ['id', 'valid_from'],
  columns: columnsOf({ id: 'int', city: 'string', valid_from: 'timestamp', valid_to: 'timestamp' }),
  sql: ({ versions }) => `select id, city, valid_from, valid_to from ${versions('s', ['city'])}`,
};

function scene(source, table, settings) {
  const lake = lakeOf(direct, modelOf(source, table), settings);
  return Object.assign(lake, {
    deliver: (number, rows, name = 'a.csv') => lake.put(`s/${day(number)}/${name}`, 'id,city', ...rows),
    present: () => lake.rows('select id, city from t order by all'),
    validate: (more) =>
      validateModel({
        project: new Project({ models: [lake.model] }),
        model: lake.model,
        layer: { ...lake.request, ...more },
      }),
    read: (options) => readRows(lake.model.sources[0], path.join(lake.request.trusted, 's'), options),
  });
}

const members = (count, first = 1, city = 'Faro') => Array.from({ length: count }, (_, at) => `${first + at},${city}`);
const detailOf = ({ steps }) => steps.find(({ name }) => name === 't')?.detail;

afterEach(() => jest.restoreAllMocks());

describe('a change feed', () => {
  test('a delete needs only its key and time, also in a file of nothing but deletes', async () => {
    const lake = scene({ arrives: FEED, columns: FEED_COLUMNS });
    const deleteOf = (id) => ({ id, ts: day(2), op: 'D' });
    lake.put('s/1.csv', 'id,city,ts,op', ...members(5).map((row) => `${row},${day(1)},I`), `1,,${day(2)},D`);
    await lake.publish();
    lake.put('s/2.json', JSON.stringify(deleteOf(2)), JSON.stringify(deleteOf(99)));
    await writeParquet(path.join(lake.request.trusted, 's/3.parquet'), [deleteOf(3)]);
    const { sources, warnings } = await lake.night();
    const counts = { read: 9, kept: 2, superseded: 3, duplicate: 0, deleted: 4, rejected: 0, badValues: 0 };
    expect(sources.s).toEqual({ ...counts, cleanedText: { columns: { city: { trimmed: 0, madeNull: 1 } } } });
    expect([await lake.present(), warnings]).toEqual([['4 Faro', '5 Faro'], []]);

    lake.put('s/4.json', ...[4, 5].map((id) => JSON.stringify(deleteOf(id))));
    expect(await lake.refusal()).toEqual(says(/members shrank from 2 to 0.*--allow-shrink/));
  });

  test('an update needs its required values, and every change its key', async () => {
    const lake = scene({ arrives: FEED, columns: FEED_COLUMNS });
    const good = members(3).map((row) => `${row},${day(2)},I`);
    lake.put('s/a.csv', 'id,city,ts,op', ...good, `1,,${day(3)},U`, `2,,${day(1)},U`, '3,,,D', `,,${day(3)},D`);
    const { record, rejects, warnings } = await lake.read();
    expect(rejects.map(({ line, column }) => `${line} ${column}`)).toEqual(['5 city', '6 city', '8 id']);
    expect(record.faults.map(({ column, count }) => `${column} ${count}`)).toEqual(['id 1', 'city 2']);
    expect(record.rows).toMatchObject({ kept: 3, deleted: 0, rejected: 3 });
    expect(warnings.slice(0, 1)).toEqual([says(/1 key was rejected, so an older row stands as current: id = 1\.$/)]);
    expect(warnings).toContainEqual(says(/ts is null in 1 row .* id = 3/));
  });

  test("ordered by its deliveries' times, it needs them", async () => {
    const columns = { id: 'int', city: 'string', op: 'string', ts: { type: 'date', from: 'deliveredAt' } };
    const lake = scene({ arrives: FEED, columns }, HISTORY);
    lake.put('s/2026-01-01/hour=08/a.csv', 'id,city,op', '1,Faro,I');
    lake.put('s/2026-01-01/hour=09/a.csv', 'id,city,op', '1,Faro,I');
    expect((await lake.publish()).sources.s).toMatchObject({ superseded: 0, duplicate: 1 });
    lake.model = modelOf({ arrives: FEED, columns: { ...columns, ts: { ...columns.ts, type: 'timestamp' } } }, HISTORY);
    expect((await lake.publish()).sources.s).toMatchObject({ superseded: 1, duplicate: 0 });

    lake.put('s/stray.csv', 'id,city,op', '2,Faro,I');
    expect(await lake.refusal()).toEqual(says('the path stray.csv shows none'));
  });
});

describe('snapshots', () => {
  test('a delivery waits for its marker, beside its files or above them', async () => {
    const lake = scene({ arrives: 'snapshots', marker: '_SUCCESS' });
    lake.deliver(1, members(4));
    expect(await lake.refusal()).toEqual(says('has no _SUCCESS yet'));
    lake.put(`s/${day(1)}/_SUCCESS`);
    await lake.publish();

    lake.deliver(2, members(1, 1, 'Porto'), 'north/a.csv');
    expect(await lake.run()).toMatchObject({ status: 'unchanged', warnings: [says(/01-02.* has no _SUCCESS yet/)] });
    lake.deliver(2, members(2, 2), 'south/a.csv');
    lake.put(`s/${day(2)}/_SUCCESS`);
    expect(await lake.publish()).toMatchObject({ warnings: [], sources: { s: { kept: 3, deleted: 1 } } });
    expect(await lake.present()).toEqual(['1 Porto', '2 Faro', '3 Faro']);
  });

  test('half of one is blocked though the history would not shrink, until the rest comes', async () => {
    const lake = scene({ arrives: 'snapshots' }, HISTORY);
    lake.deliver(1, members(10));
    await lake.publish();
    lake.deliver(2, members(5));
    const objection = says(/has 5 \w+, and the one before had 10.*--accept s:2026-01-02/);
    expect(await lake.refusal()).toEqual(objection);
    expect((await lake.validate()).error.message).toEqual(objection);
    lake.deliver(2, members(5), 'again.csv');
    expect(await lake.refusal()).toEqual(objection);

    lake.deliver(2, members(5, 6), 'b.csv');
    await lake.publish();
    expect(await lake.rows('select count(*), count(valid_to) from t')).toEqual(['10 0']);
  });

  test.each([
    ['one that came twice', { [`${day(1)}/a`]: 10, [`${day(1)}/b`]: 10, [`${day(2)}/a`]: 10 }, []],
    ['a smaller one with no date', { first: 4, [`${day(1)}/a`]: 10 }, []],
    ['a larger one with no date', { first: 10, [`${day(1)}/a`]: 4 }, [says('s:2026-01-01')]],
    [
      'a full one, if it is empty',
      { [`${day(1)}/a`]: 10, [`${day(2)}/a`]: 0 },
      [says('s:2026-01-02'), says('is empty')],
    ],
  ])('one is judged by its members after %s', async (_, files, objections) => {
    const lake = scene({ arrives: 'snapshots' });
    for (const [file, count] of Object.entries(files)) lake.put(`s/${file}.csv`, 'id,city', ...members(count));
    expect(messagesAt('error', (await lake.read()).record.notices)).toEqual(objections);
  });
});

describe('guards', () => {
  test('a day of rejected rows among 25 is blocked until accepted, and later nights pass', async () => {
    const lake = scene();
    for (let number = 1; number < 25; number++) lake.deliver(number, members(4, number * 4));
    await lake.publish();
    lake.deliver(25, members(4, 100, ''));
    const objection = says(/4 of 4 rows in .*2026-01-25.*--accept s:2026-01-25/);
    expect(await lake.refusal()).toEqual(objection);
    expect(await lake.refusal({ accept: 's:2026-01-24' })).toEqual(objection);
    await lake.night({ accept: 'other:2026-01-01, s:2026-01-25' });

    lake.deliver(26, members(4, 104));
    expect((await lake.publish()).sources.s).toMatchObject({ kept: 100, rejected: 4 });
    expect((await lake.validate()).error).toBeUndefined();
    // What was accepted is that delivery as it was.
    lake.deliver(25, members(3, 100, ''));
    expect(await lake.refusal()).toEqual(says('--accept s:2026-01-25'));
  });

  test.each([
    [undefined, 'an older row stands as current', ['1 Porto', '2 Faro', '3 Porto']],
    ['snapshots', 'it counts as deleted', ['1 Porto', '3 Porto']],
  ])('a key whose newest row is rejected is named (arrives: %s)', async (arrives, outcome, present) => {
    const lake = scene({ arrives });
    lake.deliver(1, members(3));
    await lake.publish();
    lake.deliver(2, ['1,Porto', '2,', '3,Porto']);
    expect((await lake.publish()).warnings).toEqual([
      says(`1 key was rejected, so ${outcome}: id = 2.`),
      says('city: 1 row rejected'),
    ]);
    expect(await lake.present()).toEqual(present);
  });
});

test("a column may be a row's file, its delivery's time, or computed", async () => {
  const lake = scene({
    deliveredAt: 'load',
    columns: {
      origin: { type: 'string', from: 'file' },
      id: 'int',
      loaded: { type: 'date', from: 'deliveredAt' },
      twice: { type: 'bigint', sql: 'id * 2 -- a comment' },
      half: { type: 'int', sql: ({ fn }) => fn.divide('id', '2') },
    },
  });
  lake.put(`s/load=${day(1)}/it's.csv`, 'id', 1, 2);
  await writeParquet(path.join(lake.request.trusted, `s/load=${day(2)}/b.parquet`), 'select 2 as id, 7 as twice');
  expect((await lake.read()).rows).toEqual([
    { origin: `load=${day(1)}/it's.csv`, id: 1, loaded: day(1), twice: 2, half: 0 },
    { origin: `load=${day(2)}/b.parquet`, id: 2, loaded: day(2), twice: 4, half: 1 },
  ]);
});

test("the digits of a path's date are not taken for a time of day", async () => {
  const lake = scene({ columns: { id: 'int', loaded: { type: 'timestamp', from: 'deliveredAt' } } });
  const times = {
    '2026-01-25/a.csv': '25 00:00:00',
    'dt=2026_01_24/a.csv': '24 00:00:00',
    '23-01-2026.csv': '23 00:00:00',
    '202601/2026-01-22.csv': '22 00:00:00',
    '01-2026/2026-01-21.csv': '21 00:00:00',
    '2026-01-20-10.csv': '20 10:00:00',
    '2026-01-19/orders-103000.csv': '19 10:30:00',
  };
  for (const [id, file] of Object.keys(times).entries()) lake.put(`s/${file}`, 'id', id);
  expect((await lake.read()).rows.map(({ loaded }) => loaded.slice(8, 19))).toEqual(Object.values(times));
});

test.each([
  [{ arrives: 'snapshots', key: undefined }, 'arrives needs a key'],
  [{ arrives: 'snapshot' }, "arrives must be 'snapshots'"],
  [{ arrives: { changes: { order: ['id'], time: 'city' } } }, 'must be a date or timestamp column'],
  [{ arrives: { changes: { order: ['ts'], deleted: true } }, columns: FEED_COLUMNS }, 'deleted must be SQL'],
  [{ arrives: { changes: { order: ['ts'], deleted: "opp = 'D'" } }, columns: FEED_COLUMNS }, /deleted: .*opp/],
  [{ freshness: { warnAfter: 'soon' } }, 'freshness needs warnAfter or failAfter'],
  [{ retain: 'no' }, 'retain must be true or false'],
  [{ columns: { id: 'int', city: { type: 'string', sql: 'now()' } } }, 'reads the clock'],
  [{ columns: { id: 'int', city: { type: 'string', sql: 7 } } }, 'sql must be'],
  [{ columns: { id: 'int', city: { type: 'string', sql: 'id', from: 'file' } } }, 'both from and sql'],
])('a source with %j is refused', async (source, problem) => {
  expect(await scene(source).refusal()).toEqual(says(problem));
});

test('retained files outlive expiry, a rollback and a forced build, and a rewrite erases a row', async () => {
  const lake = scene({ arrives: 'snapshots', retain: true }, HISTORY, { keep: 2 });
  const copy = (number) => path.join(lake.root, `_retained/s/${day(number)}/a.csv`);
  const history = () => lake.rows('select id, city, day(valid_from) from t order by id, valid_from');
  lake.deliver(1, members(3));
  expect((await lake.validate()).error).toBeUndefined();
  expect(existsSync(copy(1))).toBe(false);
  await lake.publish();

  lake.deliver(2, ['1,Faro', '1,Porto']);
  expect(await lake.refusal()).toEqual(says('tie'));
  expect(existsSync(copy(2))).toBe(false);
  lake.deliver(1, members(2));
  lake.deliver(2, members(2, 1, 'Porto'));
  await lake.publish();
  expect(readFileSync(copy(1), 'utf8')).not.toContain('3,');

  expect((await lake.rollback()).status).toBe('published');
  expect(await history()).toEqual(['1 Faro 1', '2 Faro 1', '3 Faro 1']);
  lake.remove('s');
  const { error, sources } = await lake.validate();
  expect([error, sources.s.rows.read]).toEqual([undefined, 4]);
  await lake.night();
  expect(await history()).toEqual(['1 Faro 1', '1 Porto 2', '2 Faro 1', '2 Porto 2']);

  rmSync(copy(1));
  expect(await lake.refusal()).toEqual(says('history would be lost'));
  await lake.publish({ allowShrink: true });
  expect(await history()).toEqual(['1 Porto 2', '2 Porto 2']);
});

test("a file is read once, and its copy is shared, made again when lost, and swept without a user's files", async () => {
  const lake = scene({ retain: true }, {}, { keep: 1 });
  const reading = jest.spyOn(FileReader.prototype, 'read');
  const readBy = async (night) => {
    reading.mockClear();
    await night();
    return reading.mock.calls.flatMap(([files]) => files.map(({ file }) => file.path));
  };
  const copies = () =>
    filesBelow(path.join(lake.root, '_copies'))
      .map((name) => path.join(lake.root, '_copies', name))
      .filter((file) => !mine.includes(file));
  let mine = [];

  lake.deliver(1, members(2));
  await lake.publish();
  const [first, ...more] = copies();
  expect(more).toEqual([]);
  mine = [
    path.join(path.dirname(first), 'notes.txt'),
    path.join(lake.root, '_copies/s/mine.parquet'),
    path.join(lake.root, '_retained/s/_notes.txt'),
  ].map((file) => writeFile(file, 'mine'));

  lake.deliver(2, members(2, 3));
  expect(await readBy(lake.publish)).toEqual([`${day(2)}/a.csv`]);
  expect(copies()).toEqual([first, expect.any(String)]);
  expect(await readBy(lake.run)).toEqual([]);

  rmSync(copies()[1]);
  lake.deliver(3, members(1, 5));
  expect(await readBy(lake.publish)).toEqual([`${day(2)}/a.csv`, `${day(3)}/a.csv`]);
  expect(copies()).toEqual([first, expect.any(String), expect.any(String)]);

  lake.deliver(1, members(2, 1, 'Porto'));
  expect(await readBy(lake.publish)).toEqual([`${day(1)}/a.csv`]);
  expect(copies()).toHaveLength(3);
  expect([first, ...mine].map(existsSync)).toEqual([false, true, true, true]);
  expect(await lake.present()).toEqual(['1 Porto', '2 Porto', '3 Faro', '4 Faro', '5 Faro']);

  // No published table needs a copy, so their loss alone is no change.
  for (const file of copies()) rmSync(file);
  expect((await lake.run()).status).toBe('unchanged');
});

describe('freshness', () => {
  const freshness = { warnAfter: '26h', failAfter: '3d' };

  test('a stalled feed warns and then fails, in the result, the report and the webhook', async () => {
    const lake = scene({ freshness });
    lake.deliver(1, members(1));
    refinery.config = { models: [lake.model] };
    const run = (number) => refinery.run({ model: 'm', ...lake.request, date: day(number) });
    expect(await run(2)).toMatchObject({ status: 'published', warnings: [] });
    expect(refinery.notified).toEqual([]);

    const warning = /Source s is not fresh.*2026-01-01.*warnAfter \(26h\)/;
    const late = await run(3);
    expect(late).toMatchObject({ status: 'unchanged', warnings: [says(warning)] });
    expect(readFileSync(late.report, 'utf8')).toMatch(warning);
    const stalled = await run(5);
    expect(stalled).toMatchObject({ release: late.release, error: { kind: 'input', message: says('failAfter (3d)') } });
    expect(readFileSync(stalled.report, 'utf8')).toContain('failAfter (3d)');

    const posted = [];
    const server = createServer(async (request, response) => {
      posted.push(JSON.parse(Buffer.concat(await request.toArray())));
      response.end();
    });
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    try {
      for (const result of refinery.notified)
        await postMessage(
          `http://127.0.0.1:${server.address().port}`,
          webhookMessage(result, {}),
          new AbortController().signal,
        );
    } finally {
      server.close().closeAllConnections();
    }
    expect(posted).toMatchObject([
      { status: 'unchanged', text: says(warning) },
      { status: 'failed', text: says('failAfter (3d)') },
    ]);
  });

  test("a column's newest value counts, not that of a rejected row, and an undated source is never fresh", async () => {
    const columns = { id: 'int', city: 'string!', seen: 'timestamp' };
    const lake = scene({ columns, freshness: { ...freshness, column: 'seen' } });
    lake.put('s/a.csv', 'id,city,seen', `1,Faro,${day(1)} 23:30:00`, `2,,${day(9)}`);
    expect(await lake.publish({ date: day(3) })).toMatchObject({ warnings: [says('1 row rejected')] });
    expect(messagesAt('warning', (await lake.validate({ date: day(4) })).notices)).toEqual([
      says('value of seen, of 2026-01-01 23:30'),
    ]);
    lake.model = modelOf({ columns, freshness });
    expect(await lake.refusal({ date: day(1) })).toEqual(says('cannot be shown to be fresh'));
  });
});

describe('SQL that depends on when it runs', () => {
  test('such a table is built every time and says why, and so is one that rests on it', async () => {
    const file = writeFile(path.join(tempFolder(), 'outside.csv'), 'city\nFaro\n');
    const lake = scene();
    const [plain] = lake.model.tables;
    const withCity = (name, city) => ({
      ...plain,
      name,
      sql: ({ source }) => `select id, ${city} as city from ${source('s')}`,
    });
    lake.model.tables.push(
      withCity('clock', 'cast(current_date as string)'),
      withCity('dice', 'cast(random() as string)'),
      withCity('outside', `(select max(city) from read_csv('${file}', header = true))`),
      { ...plain, name: 'later', sql: ({ table }) => `select id, city from ${table('outside')}` },
    );
    lake.deliver(1, members(1));
    await lake.publish();
    writeFile(file, 'city\nPorto\n');
    expect((await lake.publish()).steps.map(({ name, detail }) => `${name}: ${detail}`).sort()).toEqual([
      says(/^clock: its SQL reads the clock/),
      says(/^dice: its SQL draws random numbers/),
      'later: outside changed',
      says(/^outside: its SQL reads a file by itself/),
    ]);
    expect(await lake.rows('select city from later')).toEqual(['Porto']);
  });

  test('such a check runs on a night when nothing changed, and can fail it', async () => {
    const file = writeFile(path.join(tempFolder(), 'banned.csv'), 'id\n9\n');
    const check = (name, where) => ({ name, failingRows: (c) => `select * from ${c.table('t')} where ${where(c)}` });
    const checks = [
      check('not banned', () => `id in (select id from read_csv('${file}'))`),
      check('in season', ({ runDate }) => `${runDate} > date '${day(5)}'`),
    ];
    const lake = scene({}, { checks }, { date: day(1) });
    lake.deliver(1, members(1));
    await lake.publish();
    refinery.config = { models: [lake.model] };
    const { status, steps } = await refinery.run({ model: 'm', ...lake.request, date: day(5) });
    expect([status, steps[0].detail]).toEqual(['unchanged', says(/"not banned" reads a file.*"in season" .*runDate/)]);
    expect(await lake.refusal({ date: day(6) })).toEqual(says('t, in season: 1 failing row'));
    writeFile(file, 'id\n1\n');
    expect(await lake.refusal()).toEqual(says('t, not banned: 1 failing row'));
  });

  test("runDate is the day of the run's start or the one given, and builds its table when it changes", async () => {
    const sql = ({ source, runDate }) => `select id, cast(${runDate} as string) as city from ${source('s')}`;
    const lake = scene({}, { sql });
    lake.deliver(1, members(1));
    await lake.publish();
    // The start of every run in these tests.
    expect(await lake.present()).toEqual(['1 2030-01-01']);
    expect((await lake.run({ date: '2030-01-01' })).status).toBe('unchanged');
    expect(detailOf(await lake.publish({ date: day(7) }))).toBe('runDate changed');
    expect(await lake.present()).toEqual([`1 ${day(7)}`]);
    expect(await lake.refusal({ date: '2026-02-30' })).toEqual(says('must be a day'));
  });
});

test('a night is added to a sample without touching the others, and a new sample starts over', async () => {
  const [project, folder] = [new Project({ models: [shop] }), tempFolder()];
  const write = (wanted, model = shop) => writeSample(project, model, folder, wanted);
  await expect(write('next night')).rejects.toThrow('holds no sample');
  await write({ size: 8, seed: 1 });
  const first = filesBelow(folder);
  const old = path.join(folder, first.at(-1));
  utimesSync(old, 0, 0);

  await expect(write('next night', { ...shop, name: 'other' })).rejects.toThrow('holds no sample of other');
  const stranger = writeFile(path.join(folder, 'pedidos/dt=2025-01-05/mine.csv'), 'mine');
  await expect(write('next night')).rejects.toThrow('not part of a sample');
  rmSync(stranger);
  await write('next night');
  expect(
    filesBelow(folder)
      .filter((name) => !first.includes(name))
      .map(path.dirname),
  ).toEqual(['clientes/dt=2025-01-05', 'pedidos/dt=2025-01-05']);
  expect(statSync(old).mtimeMs).toBe(0);

  await write({ size: 4, seed: 2 });
  expect(filesBelow(folder)).toEqual(first);
});
