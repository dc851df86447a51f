import { readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { forgottenLocation, identifierHash, updateForgotten, withForgotten } from '../../lake/releases/forgotten';
import { toObjects } from '../../modeling/job';
import { sourceProblems } from '../../modeling/validity/source-problems';
import { assertNobodyForgottenSince } from '../../trusted/rows/forgetting';
import { sourceSteps } from '../../trusted/rows/source-rows';
import { validateSources } from '../../trusted/validate';
import { canonicalIdentifier } from '../../trusted/values/identifiers';
import { useDirect } from '../support/direct';
import { handmadeTable } from '../support/iceberg-table';
import { duck, filesBelow, tempFolder, writeFile, writeParquet } from '../support/files';

const direct = useDirect();

const id = { type: 'int', required: true, identifies: 'customer' };
const email = { type: 'string', required: true, personal: true };
const [int, text] = [{ type: 'int' }, { type: 'string' }];
const emailOf = (person) => `p${person}@mail.example`;
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
const lines = (rows) => `${rows.join('\n')}\n`;

const forget = ({ store, refined }, subject, ...people) =>
  updateForgotten(store, refined, (list) =>
    withForgotten(
      list,
      subject,
      people.map((person) => identifierHash(list.key, String(person))),
    ),
  );

/** Reads the sources night after night, as runs do. Each night leaves its files in folders named after it. */
function withNights(trusted, sources, work, elsewhere = {}) {
  return direct.open({ name: 'm' }, { refined: tempFolder(), maxRejected: 0.2 }, (lake) => {
    const locations = Object.fromEntries(
      sources.map(({ name }) => [name, elsewhere[name] ?? path.join(trusted, name)]),
    );
    let earlier;
    const read = async (buildId, defined = sources) => {
      const context = { ...lake, options: lake.settings, buildId, locations, earlier };
      return (earlier = await validateSources(context, { name: 'm', sources: defined, tables: [] }));
    };
    const rowsOf = async (source) => {
      const steps = await sourceSteps(lake, source, earlier[source.name]);
      const sql = `select * from source_${source.name}`;
      return sorted((await lake.engine.run([...steps, { kind: 'query', sql }])).flatMap(toObjects));
    };
    return work({ releases: lake.releases, read, rowsOf });
  });
}

const alarmsOf = (records) =>
  Object.values(records).flatMap(({ notices }) => notices.filter(({ level }) => level !== 'info'));

/** All that one night stored, with Parquet decoded. */
async function storedText({ root }, buildId) {
  const files = filesBelow(root)
    .filter((file) => file.includes(buildId))
    .map((file) => path.join(root, file));
  const decode = async (file) => JSON.stringify(await duck(`from read_parquet('${file}', hive_partitioning = false)`));
  return (
    await Promise.all(files.map((file) => (file.endsWith('.parquet') ? decode(file) : readFileSync(file, 'utf8'))))
  ).join();
}

it('gives what plain filtering gives over generated nights, and raises no alarm', async () => {
  let seed = 35;
  const random = (below) => (seed = (seed * 48271) % 2147483647) % below;
  const people = Array.from({ length: 8 }, (_, index) => 770001 + index);
  const seller = { type: 'string', identifies: 'seller', trim: false };
  const sources = [
    { name: 'customers', key: ['id'], arrives: 'snapshots', columns: { id: { ...id, prefix: 'C' }, email } },
    { name: 'orders', key: ['order_id'], columns: { order_id: int, id, seller, email, amount: int } },
    { name: 'clicks', columns: { id, email, night: int } },
    { name: 'feed', key: ['id'], arrives: 'debezium', columns: { id, email, night: int } },
  ];
  const trusted = tempFolder();
  const all = { customers: [], orders: [], clicks: [], feed: [] };
  const gone = new Set();

  await withNights(trusted, sources, async ({ releases, read, rowsOf }) => {
    for (const night of [1, 2, 3]) {
      const file = (source, name) => path.join(trusted, source, `dt=2026-01-0${night}`, name);
      all.customers = people.map((person) => ({ id: person, email: emailOf(person) }));
      writeFile(
        file('customers', 'a.csv'),
        lines(['id,email', ...all.customers.map((row) => ` C00${row.id} ,${row.email}`)]),
      );
      // The rows of one order differ only in whom they are about.
      const orders = people.map((person, index) => ({
        order_id: 10 * night + (index >> 2),
        id: person,
        seller: index === 7 ? 'sally  ' : 'sam',
        email: emailOf(person),
        amount: 5,
      }));
      await writeParquet(file('orders', 'a.parquet'), [...orders, orders[0]]);
      all.orders.push(...orders);
      const clicks = people.map((person) => ({ id: person, email: emailOf(person), night }));
      writeFile(file('clicks', 'a.jsonl'), lines(clicks.map((row) => JSON.stringify(row))));
      all.clicks.push(...clicks);
      const changed = clicks.filter(() => night === 1 || random(3) > 0);
      const event = (after, index) => ({
        op: 'u',
        after,
        source: { connector: 'postgresql', lsn: 100 * night + index, ts_ms: night },
      });
      writeFile(file('feed', 'a.jsonl'), lines(changed.map((row, index) => JSON.stringify(event(row, index)))));
      all.feed = [...all.feed.filter((row) => !changed.some((each) => each.id === row.id)), ...changed];

      if (night === 2) {
        for (const person of [...people.slice(0, 4), people[4 + random(3)]]) gone.add(person);
        await forget(releases, 'customer', ...gone);
        await forget(releases, 'seller', 'sally');
      }
      const records = await read(`night${night}`);
      const blank = (row) => {
        const hasSellerGone = night > 1 && row.seller === 'sally  ';
        const rest = hasSellerGone ? { ...row, seller: null, email: null } : row;
        return gone.has(row.id) ? { ...rest, id: null, email: null } : rest;
      };
      for (const source of sources) {
        const rows = all[source.name];
        const expected = source.key?.includes('id') ? rows.filter((row) => !gone.has(row.id)) : rows.map(blank);
        expect(await rowsOf(source)).toEqual(sorted(expected));
        const {
          read: total,
          kept,
          superseded,
          duplicate,
          deleted = 0,
          rejected,
          forgotten = 0,
        } = records[source.name].rows;
        expect([kept + superseded + duplicate + deleted + forgotten, rejected]).toEqual([total, 0]);
      }
      expect(alarmsOf(records)).toEqual([]);
      if (night === 1) continue;
      expect(records.customers.forgotten).toMatchObject({ list: { customer: 5 }, removed: 5 * night, blanked: 0 });
      expect(records.orders.rows).toMatchObject({ duplicate: night, blanked: 7 * night });
      expect(records.clicks.forgotten.files.map(({ rows }) => rows)).toEqual(Array(night).fill(5));
      const { key } = await forget(releases, 'customer');
      expect(await storedText(releases, `night${night}`)).not.toMatch(new RegExp([...gone, 'sally', key].join('|')));
    }
  });
});

it('keeps their bad rows out of the rejects, and reads the others as before', async () => {
  const trusted = tempFolder();
  const columns = { id, email, price: { type: 'double', required: true }, size: int };
  const sources = [
    { name: 'sales', columns },
    { name: 'folders', key: ['id'], columns: { id, size: int } },
    { name: 'loads', key: ['id'], arrives: 'dms', columns: { id, email } },
  ];
  const others = Array.from({ length: 20 }, (_, index) => `${index && index + 10};${emailOf(index)};1,250;1`);
  // Only the forgotten person's price shows that the comma is a decimal mark.
  const theirs = ['770001;secret;1,5;1', '770001;secret;secret;1', '770001;secret;2;secret', '770001;secret;1;1;1'];
  writeFile(path.join(trusted, 'sales/a.csv'), lines(['id;email;price;size', ...others, ...theirs, '30;x;oops;1']));
  await writeParquet(path.join(trusted, 'folders/id=007/a.parquet'), [{ size: 1 }]);
  await writeParquet(path.join(trusted, 'folders/id=8/a.parquet'), [{ size: 2 }]);
  writeFile(path.join(trusted, 'loads/LOAD00000001.csv'), lines(['770001,secret', '2,b']));

  await withNights(trusted, sources, async ({ releases, read, rowsOf }) => {
    await forget(releases, 'customer', 770001, canonicalIdentifier(id, '007'));
    const { sales } = await read('night1');
    expect(sales.rows).toMatchObject({ read: 25, kept: 22, rejected: 2, forgotten: 1, blanked: 2 });
    expect(await rowsOf(sources[0])).toContain(JSON.stringify({ id: 0, email: emailOf(0), price: 1.25, size: 1 }));
    expect(await rowsOf(sources[1])).toEqual(['{"id":8,"size":2}']);
    expect(await rowsOf(sources[2])).toEqual(['{"id":2,"email":"b"}']);
    const rejects = `select line, value from '${releases.locate(sales.rejects.path)}/**/*.parquet' order by line`;
    expect(await duck(rejects)).toEqual([
      { line: 25, value: null },
      { line: 26, value: 'oops' },
    ]);
    expect(await storedText(releases, 'night1')).not.toMatch(/secret|770001/);
  });
});

it('filters a table with deletes, and a source too wide for the rules of each column', async () => {
  const table = handmadeTable([{ id: 1, name: 'id', type: 'int' }]);
  await table.add('a', 'select range::int as id from range(4)', '{id: 1}');
  table.commit();
  await table.add('d', 'select 3 as id', '{id: 1}', { content: 2, equality_ids: [1] });
  table.commit();
  const names = Array.from({ length: 200 }, (_, index) => `c${index}`);
  const filled = (value) => Object.fromEntries(names.map((name) => [name, value]));
  const sources = [
    { name: 'lake', key: ['id'], columns: { id } },
    { name: 'wide', columns: { id, ...filled({ ...text, personal: true }) } },
  ];
  const trusted = tempFolder();
  await writeParquet(path.join(trusted, 'wide/a.parquet'), [
    { id: 1, ...filled('secret') },
    { id: 2, ...filled('x') },
  ]);
  await withNights(
    trusted,
    sources,
    async ({ releases, read, rowsOf }) => {
      await forget(releases, 'customer', 1, 3);
      expect((await read('night1')).lake.rows).toMatchObject({ read: 3, kept: 2, forgotten: 1 });
      expect(await rowsOf(sources[0])).toEqual(sorted([{ id: 0 }, { id: 2 }]));
      expect(await rowsOf(sources[1])).toEqual(
        sorted([
          { id: null, ...filled(null) },
          { id: 2, ...filled('x') },
        ]),
      );
      expect(await storedText(releases, 'night1')).not.toContain('secret');
    },
    { lake: table.folder },
  );
});

it('hides the examples of a column that gets a mark, without reading its file again', async () => {
  const trusted = tempFolder();
  writeFile(path.join(trusted, 'people/a.csv'), lines(['id,age', '1,secret', '2,30']));
  const sources = [
    { name: 'people', columns: { id: { ...int, identifies: 'customer' }, age: { ...int, personal: true } } },
  ];
  await withNights(trusted, sources, async ({ read }) => {
    const before = await read('night1', [{ name: 'people', columns: { id: int, age: int } }]);
    const { people } = await read('night2');
    expect(before.people.faults[0].example).toBe('secret');
    expect(people.convertedFiles).toEqual(before.people.convertedFiles);
    expect(JSON.stringify(people)).not.toContain('secret');
  });
});

it('takes the rows that another model has blanked, though their columns are required', async () => {
  const [trusted, refined] = [tempFolder(), tempFolder()];
  const modelOf = (name, source) => ({
    name,
    sources: [{ name: 'sales', columns: { n: int, id, email }, ...source }],
    tables: [
      {
        name: 'sales',
        kind: 'fact',
        grain: ['n'],
        columns: { n: int, id: int, email: text },
        sql: (sql) => `select * from ${sql.source('sales')}`,
      },
    ],
  });
  const models = [modelOf('owner'), modelOf('reader', { publishedBy: 'owner' })];
  await writeParquet(
    path.join(trusted, 'sales/a.parquet'),
    "select range::int as n, (range % 2)::int as id, 'a' as email from range(60)",
  );
  for (const model of models)
    expect(await direct.run(model, { trusted, refined })).toMatchObject({ status: 'published' });
  await direct.open(models[0], { refined }, ({ releases }) => forget(releases, 'customer', 1));
  for (const model of models)
    expect(await direct.run(model, { trusted, refined, strict: true })).toMatchObject({
      status: 'published',
      sources: { sales: { kept: 60, rejected: 0, blanked: 30 } },
    });
  const { sources } = await direct.open(models[1], { refined }, ({ releases }) => releases.find());
  expect(sources.sales.forgotten.files).toEqual([]);
});

it('reads nothing again for marks alone, and refuses an outdated run or a lost list', async () => {
  const trusted = tempFolder();
  await writeParquet(path.join(trusted, 'customers/a.parquet'), [
    { id: 1, email: 'a' },
    { id: 2, email: 'b' },
  ]);
  const sources = [
    { name: 'customers', columns: { id: { ...int, identifies: 'customer' }, email: { ...text, personal: true } } },
  ];
  await withNights(trusted, sources, async ({ releases, read }) => {
    const unmarked = await read('night1', [{ name: 'customers', columns: { id: int, email: text } }]);
    await forget(releases, 'seller', 1);
    const marked = await read('night2');
    expect(marked.customers).toMatchObject({
      path: unmarked.customers.path,
      fingerprint: unmarked.customers.fingerprint,
    });

    await forget(releases, 'customer', 1);
    await expect(assertNobodyForgottenSince(releases, sources, marked)).rejects.toMatchObject({ kind: 'conflict' });
    await assertNobodyForgottenSince(releases, sources, await read('night3'));
    const markLost = await read('night3b', [{ name: 'customers', columns: { id: int, email: text } }]);
    expect(markLost.customers.notices).toContainEqual(
      expect.objectContaining({ code: 'forgotten-may-return', level: 'error' }),
    );
    expect((await read('night3c')).customers.notices.map(({ code }) => code)).not.toContain('forgotten-may-return');
    rmSync(forgottenLocation(releases.refined));
    await expect(read('night4')).rejects.toThrow(/_forgotten.json is missing.*Restore/);
    await forget(releases, 'customer', 1, 2);
    await expect(read('night5')).rejects.toThrow(/_forgotten.json lacks people.*Restore/);
  });
});

it('lets a table shrink on the night of the forgetting, and on no other', async () => {
  const [trusted, refined] = [tempFolder(), tempFolder()];
  const deliver = (count) =>
    writeParquet(path.join(trusted, 'customers/a.parquet'), `select range::int as id from range(${count})`);
  const model = {
    name: 'm',
    sources: [{ name: 'customers', key: ['id'], columns: { id } }],
    tables: [
      {
        name: 'dim',
        kind: 'dimension',
        grain: ['id'],
        columns: { id: int },
        sql: ({ source }) => `select id from ${source('customers')}`,
      },
    ],
  };
  await deliver(20);
  expect(await direct.run(model, { trusted, refined })).toMatchObject({ status: 'published' });
  await direct.open(model, { refined }, ({ releases }) => forget(releases, 'customer', ...Array(10).keys()));
  expect(await direct.run(model, { trusted, refined, strict: true })).toMatchObject({
    status: 'published',
    tables: { dim: { rows: 10 } },
    sources: { customers: { read: 20, kept: 10, forgotten: 10 } },
  });
  await deliver(11);
  expect((await direct.run(model, { trusted, refined })).error.message).toMatch(/shrank from 10 to 1/);
});

it.each([
  [{ type: 'int' }, ' 007 ', '7'],
  [{ type: 'bigint', prefix: 'SKU' }, 'sku009007199254740993', '9007199254740993'],
  [{ type: 'int' }, '7.000', undefined],
  [{ type: 'int' }, 'seven', undefined],
  [{ type: 'string' }, ' 007 ', '007'],
])('in a column %j, %j is the identifier %j', (column, typed, expected) => {
  expect(canonicalIdentifier(column, typed)).toBe(expected);
});

it.each([
  [{ columns: { email } }, /no column says whom/],
  [{ columns: { id: { type: 'array<int>', identifies: 'customer' } } }, /needs text or a whole number/],
  [{ columns: { id: { ...int, sql: '1', identifies: 'customer' } } }, /not in the files/],
  [{ key: ['email'], columns: { id, email } }, /key column "email" cannot be personal/],
  [{ key: ['n'], arrives: { changes: { order: ['email'] } }, columns: { n: int, id, email } }, /could not be applied/],
])('refuses the marks of %j', (source, problem) => {
  expect([...sourceProblems({ name: 's', ...source })]).toEqual([expect.stringMatching(problem)]);
});
