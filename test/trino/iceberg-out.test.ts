import { shop } from '../../examples/shop/shop';
import { snapshotIds } from '../../lake/releases/iceberg-tables';
import { smokeModel } from '../../operations/smoke/model';
import { newSite } from '../../operations/smoke/site';
import { trials } from '../../operations/smoke/trials';
import { CatalogQueries } from '../../queries/catalog-queries';
import { ROLLBACK_WORKFLOW } from '../../workflows/contract';
import { useAws } from '../support/aws';
import { useDirect } from '../support/direct';
import { everyType, modelOver, numbers, partitioned } from '../support/every-type';
import { tempFolder, writeLake, writeSample } from '../support/files';
import { someBuiltInModels } from '../support/long-form';
import { says } from '../support/nights';
import { expectSameLines, linesOf } from '../support/same-rows';
import { useTrino } from '../support/trino';
import { withPyIceberg, withSpark } from './iceberg-readers';
import { readerOf, selectAll } from './reader';

jest.setTimeout(900_000);
const aws = useAws();
const direct = useDirect();
const trino = useTrino(aws);
const reader = readerOf(direct, trino);
const ICEBERG = { tableFormat: 'iceberg', allowShrink: true };

async function publish(model, request) {
  const result = await direct.run(model, request);
  expect([result.error, result.status]).toEqual([undefined, 'published']);
  return result;
}

/** The columns and rows of each table of the current release, as DuckDB reads them. */
const tablesOf = (model, request) =>
  direct.open(model, request, async ({ engine, releases }) => {
    const manifest = await releases.find();
    const queries = CatalogQueries.ofRelease(engine, releases, manifest);
    const tables = Object.entries(manifest.tables).filter(([, { kind }]) => kind !== 'intermediate');
    const read = async ([name, { columns }]) => {
      const { rows } = await queries.query(selectAll(`"${name}"`, columns));
      return { name, columns, lines: linesOf(rows, columns) };
    };
    return Promise.all(tables.map(read));
  });

/** PyIceberg 0.12 gives an empty list for a null list of structs, whoever wrote it (its issue 3833). */
const asPyIcebergReads = (lines, columns) =>
  lines
    .map((line) =>
      JSON.parse(line).map((cell, at) => cell ?? (columns[at].type.startsWith('array<struct') ? [] : null)),
    )
    .map((row) => JSON.stringify(row))
    .sort();

/** Asks each reader for `{ database, name, metadata, tag }`, and expects `columns` and `lines`. */
async function expectRead(wanted, readers) {
  const withTrino = async () => {
    const answers = [];
    for (const { database, name, tag } of wanted) {
      const { columns, rows } = await trino.query(
        `select * from "${name}"${tag ? ` for version as of '${tag}'` : ''}`,
        database,
      );
      answers.push({ columns: columns.map((column) => column.name), rows });
    }
    return answers;
  };
  const requests = wanted.map(({ metadata, tag }) => ({ metadata, tag }));
  const all = await Promise.all([withTrino, ...readers].map((read) => read(requests)));
  for (const [which, answers] of all.entries()) {
    for (const [index, { name, tag, columns, lines }] of wanted.entries()) {
      const label = `reader ${which}, ${name} at ${tag}`;
      expect([label, answers[index].columns]).toEqual([label, columns.map((column) => column.name)]);
      const expected = readers[which - 1] === withPyIceberg ? asPyIcebergReads(lines, columns) : lines;
      expectSameLines(label, linesOf(answers[index].rows, columns), expected);
    }
  }
}

const ODD_TEXT = "['ação', 'a/b=c', '50% x', 'a+b', '', null][n + 1]";
const forms = modelOver(
  everyType,
  partitioned('por_texto', 6, { p: ['string', ODD_TEXT] }),
  partitioned('por_tres', 4, {
    a: ['int', 'nullif(n, 1)'],
    b: ['bigint', '9007199254740993 + n'],
    c: ['date', "date '1969-12-30' + n"],
  }),
  partitioned('vazia', 0, { p: ['int', 'n'] }),
);

test('Trino, PyIceberg and Spark give the rows of the Hive build, and the earlier release by its tag', async () => {
  const wanted = [];
  for (const model of [...someBuiltInModels, shop, forms]) {
    const hive = { refined: tempFolder(), allowShrink: true };
    const iceberg = await aws.request(model.name, tempFolder(), { ...ICEBERG, crawlerRole: await aws.role() });
    const nights = [];
    for (const night of [1, 2]) {
      const trusted = await (model === forms ? writeLake(numbers(night, 9)) : writeSample(model, 20 + night, night));
      await aws.upload(trusted, `${iceberg.trusted}-${night}`);
      await publish(model, { ...hive, trusted });
      const result = await publish(model, { ...iceberg, trusted: `${iceberg.trusted}-${night}` });
      nights.push({ result, tables: await tablesOf(model, hive) });
    }
    for (const [index, { result, tables }] of nights.entries()) {
      const tag = index === 0 ? result.release : undefined;
      const metadataOf = (name) => nights[1].result.tables[name].metadata;
      wanted.push(
        ...tables.map((table) => ({ ...table, tag, database: iceberg.database, metadata: metadataOf(table.name) })),
      );
    }
  }
  expect(aws.callsOf('glue:StartCrawler')).toEqual([]);
  await expectRead(wanted, [withPyIceberg, withSpark]);
});

/** A table of three rows with these further columns, each `[type, SQL, more]`. */
const shaped = (columns, partitionBy) =>
  modelOver({
    name: 'fato',
    kind: 'fact',
    grain: ['n'],
    partitionBy,
    columns: {
      n: { type: 'int' },
      ...Object.fromEntries(Object.entries(columns).map(([name, [type, , more]]) => [name, { type, ...more }])),
    },
    sql: ({ source }) =>
      `select n, ${Object.entries(columns).map(([name, [, sql]]) => `${sql} as ${name}`)} from ${source('numeros')}`,
  });

test('each kept release is read by its tag while columns are added, renamed, retyped and dropped', async () => {
  const request = await aws.request('formas', await writeLake(numbers(1, 3)), ICEBERG);
  const seen = [];
  const night = async (model) => {
    const { release, tables } = await publish(model, request);
    seen.push({ ...(await tablesOf(model, request))[0], tag: release });
    return tables.fato.metadata;
  };
  const p = ['int', 'n % 2'];
  await night(shaped({ p, a: ['string', "'first'"] }, ['p']));
  await night(shaped({ q: [...p, { renamedFrom: 'p' }], b: ['string', "'second'", { renamedFrom: 'a' }] }, ['q']));
  await night(shaped({ q: p, b: ['string', "'third'"], withdrawn: ['int', 'n + 10'] }, ['q']));
  expect((await direct.rollback(shaped({ q: p }), request)).release).toBe(seen[1].tag);
  expect(await trino.rows('select * from fato order by n limit 1', request.database)).toEqual([[0, 0, 'second']]);
  await night(shaped({ q: p, a: ['date', "date '2020-01-01'"], b: ['int', 'n + 20'] }));
  const metadata = await night(shaped({ q: p, c: ['array<int>', '[n]'] }, ['q']));
  const wanted = [...seen, { ...seen.at(-1), tag: undefined }];
  await expectRead(
    wanted.map((each) => ({ ...each, metadata, database: request.database })),
    [withPyIceberg],
  );
});

test('a failed release is taken back, a commit by Trino stops the next run, and Hive can return', async () => {
  const model = { ...modelOver(partitioned('fato', 3, { p: ['int', 'n'] })), questions: [] };
  const request = await aws.request('formas', await writeLake(numbers(1, 3)));
  const iceberg = { ...request, ...ICEBERG };
  const total = async () => (await trino.rows('select sum(noite) from fato', request.database))[0][0];
  await publish(model, request);
  await publish(model, iceberg);
  await aws.upload(await writeLake(numbers(2, 3)), request.trusted);
  expect((await direct.run(model, iceberg, { step: 'runSanityQueries', when: 'after' })).status).toBe('failed');
  expect(await total()).toBe(3);
  await publish(model, iceberg);
  expect((await direct.run(model, iceberg)).status).toBe('unchanged');

  await trino.query('insert into fato values (9, 100, 9)', request.database);
  for (const refused of [await direct.run(model, iceberg), await direct.rollback(model, iceberg)])
    expect(refused.error.message).toEqual(says('Another writer has committed'));
  expect(await total()).toBe(106);
  await publish(model, { ...iceberg, replaceTables: true });
  expect(await total()).toBe(6);

  await publish(model, request);
  await reader.expectSameRows(model, request);
  await direct.rollback(model, request);
  expect(await trino.rows('select count(*) from "fato$files"', request.database, 'iceberg')).toEqual([[3]]);
});

test('readers prune by partition and by the bounds of every type, and lose no row', async () => {
  const COLUMNS = {
    int: ['n - 2', '= -2'],
    bigint: ['9007199254740993 + n', '= 9007199254740994'],
    double: ["if(n = 3, 'nan'::double, n / 4)", '= 0.25', 2],
    float: ['n - 0.5', '= 1.5'],
    'decimal(4,2)': ['n - 1.28', '= -1.28'],
    'decimal(12,2)': ['1.28 * n', '= 1.28'],
    'decimal(30,2)': ['n - 2.56', '= -0.56'],
    date: ["date '1969-12-30' + n", "= '1969-12-31'"],
    timestamp: ["timestamp '1969-12-31 23:00:00' + to_hours(n)", "= '1970-01-01T00:00:00'"],
    boolean: ['n = 2', '= true'],
    string: ["'é' || n || repeat('z', 400)", `= 'é2${'z'.repeat(400)}'`],
  };
  const columns = Object.entries(COLUMNS).map(([type, [sql]], index) => [`c${index}`, [type, sql]]);
  const request = { ...ICEBERG, trusted: await writeLake(numbers(1, 4)), refined: tempFolder() };
  const { tables } = await publish(shaped({ p: ['int', 'n'], ...Object.fromEntries(columns) }, ['p']), request);
  const cases = [
    ['p = 2', 1],
    ...Object.values(COLUMNS).map(([, test, files = 1], index) => [`c${index} ${test}`, files]),
  ];
  const answers = await withPyIceberg(cases.map(([where]) => ({ metadata: tables.fato.metadata, where })));
  expect(answers.map(({ rows, files }, index) => [cases[index][0], rows.length, Number(files)])).toEqual(
    cases.map(([where, files]) => [where, 1, files]),
  );
});

test('DROP TABLE loses no release: a run or a rollback brings the table back, with every snapshot id', async () => {
  const model = { ...modelOver(partitioned('fato', 3, { p: ['int', 'n'] })), questions: [] };
  const request = await aws.request('formas', await writeLake(numbers(1, 3)), ICEBERG);
  const total = async (version = '') =>
    (await trino.rows(`select sum(noite) from fato ${version}`, request.database))[0][0];
  const stored = async (ending) =>
    (await aws.keys(request.refined)).filter((key) => key.includes('/fato/') && key.endsWith(ending));
  const drop = async () => {
    const before = await stored('.parquet');
    await trino.query('drop table fato', request.database, 'iceberg');
    expect([await stored('.parquet'), await stored('.metadata.json')]).toEqual([before, []]);
    expect(before).toHaveLength(6);
  };
  const expectHistory = async () => {
    const ids = await direct.open(model, request, async ({ releases }) =>
      snapshotIds(releases, await releases.pointer()),
    );
    expect(await total(`for version as of ${ids[first.release].fato}`)).toBe(3);
    expect(await total(`for version as of ${ids[second.release].fato}`)).toBe(6);
  };
  const first = await publish(model, request);
  await aws.upload(await writeLake(numbers(2, 3)), request.trusted);
  const second = await publish(model, request);

  await drop();
  await publish(model, request);
  expect(await total()).toBe(6);
  await expectHistory();

  await drop();
  const back = await direct.rollback(model, { ...request, release: first.release });
  expect([back.error, await total()]).toEqual([undefined, 3]);
  await expectHistory();

  // Without the metadata file, Trino works the location out from that file's path.
  await direct.open(model, request, ({ releases }) => releases.store.remove([back.tables.fato.metadata]));
  await drop();
  await publish(model, request);
  await expectHistory();
});

test('the smoke test travels back by snapshot id', async () => {
  const site = newSite(await aws.bucket(), { tableFormat: 'iceberg' });
  const { trusted, refined, database, tablePrefix } = site;
  const request = { trusted, refined, database, tablePrefix, athenaOutput: `${site.root}/results` };
  const run = (type, settings) =>
    direct[type === ROLLBACK_WORKFLOW ? 'rollback' : 'run'](smokeModel, { ...request, ...settings });
  const outcomes = [];
  await direct.open(smokeModel, request, async (lake) => {
    for await (const outcome of trials({ ...lake, signal: new AbortController().signal }, aws.glue, site, run))
      outcomes.push(outcome);
  });
  expect(outcomes.filter(({ verdict }) => verdict === 'FAILED')).toEqual([]);
  const ofIceberg = outcomes.filter(({ subject }) => /Iceberg|time travel/.test(subject));
  expect(ofIceberg.filter(({ subject }) => subject.endsWith(', view'))).toHaveLength(2);
  expect(ofIceberg).toEqual(Array(13).fill(expect.objectContaining({ verdict: 'ok' })));
});
