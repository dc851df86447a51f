// Everyday SQL as incremental tables of one model. After each small change, a table equals plain DuckDB over the same
// files, and has built no slice that the change cannot reach.
import { useDirect } from '../support/direct';
import { duck, queryResult } from '../support/files';
import { columnsOf, day, lakeOf } from '../support/nights';

jest.setTimeout(300_000);
const direct = useDirect();

const SOURCES = {
  sales: { id: 'int', ts: 'timestamp', day: 'date', product: 'string', who: 'int', email: 'string', amount: 'int' },
  refunds: { id: 'int', day: 'date', who: 'int', amount: 'int' },
  customers: { who: 'int', email: 'string', town: 'int', tier: 'int' },
  towns: { town: 'int', tax: 'int' },
  rates: { on_day: 'date', rate: 'int' },
  blocked: { who: 'int', why: 'string' },
};

/** January lacks the 8th and the 9th. */
const DAYS = [...[1, 2, 3, 4, 5, 6, 7, 10, 11, 12, 13, 14, 15, 16, 17, 18].map(day), '2026-02-01', '2026-03-01'];
const NEW_DAY = '2026-03-02';
const between = (first, last) => DAYS.filter((each) => each >= day(first) && each <= day(last));
const since = (first) => DAYS.filter((each) => each >= day(first));
const on = (...numbers) => numbers.map(day);

/** The nth day has customer n alone, who lives in town n. One sale of the 4th has no customer. */
const sale = (id, date, product, who, amount) => [id, `${date} 13:00:00`, date, product, who, `C${who}@Shop`, amount];
const salesOf = (date, n) => [sale(n, date, 'a', n, n), sale(100 + n, date, 'b', n === 4 ? null : n, 2 * n)];
const members = (make) => [0, ...DAYS.map((_, index) => index + 1)].map(make);
const customers = (changed = {}) => members((who) => changed[who] ?? [who, `c${who}@shop`, who, 1]);
const towns = (changed = {}) => members((town) => [town, changed[town] ?? 5]);
const rates = (changed = {}) => [...DAYS, NEW_DAY].map((date) => [date, changed[date] ?? 2]);
const blocked = (...whos) => whos.map((who) => [who, 'fraud']);

/** The files that each night writes. Null removes one. */
const NIGHTS = {
  first: {
    'sales/most': DAYS.flatMap((date, index) => (date === day(12) ? [] : salesOf(date, index + 1))),
    'sales/twelfth': salesOf(day(12), 10),
    'sales/rare': [sale(201, day(2), 'rare', 2, 7), sale(202, day(15), 'rare', 13, 9)],
    'refunds/all': [[301, day(3), 3, 1]],
    'customers/all': customers(),
    'towns/all': towns(),
    'rates/all': rates(),
    'blocked/all': blocked(1),
  },
  // Each input has a change of its own, on a day of its own.
  late: { 'sales/late': [sale(203, day(5), 'a', 5, 50)] },
  lookups: {
    'customers/all': customers({ 0: [0, 'c0@shop', 0, 9], 3: [3, 'c3@shop', 3, 9] }),
    'rates/all': rates({ [day(7)]: 3 }),
    'blocked/all': blocked(1, 2),
  },
  outer: { 'towns/all': towns({ 6: 8 }), 'blocked/all': blocked(1, 2, null) },
  vanished: { 'sales/twelfth': null },
  next: { 'sales/next': [sale(204, NEW_DAY, 'a', 1, 4)] },
};

/** `may` has the slices that each night may build. A night that it leaves out may build none. */
const OWN_DAY = { late: on(5), next: [NEW_DAY] };
const shape = (sql, may = {}, type = 'date') => ({ sql, type, may: { ...OWN_DAY, ...may } });
const grouped = (value, from = '$sales') =>
  `select ${value} as p, product as k, sum(amount) as v from ${from} group by all`;
const monthly = (sql, type = 'date', [january, march] = ['2026-01-01', '2026-03-01']) =>
  shape(sql, { late: [january], vanished: [january], next: [march] }, type);
const joined = (value, rest, may) => shape(`select s.day as p, s.id as k, ${value} as v from ${rest}`, may);

/** Each window over all products, and for each product. */
const WINDOWS = {
  range: ['sum(amount)', 'range between interval 6 days preceding and current row', between(5, 11), between(13, 18)],
  rows: ['sum(amount)', 'rows between 6 preceding and current row', between(5, 13), between(13, 18)],
  lag: ['amount - lag(amount)', '', on(5, 6), on(13)],
  lead: ['lead(amount)', '', on(4, 5), on(11), ['2026-03-01', NEW_DAY]],
  running: ['sum(amount)', '', since(5), since(13)],
};
/** A product may skip any number of days, so a count of its rows sets no limit in days. */
const ALL_LATER = { late: since(5), vanished: since(13) };
const BY_PRODUCT = {
  rows: ALL_LATER,
  lag: ALL_LATER,
  lead: { late: between(1, 5), vanished: between(1, 11), next: [...DAYS, NEW_DAY] },
};
const windows = Object.entries(WINDOWS).flatMap(([name, [value, frame, late, vanished, next = [NEW_DAY]]]) => {
  const over = (key, partition) => `
    with totals as (select day, ${key} as k, sum(amount) as amount from $sales group by all)
    select day as p, k, ${value} over (${partition} order by day ${frame}) as v from totals`;
  return [
    [`window_${name}`, shape(over("'all'", ''), { late, vanished, next })],
    [
      `window_${name}_by_product`,
      shape(over('product', 'partition by k'), BY_PRODUCT[name] ?? { late, vanished, next }),
    ],
  ];
});

/** Each gives its partition as `p`, a key `k` and a number `v`. `$name` is a source, and `@name` a table. */
const SHAPES = {
  daily: shape('select day as p, product as k, sum(amount) as v from $sales group by all'),
  by_cast: shape('select cast(ts as date) as p, id as k, amount as v from $sales'),
  by_cast_grouped: shape(grouped('cast(ts as date)')),
  by_local_day: shape(grouped("cast(timezone('America/Sao_Paulo', timezone('UTC', ts)) as date)")),
  by_trunc: monthly(grouped("date_trunc('month', day)")),
  by_trunc_cast: monthly(grouped("date_trunc('month', ts)::date")),
  by_strftime: monthly(grouped("strftime(ts, '%Y-%m')"), 'string', ['2026-01', '2026-03']),
  by_two_columns: monthly(grouped('year(ts) * 100 + month(day)'), 'int', ['202601', '202603']),
  by_case: monthly(grouped("case when day < date '2026-02-01' then 'old' else 'new' end"), 'string', ['old', 'new']),
  roll_up: monthly("select date_trunc('month', p) as p, k, sum(v) as v from @daily group by 1, 2"),

  ...Object.fromEntries(windows),
  window_over_groups: shape(
    `select day as p, product as k,
      sum(sum(amount)) over (partition by product order by day range between interval 6 days preceding and current row) as v
    from $sales group by day, product`,
    { late: between(5, 11), vanished: between(13, 18) },
  ),
  window_over_table: shape('select p, k, v - lag(v) over (partition by k order by p) as v from @daily', ALL_LATER),

  on_lower: joined('tier', '$sales s left join $customers c on lower(s.email) = lower(c.email)', { lookups: on(3) }),
  on_coalesce: joined('tier', '$sales s join $customers c on coalesce(s.who, 0) = c.who', { lookups: on(3, 4) }),
  on_cast: joined('amount * rate', '$sales s left join $rates r on cast(s.ts as date) = r.on_day', { lookups: on(7) }),
  comma: joined('tier', '$sales s, $customers c where s.who = c.who', { lookups: on(3) }),
  comma_of_three: joined('tier * rate', '$customers c, $sales s, $rates r where s.who = c.who and r.on_day = s.day', {
    lookups: on(3, 7),
  }),
  // A null that joins the list equals nothing, but the row with no customer may be looked at again.
  with_exists: joined('amount', '$sales s where exists (select 1 from $blocked b where b.who = s.who)', {
    lookups: on(2),
    outer: on(4),
  }),
  with_not_exists: joined('amount', '$sales s where not exists (select 1 from $blocked b where b.who = s.who)', {
    lookups: on(2),
    outer: on(4),
  }),
  with_in: joined('amount', '$sales s where who in (select who from $blocked)', { lookups: on(2), outer: on(4) }),
  // Here that null removes every row. The answer for the row with no customer depends on whether the list is empty.
  with_not_in: joined('amount', '$sales s where who not in (select who from $blocked)', {
    lookups: on(2, 4),
    outer: DAYS,
  }),
  in_as_value: joined('(who in (select who from $blocked))::int', '$sales s', { lookups: on(2, 4), outer: DAYS }),
  union_then_dimension: joined(
    'amount * tier',
    `(select id, day, who, amount from $sales union all select id, day, who, -amount from $refunds) s
    left join $customers c using (who)`,
    { lookups: on(3) },
  ),
  own_dimension: joined(
    'tier * tax',
    '$sales s left join $customers c using (who) left join $towns t on t.town = c.town',
    {
      lookups: on(3),
      outer: on(6),
    },
  ),
  own_dimension_nested: joined(
    'tier * tax',
    '$sales s join (select who, tier, tax from $customers join $towns using (town)) c on c.who = s.who',
    { lookups: on(3), outer: on(6) },
  ),
};

const render = (sql, { source, table }) =>
  sql.replace(/\$(\w+)/g, (_, name) => source(name)).replace(/@(\w+)/g, (_, name) => table(name));

const modelOf = (names) => ({
  name: 'shop',
  sources: Object.entries(SOURCES).map(([name, types]) => ({ name, columns: columnsOf(types) })),
  tables: names.map((name) => ({
    name,
    kind: 'fact',
    grain: ['p', 'k'],
    partitionBy: ['p'],
    incremental: true,
    columns: columnsOf({ p: SHAPES[name].type, k: /id as k/.test(SHAPES[name].sql) ? 'int' : 'string', v: 'int' }),
    sql: (context) => render(SHAPES[name].sql, context),
  })),
});

/** For each table, what went wrong on any night. */
const faults = Object.fromEntries(Object.keys(SHAPES).map((name) => [name, []]));

beforeAll(async () => {
  let names = Object.keys(SHAPES);
  const lake = lakeOf(direct, modelOf(names), { maxShrink: 1, allowShrink: true });
  const plain = {
    source: (name) =>
      `(from read_csv('${lake.request.trusted}/${name}/*.csv', header = true, columns = ${JSON.stringify(SOURCES[name]).replaceAll('"', "'")}))`,
    table: (name) => `(${render(SHAPES[name].sql, plain)})`,
  };

  /** A table that fails is left out from then on, so that the others still get their verdicts. */
  async function publish(night) {
    const result = await lake.run();
    const lines = result.error?.message.split('\n') ?? [];
    const failed = names.filter((name) => {
      const line = lines.find((each) => new RegExp(`table ${name}\\b`, 'i').test(each));
      return line && faults[name].push(`${night}: ${line}`);
    });
    if (failed.length === 0) {
      expect([result.error, result.status]).toEqual([undefined, 'published']);
      return result;
    }
    names = names.filter((name) => !failed.includes(name));
    lake.model = modelOf(names);
    return publish(night);
  }

  for (const [night, files] of Object.entries(NIGHTS)) {
    for (const [file, rows] of Object.entries(files)) {
      const header = Object.keys(SOURCES[file.split('/')[0]]).join();
      if (rows) lake.put(`${file}.csv`, header, ...rows.map((row) => row.join()));
      else lake.remove(`${file}.csv`);
    }
    const result = await publish(night);
    for (const name of names) {
      const { sql, type, may } = SHAPES[name];
      const rowsOf = (from) => `select concat_ws(' ', p::${type}, k, v::int) as line from ${from} order by all`;
      const hasRows = result.tables[name].rows > 0;
      const built = hasRows ? await queryResult({ tables: { [name]: result.tables[name] } }, rowsOf(name)) : [];
      const expected = await duck(rowsOf(`(${render(sql, plain)})`));
      const [ours, theirs] = [built, expected].map((rows) => rows.map(({ line }) => line));
      const only = (these, those) => these.filter((line) => !those.includes(line));
      if (ours.join() !== theirs.join())
        faults[name].push(`${night}: has [${only(ours, theirs)}] in place of [${only(theirs, ours)}]`);
      if (night === 'first') expect([name, hasRows]).toEqual([name, true]);
      const needless = night === 'first' ? [] : only(lake.written(result, name), may[night] ?? []);
      if (needless.length > 0) faults[name].push(`${night}: needlessly built ${needless.join(' ')}`);
    }
  }
});

test.each(Object.keys(SHAPES))('%s is accepted, is right, and builds only what a change can reach', (name) => {
  expect(faults[name]).toEqual([]);
});
