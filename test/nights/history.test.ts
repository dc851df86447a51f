import { existsSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { useDirect } from '../support/direct';
import { readJson, writeParquet } from '../support/files';
import { columnsOf, day, lakeOf, says } from '../support/nights';

const direct = useDirect();
const FEED = { changes: { order: ['ts', 'seq'], deleted: "op = 'D'" } };

function modelOf({ arrives, tracked = ['city'], more = {}, reachBack = false, withSales = false, ...options }) {
  const described = { id: 'string', ...Object.fromEntries(tracked.map((name) => [name, 'string'])), ...more };
  const ordering = arrives === 'snapshots' ? {} : { ts: 'timestamp', seq: 'int', op: 'string' };
  const people = {
    name: 'people',
    key: ['id'],
    arrives,
    columns: columnsOf({ ...described, ...ordering }),
    ...options,
  };
  const sales = { name: 'sales', columns: columnsOf({ sale: 'int', buyer: 'string', sold_at: 'timestamp' }) };
  const dim = {
    name: 'dim',
    kind: 'dimension',
    grain: ['id', 'valid_from'],
    surrogateKey: 'sk',
    unknownMember: { city: 'unknown' },
    columns: columnsOf({
      sk: 'int',
      ...Object.fromEntries(Object.keys(described).map((name) => [name, 'string'])),
      valid_from: 'timestamp',
      valid_to: 'timestamp',
    }),
    sql: ({ versions }) =>
      `select ${Object.keys(described)}, valid_from, valid_to from ${versions('people', tracked, { reachBack })}`,
  };
  const fact = {
    name: 'fact',
    kind: 'fact',
    grain: ['sale'],
    columns: columnsOf({ sale: 'int', sk: { type: 'int', references: 'dim.sk' } }),
    sql: ({ source, table, validAt }) => `
      select sale, coalesce(dim.sk, 0) as sk from ${source('sales')} as sales
      left join ${table('dim')} as dim on dim.id = sales.buyer and ${validAt('dim', 'sales.sold_at')}`,
  };
  return { name: 'm', sources: withSales ? [people, sales] : [people], tables: withSales ? [dim, fact] : [dim] };
}

function scene(shape, header = 'id,city') {
  const lake = lakeOf(direct, modelOf(shape));
  return Object.assign(lake, {
    snapshot: (number, ...rows) => lake.put(`people/${day(number)}/all.csv`, header, ...rows),
    /** Each change is `[id, city, day, seq, op]`. */
    changes: (file, ...rows) =>
      lake.put(
        `people/${file}.csv`,
        'id,city,ts,seq,op',
        ...rows.map(([id, city, number, seq = 1, op = 'U']) => [id, city, day(number), seq, op].join()),
      ),
    sales: (...rows) => lake.put('sales/all.csv', 'sale,buyer,sold_at', ...rows.map((row, at) => `${at + 1},${row}`)),
    versions: (shown = 'city') =>
      lake.rows(`
        select id, ${shown}, day(valid_from) || '-' || coalesce(day(valid_to)::varchar, '') as days, '#' || sk as k
        from dim where sk > 0 order by id, valid_from`),
    sold: (shown = 'city') => lake.rows(`select ${shown} from fact inner join dim using (sk) order by sale`),
  });
}

test('changes that come out of order split and shorten versions, and a retired key names nothing else', async () => {
  const lake = scene({ arrives: FEED, withSales: true });
  lake.sales(`A,${day(2)}`, `A,${day(6)}`, `A,${day(8)}`);
  lake.changes('a', ['A', 'Faro', 1], ['A', 'Braga', 9]);
  await lake.night();
  expect(await lake.versions()).toEqual(['A Faro 1-9 #1', 'A Braga 9- #2']);
  expect(await lake.sold()).toEqual(['Faro', 'Faro', 'Faro']);

  lake.changes('b', ['A', 'Porto', 5]);
  await lake.night();
  expect(await lake.versions()).toEqual(['A Faro 1-5 #1', 'A Porto 5-9 #3', 'A Braga 9- #2']);
  expect(await lake.sold()).toEqual(['Faro', 'Porto', 'Porto']);

  lake.changes('c', ['A', 'Braga', 7]);
  await lake.night();
  expect(await lake.versions()).toEqual(['A Faro 1-5 #1', 'A Porto 5-7 #3', 'A Braga 7- #4']);
  expect(await lake.sold()).toEqual(['Faro', 'Porto', 'Braga']);

  lake.changes('d', ['B', 'Faro', 9]);
  await lake.publish();
  expect((await lake.versions()).at(-1)).toBe('B Faro 9- #5');
});

test('a delete and an older update may cross', async () => {
  const lake = scene({ arrives: FEED });
  lake.changes(`${day(1)}/a`, ['A', 'Faro', 1], ['A', '', 5, 1, 'D'], ['B', 'Braga', 6]);
  await lake.publish();
  lake.changes(`${day(31)}/a`, ['A', 'Porto', 3], ['B', '', 4, 1, 'D']);
  expect((await lake.night()).sources.people).toMatchObject({ read: 5, kept: 1, superseded: 3, deleted: 1 });
  expect(await lake.versions()).toEqual(['A Faro 1-3 #1', 'A Porto 3-5 #3', 'B Braga 6- #2']);
});

test('a member that leaves and comes back unchanged has two versions, and none between', async () => {
  const lake = scene({ arrives: 'snapshots', withSales: true });
  lake.sales(`A,${day(1)}`, `A,${day(3)}`, `A,${day(4)}`);
  for (const number of [1, 2, 3]) {
    lake.snapshot(number, 'B,Braga', ...(number === 1 ? ['A,Faro'] : []));
    await lake.publish();
  }
  expect(await lake.versions()).toEqual(['A Faro 1-2 #1', 'B Braga 1- #2']);
  lake.snapshot(4, 'A,Faro', 'B,Braga');
  await lake.night();
  expect(await lake.versions()).toEqual(['A Faro 1-2 #1', 'A Faro 4- #3', 'B Braga 1- #2']);
  expect(await lake.sold('sk')).toEqual(['1', '0', '3']);
});

test('a key twice in a snapshot counts once if the rows agree, and fails by name if not', async () => {
  const lake = scene({ arrives: 'snapshots' });
  lake.snapshot(1, 'A,Faro', 'A,Faro');
  expect((await lake.night()).sources.people).toMatchObject({ read: 2, kept: 1, duplicate: 1 });

  const file = lake.snapshot(2, 'A,Faro', 'A,Porto');
  expect(await lake.refusal()).toEqual(says(`id = A in ${file}`));
  expect(await lake.versions()).toEqual(['A Faro 1- #1']);

  lake.snapshot(2, 'A,Porto');
  const raced = await Promise.all([lake.run(), lake.run()]);
  expect(raced.filter(({ status }) => status === 'published')).toHaveLength(1);
  expect(await lake.versions()).toEqual(['A Faro 1-2 #1', 'A Porto 2- #2']);
  expect((await lake.run()).status).toBe('unchanged');
});

test('of the changes of one instant the last counts, and without an order they are a tie', async () => {
  const lake = scene({ arrives: FEED });
  lake.changes('a', ['A', 'Faro', 1, 1]);
  await lake.publish();
  const file = lake.changes('b', ['B', '', 2, 5, 'D'], ['A', 'Braga', 2, 3], ['A', 'Porto', 2, 2], ['B', 'Faro', 2, 4]);
  await lake.night();
  expect(await lake.versions()).toEqual(['A Faro 1-2 #1', 'A Braga 2- #2']);

  lake.model = modelOf({ arrives: { changes: { ...FEED.changes, order: ['ts'] } } });
  const message = await lake.refusal();
  for (const part of ['tie', `id = A in ${file}`, `id = B in ${file}`]) expect(message).toContain(part);
});

test('a null is a value like any other', async () => {
  const lake = scene({ arrives: 'snapshots' });
  for (const [index, city] of ['', '', 'Faro', ''].entries()) lake.snapshot(index + 1, `A,${city}`);
  await lake.night();
  expect(await lake.versions()).toEqual(['A null 1-3 #1', 'A Faro 3-4 #2', 'A null 4- #3']);
});

test('a column that is tracked later is filled in from the old files', async () => {
  const shape = { arrives: 'snapshots', withSales: true };
  const lake = scene(shape, 'id,city,tier');
  lake.sales(`A,${day(1)}`, `A,${day(2)}`, `B,${day(2)}`);
  lake.snapshot(1, 'A,Faro,gold', 'B,Braga,');
  await lake.publish();
  lake.snapshot(2, 'A,Faro,silver', 'B,Braga,');
  await lake.publish();
  expect(await lake.versions()).toEqual(['A Faro 1- #1', 'B Braga 1- #2']);

  lake.model = modelOf({ ...shape, tracked: ['city', 'tier'] });
  await lake.night();
  expect(await lake.versions('tier')).toEqual(['A gold 1-2 #1', 'A silver 2- #3', 'B null 1- #2']);
  expect(await lake.sold('sk')).toEqual(['1', '3', '2']);
});

describe('stored versions', () => {
  /** Five snapshots in Parquet, which is read in place. A moves on the third day, and B is away on the second. */
  async function fiveDays(shape = {}) {
    const lake = scene({ arrives: 'snapshots', more: { note: 'string' }, ...shape });
    const deliver = (number, city = number < 3 ? 'Faro' : 'Porto') =>
      writeParquet(
        path.join(lake.request.trusted, 'people', day(number), 'all.parquet'),
        `select *, 'n${number}' as note from (values ('A', '${city}'), ('B', null)) as rows(id, city)
         where id = 'A' or ${number} <> 2`,
      );
    for (const number of [1, 2, 3, 4, 5]) await deliver(number);
    const storedBy = (result) =>
      lake
        .manifest(result)
        .sources.people.versions.flatMap(({ files }) => files.map((file) => path.join(lake.root, file.path)));
    /** The days whose files an engine was given during the work. */
    async function daysRead(work) {
      const prototype = await direct.open(lake.model, lake.request, async ({ engine }) =>
        Object.getPrototypeOf(engine),
      );
      const run = jest.spyOn(prototype, 'run');
      try {
        await work();
        const files = run.mock.calls.flatMap(([steps]) => steps.flatMap((step) => step.files ?? []));
        const days = files.flatMap(({ location }) => /2026-01-(\d\d)\/all/.exec(location)?.[1] ?? []);
        return [...new Set(days.map(Number))].sort();
      } finally {
        run.mockRestore();
      }
    }
    return { lake, deliver, storedBy, daysRead, first: await lake.publish() };
  }

  test('a night reads the two newest snapshots, and verify reads them all', async () => {
    const { lake, deliver, daysRead } = await fiveDays({ reachBack: true });
    for (const number of [6, 7]) {
      await deliver(number, 'Braga');
      expect(await daysRead(() => lake.publish())).toEqual([number - 1, number]);
    }
    expect(await lake.versions('city, note, year(valid_from) as y')).toEqual([
      'A Faro n7 1900 1-3 #1',
      'A Porto n7 2026 3-6 #2',
      'A Braga n7 2026 6- #5',
      'B null n7 1900 1-2 #3',
      'B null n7 2026 3- #4',
    ]);
    expect(await daysRead(async () => expect(await lake.differences()).toEqual([]))).toEqual([1, 2, 3, 4, 5, 6, 7]);
  });

  test('they are made again when an old snapshot changes, and the old ones go with their release', async () => {
    const { lake, deliver, storedBy, first } = await fiveDays();
    const old = storedBy(first);
    await deliver(2, 'Porto');
    const anew = storedBy(await lake.publish({ keep: 1 }));
    expect((await lake.versions()).slice(0, 2)).toEqual(['A Faro 1-2 #1', 'A Porto 2- #5']);
    await deliver(5, 'Braga');
    expect(storedBy(await lake.publish({ keep: 1 }))).toEqual(anew);
    await deliver(5, 'Faro');
    await lake.publish({ keep: 1 });
    expect([...old, ...anew].map((file) => existsSync(file))).toEqual([false, true]);
    expect(await lake.differences()).toEqual([]);
  });

  test.each([
    ['lost', (file) => rmSync(file)],
    ['damaged', (file) => writeFileSync(file, 'not Parquet')],
  ])('they are made again when they are %s', async (_, harm) => {
    const { lake, deliver, storedBy, first } = await fiveDays();
    storedBy(first).forEach(harm);
    expect((await lake.run()).status).toBe('unchanged');
    await deliver(6);
    expect(storedBy(await lake.publish()).map((file) => existsSync(file))).toEqual([true]);
    expect(await lake.differences()).toEqual([]);
  });
});

describe('a missed snapshot turns up, and the oldest expires', () => {
  const WHOLE = ['A Faro 1-2 #1', 'A Porto 2-3 #2', 'A Faro 3- #3'];
  async function expired(retain) {
    const lake = scene({ arrives: 'snapshots', retain });
    lake.snapshot(1, 'A,Faro');
    lake.snapshot(3, 'A,Faro');
    await lake.publish();
    expect(await lake.versions()).toEqual(['A Faro 1- #1']);
    lake.snapshot(2, 'A,Porto');
    await lake.publish();
    expect(await lake.versions()).toEqual(WHOLE);
    lake.remove(`people/${day(1)}`);
    return lake;
  }

  test('with retain, nothing is lost', async () => {
    const lake = await expired(true);
    await lake.night();
    expect(await lake.versions()).toEqual(WHOLE);
  });

  test('without it, the run stops until the loss is allowed', async () => {
    const lake = await expired(false);
    for (const force of [false, true])
      expect(await lake.refusal({ force })).toEqual(says(/history would be lost.*2026-01-01.*--allow-shrink/));
    await lake.night({ allowShrink: true });
    expect(await lake.versions()).toEqual(WHOLE.slice(1));
  });
});

test('a fact finds one version on a boundary, and the first one only if that reaches back', async () => {
  const shape = { arrives: FEED, withSales: true };
  const lake = scene({ ...shape, reachBack: true });
  lake.changes('a', ['A', 'Faro', 5], ['A', 'Porto', 9]);
  lake.sales(`A,${day(2)}`, `A,${day(8)} 23:59:59.999`, `A,${day(9)}`, 'A,', `Z,${day(9)}`);
  await lake.night();
  expect(await lake.sold()).toEqual(['Faro', 'Faro', 'Porto', 'unknown', 'unknown']);
  lake.model = modelOf(shape);
  await lake.publish();
  expect(await lake.sold()).toEqual(['unknown', 'Faro', 'Porto', 'unknown', 'unknown']);
});

test("a change that is sent again keeps its first file, whatever the engine's order", async () => {
  const lake = scene({ arrives: FEED, more: { origin: { type: 'string', from: 'file' } } });
  for (const file of ['b', 'c', 'd']) lake.changes(file, ['A', 'Faro', 1]);
  await lake.publish();
  lake.put('people/a.json', JSON.stringify({ id: 'A', city: 'Faro', ts: day(1), seq: 1, op: 'U' }));
  await lake.night();
  expect(await lake.versions('origin')).toEqual(['A a.json 1- #1']);
});

test.each([
  ['runs into the next', "valid_to + interval '1' day"],
  ['is left open', 'cast(null as timestamp)'],
  ['is empty', 'valid_from'],
])('the generated check fails on a range that %s', async (_, end) => {
  const lake = scene({ arrives: FEED });
  lake.model.tables[0].sql = ({ versions }) =>
    `select id, city, valid_from, ${end} as valid_to from ${versions('people', ['city'])}`;
  lake.changes('a', ['A', 'Faro', 1], ['A', 'Porto', 5]);
  const { error, record } = await lake.run();
  expect(error).toEqual({ kind: 'audit', message: says('dim, ranges never overlap (id)') });
  expect(readJson(record).checks.find(({ failures }) => failures > 0).sample.rows[0]).toContain('A');
});
