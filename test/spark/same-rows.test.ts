// With ALL=1, every model is compared on the real lake. Otherwise `horror` is, and the others on their samples.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { Project } from '../../config/project';
import { completeSettings } from '../../config/run-settings';
import { shop } from '../../examples/shop/shop';
import { defineCalendar } from '../../modeling';
import { renderSql } from '../../modeling/plan';
import { builtInModels } from '../../models';
import { crimeWar } from '../../models/crime-war';
import { Host } from '../../runtime/ports/ports';
import { until } from '../support/cli';
import { modelOver, numbers, partitioned } from '../support/every-type';
import { duck, readJson, SHARED, tempFolder, writeLake, writeParquet, writeSample } from '../support/files';
import { authors, books, library, libraryRequest, withTable } from '../support/library';
import { LINK_CASES } from '../support/link-cases';
import { isLongForm, longTest } from '../support/long-form';
import { NESTED, NESTED_FORMS, NESTED_ROWS } from '../support/nested-forms';
import { columnsOf, day } from '../support/nights';
import { DIRTY, FILMS, PARQUET_FORMS, sourceOf } from '../support/parquet-forms';
import { readRows } from '../support/read-source';
import { useRefinery } from '../support/temporal';
import { SMALL_SPARK, useCluster } from './cluster';

jest.setTimeout(900_000);
const cluster = useCluster();
const config = { models: [shop, library], sparkConf: SMALL_SPARK };
const refinery = useRefinery(config);
// Executors of their own take longer to start than most of these tests take to run.
const onSpark = (request, sparkMaster = 'local[2]') => ({ ...request, engine: 'spark', sparkMaster });

async function expectSameTables(left, right) {
  expect(Object.keys(left.tables)).toEqual(Object.keys(right.tables));
  for (const name of Object.keys(left.tables)) {
    const [a, b] = [left, right].map(({ tables }) => `from read_parquet('${tables[name].location}/**/part-*.parquet')`);
    // Spark marks its timestamps as UTC, and DuckDB leaves that unsaid.
    const typesOf = async (rows) => JSON.stringify(await duck(`describe ${rows}`)).replaceAll(' WITH TIME ZONE', '');
    expect([name, await typesOf(a)]).toEqual([name, await typesOf(b)]);
    expect([
      name,
      await duck(`set TimeZone = 'UTC'; (${a} except all ${b}) union all (${b} except all ${a}) limit 6`),
    ]).toEqual([name, []]);
  }
  expect(left.sources).toEqual(right.sources);
}

async function expectSameBuild(model, trusted, master, ...tolerated) {
  const [spark, duckdb] = [
    await refinery.publish(onSpark({ model, trusted, refined: tempFolder() }, master), ...tolerated),
    await refinery.publish({ model, trusted, refined: tempFolder() }, ...tolerated),
  ];
  await expectSameTables(spark, duckdb);
  const figures = ({ record }) =>
    ['metrics', 'sanity', 'checks']
      .map((part) => readJson(record)[part])
      .concat(readJson(record).answers.map(({ restsOn }) => restsOn));
  expect(figures(spark)).toEqual(figures(duckdb));
}

/** Adds the edge cases of linking, countries and dates to a sample. */
async function withEdges(model, trusted) {
  const add = (folder, rows) => writeParquet(path.join(trusted, folder, 'edges.parquet'), rows);
  const movies = LINK_CASES.map(([, , titulo_principal, ano_lancamento], index) => ({
    id: 9_000_000 + index,
    titulo_principal,
    ano_lancamento,
    nome_artista: 'Sam Reed',
    ano_nascimento: index % 2 ? 1900 : null,
  }));
  if (model === 'film-cast') {
    await add('movies', movies);
    await add(
      'tmdb',
      LINK_CASES.map(([titulo, year], index) => ({
        id: 9_000_000 + index,
        titulo,
        dataDeLancamento: year && `${year}-06-15`,
      })),
    );
  }
  if (model === 'war-blocs') {
    await add('movies', movies);
    const countries = [
      ['SU, US', 'Soviet Union, United States of America'],
      ['RU, XA, UA', 'Russia, Upper, Lower, Ukraine'],
      ['XC, XD', 'One, Two, Three'],
      [null, null],
    ];
    const rows = [1992, 1993, 2012, 2013, 2014, 1500].flatMap((year) =>
      countries.map(([paises_codigo, paises_nome]) => ({ lancamento: `${year}-12-31`, paises_codigo, paises_nome })),
    );
    await add(
      'tmdb/2024/1/1',
      rows.map((row, index) => ({ ...row, id: 9_000_000 + index, id_imdb: 9_000_000 + index })),
    );
  }
  return trusted;
}

async function expectSameOnCluster(model, trusted) {
  const applications = async () => (await cluster.state()).completedapps.length;
  const before = await applications();
  await expectSameBuild(model, trusted, cluster.url);
  expect(await applications()).toBe(before + 1);
}

describe.each(builtInModels)('$name', (model) => {
  const real = path.join(SHARED, 'lake', model.name);
  const comparesReal = existsSync(real) && (isLongForm || model.name === 'horror');
  if (comparesReal)
    test('gives the rows, types and keys of DuckDB on the real lake', () => expectSameOnCluster(model.name, real));
  if (isLongForm || (!comparesReal && model.name === 'horror')) {
    test('gives the rows, types and keys of DuckDB on its sample and the edge cases', async () => {
      // As in a user's run, Refinery's own small jobs stay on DuckDB.
      refinery.wrapPorts = (ports) => ({ ...ports, engine: Object.assign(ports.engine, { paysFromBytes: 32e6 }) });
      const trusted = await withEdges(model.name, await writeSample(model));
      // The files of edge cases have only the columns that the cases need.
      await expectSameBuild(model.name, trusted, undefined, 'column-maybe-renamed');
    });
  }
});

test('an incremental table builds the slices, and has the rows, that it does on DuckDB', async () => {
  const [trusted, ...lakes] = [tempFolder(), tempFolder(), tempFolder()];
  const slicesOf = ({ steps }) => steps.find(({ name }) => name === 'fato_venda').detail;
  const written = new Set();
  for (const [addedNights, slices] of ['4 of 4 slices', '2 of 5 slices'].entries()) {
    const folders = Object.entries(shop.sample({ size: 40, seed: 1, addedNights }));
    await writeLake(
      Object.fromEntries(folders.filter(([folder]) => !written.has(folder) && written.add(folder))),
      trusted,
    );
    const spark = await refinery.publish(onSpark({ model: 'shop', trusted, refined: lakes[0] }));
    const duckdb = await refinery.publish({ model: 'shop', trusted, refined: lakes[1] });
    await expectSameTables(spark, duckdb);
    expect([slicesOf(spark), slicesOf(duckdb)]).toEqual([slicesOf(duckdb), expect.stringContaining(slices)]);
  }
});

longTest('a partition value that Spark would store as null is refused, and a table may be empty', async () => {
  const tables = [
    partitioned('vazia', 0, { p: ['int', 'n'] }),
    partitioned('fato', 4, { p: ['string', "if(n + noite = 1, '', 'a')"] }),
  ];
  refinery.config = { ...config, models: [modelOver(...tables)] };
  const request = onSpark({ model: 'formas', trusted: await writeLake(numbers(1)), refined: tempFolder() });
  const { error } = await refinery.run(request);
  expect(error).toEqual({
    kind: 'model',
    message: expect.stringContaining('p holds "", which Spark would store as null'),
  });
  await writeLake(numbers(2), request.trusted);
  expect((await refinery.publish(request)).tables).toMatchObject({ vazia: { rows: 0 }, fato: { rows: 4 } });
});

test('a release of one engine is continued by the other, with its keys', async () => {
  const [mixed, plain] = [await libraryRequest(), tempFolder()];
  const nights = [
    authors('Bia', 'Caio'),
    authors('Zed', 'Ana', 'Caio', 'émile', '𝒳', 'ｘ'),
    authors('Bia', 'Ana', 'Duda', 'Zed', 'Caio'),
  ];
  for (const [index, autores] of nights.entries()) {
    await writeLake({ autores, livros: books(6 + index, index === 1 ? { genero: 'a/b: ç%' } : {}) }, mixed.trusted);
    const request = { ...mixed, allowShrink: true };
    await expectSameTables(
      await refinery.publish(index === 1 ? onSpark(request) : request),
      await refinery.publish({ ...request, refined: plain }),
    );
  }
  expect((await refinery.publish(onSpark(mixed))).status).toBe('unchanged');
});

test('snapshots, changes and their versions are those of DuckDB, night after night', async () => {
  const described = { id: 'int', city: 'string!', origin: { type: 'string', from: 'file' } };
  const sources = [
    { name: 'people', key: ['id'], arrives: 'snapshots', columns: columnsOf(described) },
    {
      name: 'shops',
      key: ['id'],
      arrives: { changes: { order: ['ts', 'seq'], deleted: "op = 'D'" } },
      columns: columnsOf({ ...described, ts: 'timestamp', seq: 'int', op: 'string' }),
    },
  ];
  const shown = { id: 'int', city: 'string', origin: 'string' };
  const tables = sources.flatMap(({ name }) => [
    {
      name: `${name}_now`,
      kind: 'dimension',
      grain: ['id'],
      columns: columnsOf(shown),
      sql: ({ source }) => `select id, city, origin from ${source(name)}`,
    },
    {
      name: `${name}_history`,
      kind: 'dimension',
      grain: ['id', 'valid_from'],
      surrogateKey: 'sk',
      columns: columnsOf({ sk: 'int', ...shown, valid_from: 'timestamp', valid_to: 'timestamp' }),
      sql: ({ versions }) =>
        `select id, city, origin, valid_from, valid_to from ${versions(name, ['city'], { reachBack: name === 'people' })}`,
    },
  ]);
  refinery.config = { ...config, models: [{ name: 'm', sources, tables }] };

  const people = (...cities) => cities.flatMap((city, index) => (city === undefined ? [] : [{ id: index + 1, city }]));
  const shop = (id, city, number, seq, op = 'U') => ({ id, city, ts: day(number), seq, op });
  const nights = [
    {
      [`people/${day(1)}`]: people('Faro', 'Braga', 'Porto', 'Faro'),
      [`people/${day(3)}`]: people('Faro', undefined, 'Braga', 'Faro'),
      [`shops/${day(1)}`]: [
        shop(1, 'Faro', 1, 1),
        shop(2, 'Faro', 1, null),
        shop(2, 'Porto', 1, 2),
        shop(3, 'Faro', 4, 3),
      ],
    },
    // A late snapshot, a return, a repeat, a late change, a bare delete, and a rejected newest row in each source.
    {
      [`people/${day(2)}`]: people('Porto', 'Braga', 'Porto', 'Faro'),
      [`people/${day(4)}`]: people('Faro', 'Braga', 'Braga', null),
      [`shops/${day(2)}`]: [
        shop(3, 'Faro', 4, 3),
        shop(3, 'Braga', 2, 4),
        shop(1, null, 5, 5, 'D'),
        shop(2, null, 5, 6),
      ],
    },
  ];
  const [trusted, onCluster, local] = [tempFolder(), tempFolder(), tempFolder()];
  let spark;
  for (const night of nights) {
    await writeLake(night, trusted);
    spark = await refinery.run(onSpark({ model: 'm', trusted, refined: onCluster }));
    const duckdb = await refinery.run({ model: 'm', trusted, refined: local });
    expect([spark.error, duckdb.error, spark.warnings]).toEqual([undefined, undefined, duckdb.warnings]);
    await expectSameTables(spark, duckdb);
  }
  expect(spark.sources).toMatchObject({
    people: { kept: 3, deleted: 1, rejected: 1 },
    shops: { kept: 2, deleted: 1, duplicate: 1, rejected: 1 },
  });
  const rejected = expect.stringContaining('city: 1 row rejected');
  expect(spark.warnings).toEqual([
    expect.stringContaining('id = 4'),
    rejected,
    expect.stringContaining('id = 2'),
    rejected,
  ]);
});

longTest('a failed check shows its rows, and a value that does not fit is not retried', async () => {
  const request = onSpark(await libraryRequest({ livros: books(3, { paginas: -1 }) }));
  expect(
    readJson((await refinery.run(request)).record).checks.find((check) => check.failures).sample.rows[0],
  ).toContain(-1);

  const overflowing = ({ sql }) => ({
    sql: (context) => sql(context).replace('paginas,', 'cast(paginas as bigint) * 9000000000 as paginas,'),
  });
  refinery.config = { ...config, models: [withTable(library, 'fato_livro', overflowing)] };
  expect((await refinery.run(request)).error).toEqual({
    kind: 'model',
    message: expect.stringMatching(/table fato_livro: .*CAST_OVERFLOW/),
  });
});

describe('in one application', () => {
  let ports;
  beforeAll(async () => {
    ports = await new Host(new Project(config).worker).openPorts(
      'm',
      completeSettings('m', onSpark({ refined: tempFolder() })),
      'run',
    );
  });
  afterAll(() => ports.close(true));

  test.each(Object.entries({ ...PARQUET_FORMS, 'rows to reject': DIRTY }))(
    '%s is read as DuckDB reads it',
    async (_, files) => {
      const folder = await sourceOf(files);
      const comparable = ({ rows, rejects, record }) => [rows, rejects, record.rows, record.faults];
      expect(comparable(await readRows(FILMS, folder, {}, ports))).toEqual(comparable(await readRows(FILMS, folder)));
    },
  );

  test.each(['Parquet', 'JSON in cells'])('structs, maps and dotted aliases of %s are read', async (form) => {
    const [sql] = Object.values(NESTED_FORMS.Parquet);
    const asCells = `select * replace (to_json(items)::varchar as items) from (${sql})`;
    const folder = await sourceOf({ 'a.parquet': form === 'Parquet' ? sql : asCells });
    expect((await readRows(NESTED, folder, {}, ports)).rows).toEqual(NESTED_ROWS);
  });

  test('a calendar is that of DuckDB', async () => {
    const { sql } = defineCalendar({ from: '2019-12-25', to: '2021-01-10' });
    const days = async (engine) =>
      (await engine.run([{ kind: 'query', sql: `${renderSql(sql, engine.dialect).text} order by 1` }]))[0].rows;
    expect(await days(ports.engine)).toEqual(await days(ports.duckdb));
  });

  test('a call reaches its table past a CTE of that name', async () => {
    const view = { kind: 'view', name: 'orders', sql: 'select 40 as amount union all select 60' };
    const sql = ({ table }) => `
      with Orders as (select * from ${table('orders')} where amount < 50)
      select cast(sum(orders.amount) as int), (select max(amount) from orders) from ${table('orders')} -- end`;
    for (const engine of [ports.engine, ports.duckdb]) {
      const [{ rows }] = await engine.run([view, { kind: 'query', sql: renderSql(sql, engine.dialect).text }]);
      expect(rows).toEqual([[100, 40]]);
    }
  });

  test('text is parsed as DuckDB parses it', async () => {
    const texts = [
      '+7',
      '1e3',
      '0x10',
      '1_000',
      '3000000000',
      '1.5',
      '.5',
      '5.',
      '1.234,5',
      '1 000',
      '12\n',
      '1d',
      'inf',
      '1e999',
      'não',
      'TRUE',
      '2024/1/5',
      '20240230',
      '13.01.2024',
      '2024',
      '1500-03-01',
      '2024-01-05T23:00:00.9996-03:00',
      '13/01/2024 08:30',
      '[28, 12]',
      '1,x',
      '1.25',
    ];
    const types = ['int', 'bigint', 'double', 'decimal(6,1)', 'boolean', 'date', 'timestamp', 'array<int>', 'string'];
    const source = {
      name: 's',
      columns: Object.fromEntries([['n', { type: 'int' }], ...types.map((type, index) => [`c${index}`, { type }])]),
    };
    const folder = await writeLake({
      '.': texts.map((text, n) => ({ n, ...Object.fromEntries(types.map((_, index) => [`c${index}`, text])) })),
    });
    const read = async (engine) =>
      (await readRows(source, folder, {}, engine)).rows.map((row) => ({
        ...row,
        c6: row.c6?.replace(/(\.\d*[1-9])0+$/, '$1'),
      }));
    expect(await read(ports)).toEqual(await read());
  });

  test('every letter folds as in DuckDB', async () => {
    const folder = tempFolder();
    // Conjoining Hangul letters stand alone here, and letters that Java 17's Unicode lacks are left out.
    await writeParquet(
      path.join(folder, 'a.parquet'),
      "select chr(range::int) as t from range(65, 65536) where range not between 55296 and 57343 and range not between 42944 and 42999 and range <> 11311 and regexp_matches(chr(range::int), '\\p{L}')",
    );
    const fold = async (engine) => {
      const steps = [
        { kind: 'scan', name: 'letters', files: await ports.releases.store.list(folder) },
        { kind: 'query', sql: `select t, ${engine.dialect.fold('t')} from letters order by t` },
      ];
      return (await engine.run(steps))[0].rows;
    };
    const [spark, duckdb] = [await fold(ports.engine), await fold(ports.duckdb)];
    expect(spark.length).toBeGreaterThan(40_000);
    expect(
      spark
        .flatMap((row, index) =>
          row[1] === duckdb[index][1] ? [] : [[row[0].codePointAt(0).toString(16), row[1], duckdb[index][1]].join()],
        )
        .slice(0, 30),
    ).toEqual([]);
  });

  test('the helpers agree on their edges', async () => {
    const edges = (fn) => [
      fn.divide('-7', '2'),
      fn.dayOfWeek("date '2024-01-07'"),
      fn.contains(fn.array(['1', 'null']), '2'),
      fn.elementAt(fn.array(['1']), '5'),
      fn.size(fn.cast('null', 'array<int>')),
      fn.split(fn.literal('a.b.'), '.'),
      fn.matches(fn.literal('a\n'), 'a$'),
      fn.replaceAll(fn.literal('a-b'), '(a)-', '$1\\$'),
      fn.literal("'\\${x}"),
      fn.join(fn.array(["'a'", 'null', "'b'"]), '|'),
    ];
    const ask = async (engine) =>
      (await engine.run([{ kind: 'query', sql: `select ${edges(engine.dialect).join(', ')}` }]))[0].rows;
    expect(await ask(ports.engine)).toEqual([
      [-3, 1, false, null, null, ['a', 'b', ''], false, 'a\\$b', "'\\${x}", 'a|b'],
    ]);
    expect(await ask(ports.duckdb)).toEqual(await ask(ports.engine));
  });

  test('text, and Parquet that Spark cannot open, reach it as copies', async () => {
    const source = { name: 's', key: ['id'], columns: { id: { type: 'string' }, at: { type: 'timestamp' } } };
    const folder = await sourceOf({
      'a.csv': 'id,at\na,2024-01-02 03:04:05.123456\n',
      'b.parquet': "select uuid '00000000-0000-4000-8000-000000000001' as id, timestamp_ns '2024-01-01' as \"at\"",
    });
    expect((await readRows(source, folder, {}, ports)).rows).toEqual([
      { id: '00000000-0000-4000-8000-000000000001', at: '2024-01-01 00:00:00' },
      { id: 'a', at: '2024-01-02 03:04:05.123456' },
    ]);
  });
});

// Last, since it leaves the cluster with one worker.
longTest('a run survives the loss of a Spark worker', async () => {
  const trusted = await writeSample(crimeWar);
  const running = refinery.publish(onSpark({ model: 'crime-war', trusted, refined: tempFolder() }, cluster.url));
  await until(() => refinery.calls.includes('fato_filmes'), 'the fact', 300_000);
  await cluster.workers[0].stop();
  await expectSameTables(await running, await refinery.publish({ model: 'crime-war', trusted, refined: tempFolder() }));
  expect((await cluster.state()).aliveworkers).toBe(1);
});
