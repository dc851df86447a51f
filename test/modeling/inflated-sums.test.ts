// Each verdict is held to the data: a query is inflated if some group really holds a measure's row twice.
import { DuckDBInstance } from '@duckdb/node-api';
import { shop } from '../../examples/shop/shop';
import { builtInModels } from '../../models';
import { reviewModel } from '../../pipeline/validate/review-inputs';
import { completeModel } from '../../tables/completion/complete-model';
import { inflatedSumNotices } from '../../tables/repeats/inflated-sums';
import { useDirect } from '../support/direct';
import { tempFolder } from '../support/files';
import { columnsOf } from '../support/nights';

const direct = useDirect();
const withDuckdb = (work) => direct.open(shop, { refined: tempFolder() }, ({ duckdb }) => work(duckdb));
const warningsOf = (model) =>
  withDuckdb(async (duckdb) => (await inflatedSumNotices(duckdb, model)).map(({ message }) => message));

const table = (name, kind, grain, types, rows, more = {}) => ({
  name,
  kind,
  grain,
  columns: columnsOf(types),
  sql: () => `select * from (${rows}) as made(${Object.keys(types).join(', ')})`,
  ...more,
});
const [int, string, date] = ['int', 'string', 'date'];
const day = (offset) => `date '2024-01-01' + cast(${offset} as int)`;
// prettier-ignore
const tables = [
  table('films', 'fact', ['film'], { film: int, year: int, revenue: int, tags: 'array<string>' }, "select i, i % 3, 100 + i, ['a', 'b' || i % 2] from range(12) t(i)"),
  table('genres', 'dimension', ['genre'], { genre: int, name: string, family: string }, "select i, 'g' || i, 'f' || i // 2 from range(4) t(i)"),
  table('actors', 'dimension', ['actor'], { actor: int, name: string, gender: string, age: int }, "select i, 'a' || i, 'x' || i % 2, 20 + i from range(5) t(i)"),
  table('film_genres', 'bridge', ['film', 'genre'], { film: int, genre: int }, 'select i, j from range(12) t(i), range(4) u(j) where (i + j) % 4 > 0'),
  table('roles', 'bridge', ['film', 'actor'], { film: int, actor: int }, 'select i, j from range(12) t(i), range(5) u(j) where (i + j) % 5 > 0'),
  table('customers', 'dimension', ['id'], { sk: int, id: int, email: string, country: string, credit: int }, "select i + 1, i, 'e' || i, 'c' || i % 2, 50 from range(4) t(i)", { surrogateKey: 'sk', checks: [{ column: 'email', unique: true }] }),
  table('history', 'dimension', ['id', 'valid_from'], { id: int, tier: string, valid_from: date, valid_to: date }, `select i, 't' || j // 2, ${day('j * 2')}, case when j < 2 then ${day('j * 2 + 2')} end from range(4) t(i), range(3) u(j)`),
  table('products', 'dimension', ['sku'], { sku: int, category: string, price: int }, "select i, 'k' || i % 2, 5 + i from range(3) t(i)"),
  table('orders', 'fact', ['ord'], { ord: int, customer: int, sk: int, email: string, day: date, amount: int }, `select i, i % 4, i % 4 + 1, 'e' || i % 4, ${day('i % 3')}, 10 + i from range(24) t(i)`),
  table('lines', 'fact', ['ord', 'line'], { ord: int, line: int, sku: int, qty: int }, 'select i, j, (i + j) % 3, j from range(24) t(i), range(1, 5) u(j)'),
  table('tickets', 'fact', ['ticket'], { ticket: int, customer: int, cost: int }, 'select i, i % 4, 3 from range(12) t(i)'),
  table('payments', 'fact', [], { pay: int, ord: int, paid: int }, 'select i, i // 2, 4 from range(48) t(i)'),
  table('regions', 'dimension', [], { country: string, region: string }, "select 'c' || i, 'r' from range(2) t(i)"),
  table('offices', 'dimension', [], { country: string, city: string }, "select 'c' || i % 2, 'o' || i from range(4) t(i)"),
  table('gifts', 'fact', [], { ord: int, note: string }, "select i, 'n' from range(9) t(i)"),
];
const question = (name, sql, more = {}) => ({ name, sql, coverage: { sql: 'select 1' }, ...more });
const lake = (more) => ({ name: 'lake', sources: [], tables, ...more });

const GENRES = 'films f join film_genres b on b.film = f.film join genres g on g.genre = b.genre';
const BOTH = `${GENRES} join roles r on r.film = f.film join actors a on a.actor = r.actor`;
const LINES = 'orders o join lines l on l.ord = o.ord';
const BUYERS = 'orders o join customers c on c.id = o.customer';
const PRICED = 'lines l join products p on p.sku = l.sku';
const HISTORY = 'orders o left join history h on h.id = o.customer';

// The call, the key of the row that it is meant to count once, the rows, and the groups.
// prettier-ignore
const ORDINARY = [
  ['sum(revenue)', 'f.film', GENRES, 'g.genre'],
  ['sum(revenue)', 'f.film', GENRES, 'g.name'],
  ['avg(revenue)', 'f.film', GENRES, 'g.name, year'],
  ['sum(revenue)', 'f.film', GENRES, 'g.family'],
  ['sum(revenue)', 'f.film', GENRES, 'year'],
  ['sum(revenue)', 'f.film', GENRES, 'rollup (g.genre)'],
  ['sum(revenue)', 'f.film', `${GENRES} where g.name = 'g1'`],
  ['sum(revenue)', 'f.film', `${GENRES} where g.genre in (1, 2)`],
  ['sum(revenue)', 'f.film', BOTH, 'a.name'],
  ['sum(revenue)', 'f.film', BOTH, 'a.name, g.name'],
  ['sum(revenue)', 'f.film', `${BOTH} where g.genre = 2`, 'a.actor'],
  ['count(*)', 'f.film', GENRES, 'g.name'],
  ['count(*)', 'f.film', BOTH, 'year'],
  ['count(*)', 'f.film', BOTH, 'a.name'],
  ['count(*)', 'f.film', BOTH, 'a.name, g.name'],
  ['count(*)', 'x.film', 'roles x join roles y on x.film = y.film and x.actor < y.actor', 'x.actor, y.actor'],
  ['avg(revenue)', 'f.film', 'films f join roles r using (film) join actors a using (actor)', 'gender'],
  ['sum(revenue)', 'f.film', 'films f where exists (select 1 from roles r where r.film = f.film)'],
  ['sum(revenue)', 'f.film', 'films f where film in (select film from roles)'],
  ['sum(revenue)', 'f.film', 'films f semi join roles r on r.film = f.film'],
  ['sum(revenue)', 'f.film', 'films f join (select distinct film from roles) r using (film)'],
  ['sum(revenue)', 'film', `(select distinct f.film, revenue, family from ${GENRES})`, 'family'],
  ['sum(revenue)', 'film', `(select distinct f.film, revenue, family from ${GENRES})`],
  ['sum(revenue)', 'f.film', 'films f, unnest(tags) t(tag)', 'tag'],
  ['sum(revenue)', 'f.film', 'films f cross join unnest(tags) t(tag)', 'year'],
  ['sum(revenue)', 'f.film', 'films f cross join unnest(tags) t(tag) join roles r on r.film = f.film', 'tag, actor'],
  ['sum(revenue)', 'film', '(select film, revenue, unnest(tags) as tag from films)', 'tag'],
  ['sum(revenue)', 'film', '(select film, revenue, unnest(tags) as tag from films)'],
  ['sum(amount)', 'o.ord', LINES],
  ['sum(amount)', 'o.ord', LINES, 'sku'],
  ['sum(amount)', 'o.ord', 'orders o, lines l where l.ord = o.ord', 'customer'],
  ['sum(amount)', 'o.ord', 'lines l right join orders o on l.ord = o.ord'],
  ['sum(amount)', 'o.ord', `${LINES} where line = 1`],
  ['sum(amount)', 'o.ord', 'orders o left join lines l on l.ord = o.ord and line = 1'],
  ['sum(amount)', 'o.ord', `${LINES} left join products p on p.sku = l.sku and line = 1`],
  ['sum(amount + qty)', 'o.ord', LINES],
  ['sum(case when qty > 1 then amount end)', 'case when qty > 1 then o.ord end', LINES],
  ['sum(case when line = 1 then amount else 0 end)', 'case when line = 1 then o.ord end', LINES],
  ['sum(amount) filter (where line = 1)', 'case when line = 1 then o.ord end', LINES],
  ['count(o.ord)', 'o.ord', LINES, 'customer'],
  ['count(*)', '(l.ord, line)', LINES, 'customer'],
  ['sum(qty)', '(l.ord, line)', LINES, 'day'],
  ['sum(qty * price)', '(ord, line)', PRICED, 'category'],
  ['sum(qty - price)', '(ord, line)', PRICED],
  ['sum(qty * price)', '(ord, line)', `${PRICED} join payments using (ord)`],
  ['sum(amount)', 'ord', BUYERS, 'country'],
  ['sum(credit)', 'c.id', BUYERS, 'country'],
  ['avg(credit)', 'c.id', BUYERS, 'country'],
  ["sum(case when country = 'c1' then 1 else 0 end)", 'ord', BUYERS],
  ['count(c.id)', 'ord', 'orders o left join customers c on c.id = o.customer'],
  ['count(ord)', 'ord', 'customers c left join orders o on c.id = o.customer', 'country'],
  ['sum(amount)', 'ord', 'orders o join customers c using (sk)'],
  ['sum(amount)', 'ord', 'orders o join customers c using (email)'],
  ['sum(amount)', 'ord', `${BUYERS} join tickets t on t.customer = c.id`, 'c.id'],
  ['sum(cost)', 'ticket', `${BUYERS} join tickets t on t.customer = c.id`, 'country'],
  ['count(*)', 'ord', `${BUYERS} join tickets t on t.customer = c.id`, 'country'],
  ['sum(amount)', 'ord', 'orders o join (select ord, sum(qty) as n from lines group by ord) l using (ord)'],
  ['sum(amount)', 'ord', 'orders o join (select ord, sku, sum(qty) as n from lines group by all) l using (ord)'],
  ['sum(total)', 't.customer', 'orders o join (select customer, sum(cost) as total from tickets group by 1) t using (customer)'],
  ['sum(a)', 'customer', '(select customer, sum(amount) as a from orders group by 1) full join (select customer, sum(cost) from tickets group by 1) using (customer)'],
  ['sum(amount)', 'ord', `(select o.ord, max(amount) as amount from ${LINES} group by o.ord)`],
  ['sum(amount)', 'ord', `(select o.ord, max(amount) as amount from ${LINES} group by o.ord, sku)`],
  ['sum(amount)', 'ord', 'orders join (select * from lines qualify row_number() over (partition by ord order by qty) = 1) using (ord)'],
  ['sum(amount)', 'ord', 'orders join (select *, row_number() over (partition by ord order by qty) as n from lines) using (ord) where n <= 2'],
  ['sum(amount)', 'ord', 'orders join (select distinct on (ord) * from lines) using (ord)'],
  ['sum(amount)', 'o.ord', 'orders o, lateral (select sku from lines l where l.ord = o.ord order by qty limit 1)'],
  ['sum(amount)', 'o.ord', 'orders o, lateral (select sku from lines l where l.ord = o.ord)'],
  ['sum(n)', 'ord', '(select ord, (select sum(qty) from lines l where l.ord = o.ord) as n from orders o)'],
  ['sum(amount)', 'ord', 'orders, (select avg(amount) as usual from orders) where amount > usual'],
  ['sum(amount)', 'ord', '(with a as (select * from orders), b as (select a.* from a join lines using (ord)) select * from b)'],
  ['sum(share)', '(ord, line)', `(select o.ord, line, amount / count(*) over (partition by o.ord) as share from ${LINES})`],
  ['sum(amount)', 'ord', HISTORY, 'tier'],
  ['sum(amount)', 'ord', `${HISTORY} and (cast(day as timestamp) >= h.valid_from and cast(day as timestamp) < coalesce(h.valid_to, timestamp '9999-12-31'))`, 'tier'],
  ['sum(amount)', 'ord', `${HISTORY} and day >= valid_from and (valid_to is null or day < valid_to)`],
  ['sum(amount)', 'ord', `${HISTORY} and day >= valid_from`],
  ['sum(amount)', 'ord', `${HISTORY} and valid_to is null`],
  ['sum(amount)', 'ord', 'orders o asof join history h on h.id = o.customer and day >= valid_from'],
  ['sum(amount)', 'ord', `${BUYERS} join regions using (country)`, 'region'],
  ['sum(amount)', 'ord', 'orders join payments using (ord)'],
  ['sum(paid)', 'pay', 'orders join payments using (ord)'],
  ['sum(amount)', 'ord', "orders join (values ('e1', 1), ('e2', 2)) v(email, n) using (email)"],
  ['sum(amount)', 'ord', `(select o.ord, amount from ${LINES} union all select ticket + 100, cost from tickets)`],
  ['sum(amount)', 'ord', '(select ord, amount from orders union all select ticket + 100, cost from tickets)'],
];
// What the model's declarations cannot settle. docs/reference/inflated-sums.md tells of each.
const FALSE_ALARMS = [
  ['sum(amount)', 'ord', 'orders join gifts using (ord)'],
  [
    'sum(amount / n)',
    '(o.ord, line)',
    `${LINES} join (select ord, count(*) as n from lines group by 1) k on k.ord = o.ord`,
  ],
];
const MISSES = [
  ['sum(amount)', 'ord', `${BUYERS} join offices using (country)`],
  ['count(*)', 'o.ord', LINES, 'day'],
];

const queryOf = (items, [, , rows, groups]) => `select ${items} from ${rows}${groups ? ` group by ${groups}` : ''}`;

async function wrongVerdicts(cases) {
  const data = await (await DuckDBInstance.create()).connect();
  for (const { name, sql } of tables) await data.run(`create table ${name} as ${sql()}`);
  const questions = cases.map((each, index) => question(`q${index}`, queryOf(each[0], each)));
  const warned = (await warningsOf(lake({ questions }))).join('\n');
  const verdicts = { inflated: 0, falseAlarms: [], misses: [] };
  for (const [index, each] of cases.entries()) {
    await data.run(questions[index].sql);
    const groups = (
      await data.runAndReadAll(queryOf(`count(${each[1]}) > count(distinct ${each[1]})`, each))
    ).getRows();
    const isInflated = groups.some(([repeats]) => repeats);
    verdicts.inflated += Number(isInflated);
    if (isInflated !== warned.includes(`question q${index},`))
      verdicts[isInflated ? 'misses' : 'falseAlarms'].push(each);
  }
  data.closeSync();
  return verdicts;
}

test('ordinary queries are warned of where their data is repeated, but for the known limits', async () => {
  const cases = [...ORDINARY, ...FALSE_ALARMS, ...MISSES];
  expect({ queries: cases.length, ...(await wrongVerdicts(cases)) }).toEqual({
    queries: 87,
    inflated: 37,
    falseAlarms: FALSE_ALARMS,
    misses: MISSES,
  });
});

test('so is every mix of joins, measures and groups around one fact', async () => {
  const joins = [
    ['left join customers c on c.id = o.customer', 'c.id', ['sum(credit)', 'c.id']],
    ['join lines l on l.ord = o.ord', 'l.line', ['avg(qty)', '(l.ord, line)']],
    ['join tickets t on t.customer = o.customer', 't.ticket', ['count(cost)', 'ticket']],
    ['left join history h on h.id = o.customer', 'h.valid_from', ['sum(amount * 2)', 'o.ord']],
  ];
  const subsets = (items) => items.reduce((all, item) => all.flatMap((some) => [some, [...some, item]]), [[]]);
  const cases = subsets(joins).flatMap((used) =>
    subsets(used).flatMap((grouped) =>
      [['sum(amount)', 'o.ord'], ...used.map(([, , measure]) => measure)].map((measure) => [
        ...measure,
        `orders o ${used.map(([join]) => join).join(' ')}`,
        grouped.map(([, key]) => key).join(', '),
      ]),
    ),
  );
  expect(cases).toHaveLength(297);
  expect(await wrongVerdicts(cases)).toMatchObject({ falseAlarms: [], misses: [] });
});

test('windows and totals of totals are judged, and calls that ignore repeats are not', async () => {
  const questions = [
    question('window', `select sum(amount) over (partition by customer) from ${LINES}`),
    question('totals', `select sum(r) from (select sum(revenue) as r from ${GENRES} group by g.genre)`),
    question('fine_window', `select sum(amount) over (partition by line), count(*) over () from ${LINES}`),
    question('fine_totals', `select sum(q), avg(q) from (select sum(qty) as q from ${LINES} group by sku)`),
    question('fine_calls', `select count(distinct o.ord), min(amount), max(amount) from ${LINES}`),
    question('fine_average', `select avg(amount) from ${LINES} group by o.ord`),
    question('meant', `select sum(amount) from ${LINES}`, { allowRepeats: true }),
  ];
  expect(await warningsOf(lake({ questions }))).toEqual([
    'In question window, sum(orders.amount) may be inflated, because the join with lines on orders.ord = lines.ord can repeat each row of orders. Group by the key of lines too, bring it to one row before the join, or filter with "exists". If only one row of lines can match, give it a "unique" check. If the question means it, set allowRepeats: true.',
    expect.stringMatching(/^In question totals, .*films.revenue.* the join with film_genres/),
  ]);
});

test('the review of a model tells of tables, views and questions over views', async () => {
  const sources = [
    { name: 'heads', key: ['ord'], columns: columnsOf({ ord: int, amount: int }) },
    { name: 'items', key: ['ord', 'line'], columns: columnsOf({ ord: int, line: int }) },
  ];
  const fact = (name, grain, sql, more) => ({ name, kind: 'fact', grain, sql, ...more });
  const view = (name, sql, more) => ({ name, kind: 'view', sql, ...more });
  const total = ({ source }) =>
    `select ord, cast(sum(amount) as bigint) as amount from ${source('heads')} join ${source('items')} using (ord) group by ord`;
  const joined = ({ table }) => `select line, amount from ${table('orders')} join ${table('lines')} using (ord)`;
  const asked = (name, sql) => ({
    ...question(name, sql),
    title: name,
    chart: { kind: 'bar', x: 'x', y: { y: 'y' } },
    coverage: { sql: 'select 1', unit: 'rows' },
  });
  const model = await completeModel({
    name: 'lake',
    sources,
    tables: [
      fact('orders', ['ord'], ({ source }) => `select * from ${source('heads')}`),
      fact('lines', ['ord', 'line'], ({ source }) => `select * from ${source('items')}`),
      fact('totals', ['ord'], total),
      fact('meant_totals', ['ord'], total, { allowRepeats: true }),
      view('flat', joined),
      view('meant_flat', joined, { allowRepeats: true }),
      view('over_flat', ({ table }) => `select amount from ${table('meant_flat')}`),
      view('by_line', ({ table }) => `select line, cast(sum(amount) as bigint) as n from ${table('flat')} group by 1`),
      view(
        'folded',
        ({ table }) =>
          `select * from ${table('orders')} left join (select ord, array_agg(line) as l from ${table('lines')} group by ord) as x using (ord)`,
      ),
    ],
    questions: [
      asked('all_lines', 'select 1 as x, sum(amount) as y from meant_flat'),
      asked('each_line', 'select line as x, sum(amount) as y from meant_flat group by 1'),
    ],
  });
  const { notices } = await withDuckdb((duckdb) => reviewModel({ duckdb }, model, {}, undefined));
  expect(notices.map(({ code, level, message }) => `${level} ${code}: ${message.split(' may be')[0]}`)).toEqual([
    'warning inflated-sum: In table totals, sum(heads.amount)',
    'warning inflated-sum: In view flat, a sum of orders.amount',
    'warning inflated-sum: In view over_flat, a sum of orders.amount',
    'warning inflated-sum: In question all_lines, sum(orders.amount)',
  ]);
});

test('the built-in models and the example get no warning', async () => {
  const found = [];
  for (const model of [...builtInModels, shop]) found.push(...(await warningsOf(await completeModel(model))));
  expect(found).toEqual([]);
});
