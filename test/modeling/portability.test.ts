// The list itself is held to the engines in test/spark/agreed-sql.test.ts and test/trino/agreed-sql.test.ts.
import { messagesAt } from '../../common/notices';
import { messagesAt } from '../../common/notices';
import { Project } from '../../config/project';
import { shop } from '../../examples/shop/shop';
import { builtInModels } from '../../models';
import { validateModel } from '../../operations/dry-run';
import { portabilityNotices } from '../../tables/analysis/portability';
import { useDirect } from '../support/direct';
import { tempFolder } from '../support/files';
import { library, libraryRequest, withTable } from '../support/library';
import { columnsOf } from '../support/nights';

const direct = useDirect();
const warningsOf = (model, settings) =>
  direct.open(model, { refined: tempFolder() }, async ({ duckdb }) =>
    messagesAt('warning', await portabilityNotices(duckdb, model, settings)),
  );
const brief = (warning) =>
  warning.replace(/^SQL of (.*) is not known to mean on (\w+) what it does on DuckDB\./, '$1 ($2)');

test('the built-in models and the example get no warning', async () => {
  for (const model of [...builtInModels, shop])
    expect(await warningsOf(model, { engine: 'spark', database: 'lake' })).toEqual([]);
});

test('a construct is found wherever it stands, and with its types', async () => {
  const cases = [
    [(fn) => `select ${fn.round('log(d)', 2)} from t`, 'log(double)'],
    [(fn) => `select 'ação 😀', ${fn.dayOfWeek('dia')}, dayofweek(dia) from t`, 'dayofweek(date)'],
    [(fn) => `select ${fn.array(['log(d)'])} from t`, 'log(double)'],
    [(fn) => `select ${fn.cast('m / 2', 'double')} from t`, 'decimal / whole'],
    [(fn) => `select ${fn.transform(fn.array(['m']), 'x', 'x / 2')} from t`, 'decimal / whole'],
    [(fn) => `select ${fn.cast('d', 'int')}, ${fn.cast('round(d)', 'int')} from t`, 'cast(double as whole)'],
    [(fn) => `select ${fn.divide('m', 'i')}, ${fn.divide('i', '2')} from t`, 'fn.divide(decimal, whole)'],
    [(fn) => `select ${fn.average('m')}, avg(i), avg(m) from t`, 'avg(decimal)'],
    [() => 'select avg(m) over () from t', 'avg(decimal)'],
    [() => 'select round(i / 2, 2) from t group by round(i / 2, 2)', 'round(double, whole)'],
    [() => 'select 1 from t where exists (select 1 from t as u where u.s = t.i)', 'text in the place of whole'],
    [() => "select split_part(s, 'a', 1) from t", 'split_part(...)'],
    [() => "select date_part('year', dia), date_part('dow', dia) from t", "date_part('dow', date)"],
    [() => 'select substr(s, 1, 2), substr(s, 0, 2) from t', 'substr(text, whole, whole)'],
    [() => 'select cast(m as decimal) from t', 'the type decimal'],
    [() => 'select i::bigint from t', 'a cast with ::'],
    [(fn) => `select ${fn.split('s', 'a')}[1] from t`, 'square or curly brackets'],
    [() => 'select i from t qualify row_number() over (order by i desc) = 1', 'qualify'],
    [() => "select 'log(d) qualify' from t -- order by i::int"],
    [() => "select coalesce(nullif(i, 0), null) + null, dia + interval '3' day from t where true"],
  ];
  const columns = columnsOf({ i: 'int', d: 'double', m: 'decimal(9,2)', s: 'string', dia: 'date' });
  const model = {
    name: 'cases',
    sources: [{ name: 't', columns }],
    tables: [],
    metrics: cases.map(([sql], name) => ({
      name,
      sql: ({ fn, source }) => `with t as (select * from ${source('t')}) ${sql(fn)}`,
    })),
  };
  expect((await warningsOf(model, { engine: 'glue' })).map((warning) => brief(warning).split(' (Spark)')[0])).toEqual(
    cases.flatMap(([, construct], index) => (construct ? `metric "${index}": ${construct}` : [])),
  );
});

const [autores, livros] = library.sources;
const careless = {
  ...withTable(library, 'fato_livro', ({ sql, columns }) => ({
    columns: { ...columns, metade: { type: 'decimal(9,2)' } },
    sql: (context) => `select *, paginas / 2 as metade from (${sql(context)}) as livros`,
    checks: [{ name: 'logs', actual: () => 'select log(100)', expected: () => 'select 2' }],
  })),
  sources: [
    autores,
    { ...livros, columns: { ...livros.columns, rotulo: { type: 'string', sql: 'concat(autor, genero)' } } },
  ],
  sanity: [{ name: 'halves', sql: 'select sum(paginas / 2) from fato_livro' }],
  questions: [
    {
      name: 'mean',
      title: 'Mean',
      chart: { kind: 'bar', x: 'genero', y: { media: 'Mean' } },
      sql: 'select genero, avg(metade) as media from fato_livro group by genero order by 1 nulls last',
      coverage: { sql: 'select count(*) from fato_livro', unit: 'books' },
    },
  ],
};
const ON_SPARK = [
  'source livros, column rotulo: concat(text, text) (Spark) Use fn.concat.',
  'table fato_livro: cast(double as decimal) (Spark) Use fn.toDecimal.',
  'table fato_livro, check "logs": log(whole) (Spark) Use fn.log.',
  'question mean: avg(decimal) (Spark) Write avg(cast(x as double)).',
];

test('validate warns for the engines that its settings name, and for no other', async () => {
  const { trusted } = await libraryRequest();
  const validate = async (settings) => {
    const selection = {
      project: new Project({ models: [careless] }),
      model: careless,
      layer: { trusted, ...settings },
    };
    return messagesAt('warning', (await validateModel(selection)).notices).map(brief);
  };
  expect(await validate({})).toEqual([]);
  expect(await validate({ engine: 'spark' })).toEqual(ON_SPARK);
  expect(await validate({ database: 'lake' })).toEqual([
    'sanity query "halves": whole / whole (Athena) Write cast(x as double) / y.',
    'question mean: avg(decimal) (Athena) Write avg(cast(x as double)).',
  ]);
});

test('a run warns too, even on a night that needs no Spark', async () => {
  const request = await libraryRequest();
  expect(await direct.run(careless, request)).toMatchObject({ status: 'published', warnings: [] });
  const { status, warnings } = await direct.run(careless, { ...request, engine: 'spark' });
  expect([status, warnings.map(brief)]).toEqual(['unchanged', ON_SPARK]);
});

test('SQL that cannot be analysed is not passed in silence', async () => {
  const model = { ...library, sanity: [{ name: 'typo', sql: 'select sum(pagina) from fato_livro' }] };
  expect(await warningsOf(model, { database: 'lake' })).toEqual([
    expect.stringMatching(/^SQL of sanity query "typo" could not be checked for Athena: .*"pagina"/),
  ]);
});
