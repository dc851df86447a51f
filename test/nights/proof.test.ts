import { ENGINES } from '../../config/engines';
import { reviewModel } from '../../pipeline/validate/review-inputs';
import { assertKnownPlan } from '../../tables/incremental/known-plan';
import { describeInput, proveIncremental } from '../../tables/incremental/prove-table';
import { useDirect } from '../support/direct';
import { tempFolder } from '../support/files';
import { columnsOf } from '../support/nights';

const direct = useDirect();
const sources = Object.entries({
  sales: { m: 'int', id: 'int', who: 'int', n: 'int', t: 'timestamp', tags: 'array<int>' },
  refunds: { m: 'int', id: 'int', n: 'int' },
  people: { who: 'bigint', town: 'int', code: 'string', since: 'timestamp', upto: 'timestamp' },
  towns: { town: 'int', size: 'int' },
  offers: { who: 'int', code: 'string', rates: 'array<int>' },
}).map(([name, types]) => ({ name, columns: columnsOf(types) }));

function modelOf(text, type = 'int') {
  const sql = ({ source }) => text.replace(/\$(\w+)/g, (_, name) => source(name));
  const columns = columnsOf({ m: type, v: 'int' });
  const table = { name: 'fact', kind: 'fact', grain: ['v'], partitionBy: ['m'], incremental: true, columns, sql };
  return { name: 'm', sources, tables: [table] };
}

/** The sliced inputs, then each lookup with the columns that it is found by and those that matter. */
async function prove(text, type = 'int', target = 'duckdb') {
  const model = modelOf(text, type);
  const { sliced, lookups } = await direct.open(model, { trusted: tempFolder(), refined: tempFolder() }, ({ engine }) =>
    proveIncremental(engine, model, model.tables[0], ENGINES[target].dialect),
  );
  const short = (relation) => describeInput(relation).replace('source ', '');
  const keys = (from) =>
    from?.matches.map(({ lookupValue }) => (lookupValue.sql ? 'sql' : lookupValue)).join() ?? 'any';
  return [
    ...sliced.map(({ relation }) => short(relation)),
    ...lookups.map(
      ({ relation, joinedFrom, reads }) => `${short(relation)}[${keys(joinedFrom)}](${[...new Set(reads)].sort()})`,
    ),
  ].join(' ');
}

// prettier-ignore
test.each([
  ['select m, n as v from $sales where n > 0 order by id', 'sales'],
  ['select *, n as v from (select * exclude (t) from $sales)', 'sales'],
  ['select distinct m, n as v from $sales', 'sales'],
  ['select month(t) as m, n as v from $sales', 'sales'],
  ['select coalesce(m, 0) as m, n as v from $sales', 'sales'],
  ['select m, sum(n) over (partition by who order by m) as v from $sales', 'sales'],
  ['select m, town as v from $sales s, $people p where p.who = s.who', 'sales people[who](town,who)'],
  ['select m, who as v from $sales s join $offers o using (who) where code collate nocase = n::text', 'sales offers[who](code)'],
  ['select m, unnest(tags) as v from $sales', 'sales'],
  ['select m, v from $sales, unnest(tags) as u(v)', 'sales'],
  ['select m, sum(n) as v from $sales group by m, rollup (who)', 'sales'],
  ['select m, first(n order by id) as v from $sales group by all', 'sales'],
  ['select m, n as v from $sales qualify row_number() over (partition by who, m order by id) = 1', 'sales'],
  ['select m, n as v from $sales union select m, -n from $refunds', 'sales refunds'],
  ['select m, n as v from $sales union all by name select n as v, m from $refunds', 'sales refunds'],
  ['with s as (from $sales) select m, n as v from s union all select m, id from s', 'sales'],
  ['with s as materialized (from $sales) select m, a.n + b.n as v from s a join s b using (m, who)', 'sales'],
  ['select s.m, r.n as v from $sales s left join $refunds r on r.m = s.m and r.id = s.id', 'sales refunds'],
  ['select s.m, r.n as v from $sales s left join $refunds r on r.id = s.id', 'sales refunds[id](n)'],
  ['select m, town as v from $sales left join $people using (who)', 'sales people[who](town)'],
  ['select m, town as v from $people p right join $sales s on p.who = s.who', 'sales people[who](town)'],
  ['select m, n as v from $sales anti join $people using (who)', 'sales people[who]()'],
  ['select m, n as v from $sales join $people using (who) where town > 1', 'sales people[who](town)'],
  ['select m, n as v from $sales s left join $people p on p.who = s.who and town + n > 1', 'sales people[who](town)'],
  ['select m, list_sum(list_transform(tags, x -> x + town)) as v from $sales join $people using (who)', 'sales people[who](town)'],
  ['select m, town as v from $sales s left join $people p on p.who = s.who and t >= since and (upto is null or t < upto)', 'sales people[who,since,upto](town)'],
  ['select m, n as v from $sales s join $people p using (who) semi join $towns w on w.town = id and size + p.town > 1', 'sales people[who](town) towns[town](size)'],
  ['select m, (select max(size + p.town) from $towns) as v from $sales join $people p using (who)', 'sales people[who](town) towns[any](size)'],
  ['select m, n as v from $sales s left join $people p on p.who = s.who and p.who % 2 = n', 'sales people[who,sql]()'],
  ['select m, n as v from $sales s left join $people p on p.who = s.who and p.who + n > 2', 'sales people[who](who)'],
  ['select m, n as v from $sales s anti join $people p on p.who = s.who and (t >= since or n > 1)', 'sales people[who](since)'],
  ['select m, town as v from $sales s join $people p on cast(s.who as varchar) = code', 'sales people[code](town)'],
  ['select m, town as v from $sales s join $people p on s.who = try_cast(code as int)', 'sales people[sql](town)'],
  ['select m, size as v from $sales join $people using (who) join $towns using (town)', 'sales people[who](town) towns[town](size)'],
  ['select m, v from $sales join (select who, count(*) as v from $people group by who) using (who)', 'sales people[who](who)'],
  ['select m, v from $sales join (select who, rank() over (order by town) as v from $people) using (who)', 'sales people[any](town,who)'],
  ['select m, n as v from $sales where who in (select who from $people)', 'sales people[who](who)'],
  ['select m, n as v from $sales where who not in (select who from $people)', 'sales people[who](who)'],
  ['select m, n as v from $sales s where exists (select 1 from $people p where p.who = s.who)', 'sales people[who](who)'],
  ['select m, (select max(size) from $towns) as v from $sales', 'sales towns[any](size)'],
  ['select m, (select max(town) from $people p where p.who = s.who) as v from $sales s', 'sales people[who](town,who)'],
  ['select m, v from $sales s, lateral (select max(size) as v from $towns where size < s.n)', 'sales towns[any](size)'],
  ['select m, v from $sales join $offers using (who), unnest(rates) as u(v)', 'sales offers[who](rates)'],
  ['select m, (select max(r) from unnest(rates) u(r)) as v from $sales join $offers using (who)', 'sales offers[who](rates)'],
  ['select m, v from $sales join (select distinct who, code collate nocase as v from $offers) using (who)', 'sales offers[who](code,who)'],
  ['select m, sum(n) filter (n between 1 and 2) over (partition by m order by id rows between 1 preceding and 1 following) as v from $sales', 'sales'],
  ['select m, n as v from $sales, (values (1), (2)), range(3) where id in (1, 2, 3, 4, 5, 6, 7) and n + 1 between 1 and 2', 'sales'],
  ['select m, quantile_cont(n, 0.5) as v from $sales where try(n / id) > 0 group by m', 'sales'],
  ['with unread as (select now()) select m, n as v from $sales', 'sales'],
  ['select m, "localtime" as v from (select m, n as "localtime" from $sales)', 'sales'],
])('accepts %s', async (sql, proof) => {
  expect(await prove(sql)).toBe(proof);
});

// prettier-ignore
test.each([
  ['select m, n as v from $sales limit 5', 'a limit'],
  ['select m, n as v from (from $sales order by n limit 5)', 'a limit'],
  ['select distinct on (id) m, n as v from $sales', 'distinct on'],
  ['select m, sum(n) over (partition by who order by id) as v from $sales', 'the window sum()'],
  ['select m, row_number() over () as v from $sales', 'the window row_number()'],
  ['select m, sum(n) over () as v from $sales', 'the window sum()'],
  ['select m, delim_index as v from (select m, sum(n) over () as delim_index from $sales)', 'the window sum()'],
  ['select m, n as v from $sales qualify rank() over (partition by id order by t) = 1', 'the window rank()'],
  ['select m, sum(n) as v from $sales group by rollup (m)', 'a grouping'],
  ['select m, sum(n) as v from $sales group by grouping sets ((m, who), (who))', 'a grouping'],
  ['select max(m) as m, sum(n) as v from $sales group by who', 'a grouping'],
  ['select max(m) as m, sum(n) as v from $sales', 'a grouping'],
  ['select m, any_value(n) as v from $sales group by m', 'any_value()'],
  ['select unnest(tags) as m, n as v from $sales', 'a partition column that is computed'],
  ['select m, n as v from $sales union all select 1, 2', 'partition columns are all constants'],
  ['select m, n as v from $sales except select m, n from $refunds', 'except'],
  ['select m, n as v from $sales intersect select m, n from $refunds', 'intersect'],
  ['select m, town as v from $sales full join $people using (who)', 'a full join'],
  ['select m, town as v from $sales right join $people using (who)', 'join that does not preserve'],
  ['select m, town as v from $people left join $sales using (who)', 'a left join that does not preserve'],
  ['select m, town as v from $sales s asof left join $people p on p.who = s.who and t >= since', 'an as-of join'],
  ['select m, town as v from $people p asof join $sales s on p.who = s.who and since >= t', 'an as-of join'],
  ['select m, v from $people p, lateral (select m, n as v from $sales s where s.who = p.who)', 'a lateral join'],
  ['select m, town as v from $sales positional join $people', 'a positional join'],
  ['select a.m, b.n as v from $sales a join $sales b using (id)', 'source sales both by slice and across'],
  ['select a.m, b.n as v from $sales a join $sales b on a.m = b.m + 1', 'source sales both by slice and across'],
  ['select m, n as v from $sales union all select id, n from $sales', 'source sales both by slice and across'],
  ['with s as (from $sales) select m, n - (select max(n) from s) as v from s', 'source sales both by slice and across'],
  ['select m, n as v from $sales where id not in (select who from $sales)', 'source sales both by slice and across'],
  ['select m, n as v from $sales s where exists (from $sales o where o.who = s.id)', 'source sales both by slice and across'],
  ['with recursive r as (select m, n as v from $sales union select m, v - 1 from r where v > 0) from r', 'a recursive query'],
  ['select m, n as v from $sales where t < now()', 'reads the clock'],
  ['select m, n as v from $sales where t < current_date', 'reads the clock'],
  ['select m, list_sum(list_transform(tags, x -> x * random())) as v from $sales', 'draws random numbers'],
  ['select m, n as v from $sales using sample 3', 'draws a random sample'],
  ['select m, n as v from $sales, generate_series(date \'2026-01-01\', today(), interval 1 day)', 'reads the clock (today)'],
  ['select m, n as v from $sales, range(day(current_date))', 'reads the clock (current_date)'],
  ['select m, n as v from $sales, range(hour(localtimestamp))', 'reads the clock (current_localtimestamp)'],
  ['select m, n as v from $sales, (from $towns limit day(ago(interval 1 day)))', 'reads the clock'],
  ['select m, n as v from $sales, (from $towns limit day(now()))', 'reads the clock (now)'],
])('refuses %s', async (sql, construct) => {
  await expect(prove(sql)).rejects.toThrow(construct);
});

// prettier-ignore
test.each([
  ['select m, n as v from $sales', 'string', 'm in another type than source sales'],
  ['select month(t) as m, n as v from $sales', 'int', 'only DuckDB can follow'],
  ['select m, sum(n) over (order by m) as v from $sales', 'int', 'as only DuckDB allows'],
])('accepts %s on DuckDB alone, with m as %s', async (sql, type, refusal) => {
  expect(await prove(sql, type)).toBe('sales');
  await expect(prove(sql, type, 'spark')).rejects.toThrow(refusal);
});

// prettier-ignore
test.each([
  ['select max(m) as m, sum(n) as v from $sales group by who', 'no aggregate or collation, and group by it', 'select m, sum(n) as v from $sales group by who, m'],
  ['select m, sum(n) as v from $sales group by rollup (m, who)', 'before the sets', 'select m, sum(n) as v from $sales group by m, rollup (who)'],
  ['select m, first(n) as v from $sales group by m', 'Give it an "order by"', 'select m, first(n order by id) as v from $sales group by m'],
  ['select distinct on (id) m, n as v from $sales', 'Use a window', 'select m, n as v from $sales qualify row_number() over (partition by id, m order by n) = 1'],
  ['select month(t) as m, sum(n) over (order by id) as v from $sales', 'to its "partition by"', 'select month(t) as m, sum(n) over (partition by month(t) order by id) as v from $sales'],
  ['select m, town as v from $sales full join $people using (who)', 'a left join from that side', 'select m, town as v from $sales left join $people using (who)'],
  ['select a.m, b.n as v from $sales a join $sales b using (id)', 'on the partition columns too', 'select a.m, b.n as v from $sales a join $sales b using (id, m)'],
])('the advice for %s works', async (refused, advice, followed) => {
  await expect(prove(refused)).rejects.toThrow(advice);
  expect(await prove(followed)).toContain('sales');
});

test('refuses a window along a column that is declared to sort in another way', async () => {
  await expect(prove('select m, sum(n) over (order by m) as v from $sales', 'string')).rejects.toThrow(
    'Declare it int',
  );
});

// prettier-ignore
test.each([
  ['select m, size as v from $sales s join $towns on size > n', ['Any change to source towns builds every slice of table fact, because no equality joins it to the sliced rows.']],
  ['select m, lead(n) over (partition by who order by m) as v from $sales', [expect.stringContaining('newest m in source sales build every slice of table fact, because a window')]],
  ['select m, sum(size) over (order by m) as v from $sales s join $towns on town = n + 1', []],
])('validation tells what builds every slice of %s', async (sql, messages) => {
  const model = modelOf(sql);
  const { notices } = await direct.open(model, { trusted: tempFolder(), refined: tempFolder() }, ({ engine }) =>
    reviewModel({ duckdb: engine }, model, {}, undefined),
  );
  const found = notices.filter(({ code }) => code === 'every-slice-built');
  expect(found.map(({ level, message }) => [level, message])).toEqual(messages.map((message) => ['info', message]));
});

test.each([
  'select distinct code collate nocase as m, who as v from $offers',
  'select code collate nocase as m, who as v from $offers union select code, town from $people',
  'select code as m, who as v from $offers union select code collate noaccent, town from $people',
  'select m, count(*) over (partition by m) as v from (select code collate nocase as m from $offers)',
  'select code collate nocase as m, count(*) as v from $offers group by all',
])('refuses the collation in %s', async (sql) => {
  await expect(prove(sql, 'string')).rejects.toThrow(/collation|crosses slices|a grouping/);
  await expect(prove(sql.replace(/ collate \w+/, ''), 'string')).resolves.toContain('offers');
});

test.each([
  [{ type: 'LOGICAL_NOVELTY' }, 'LOGICAL_NOVELTY'],
  [{ type: 'LOGICAL_COMPARISON_JOIN', predicate: {} }, '"predicate" in LOGICAL_COMPARISON_JOIN'],
  [{ type: 'LOGICAL_DELIM_JOIN', delim_flipped: true }, '"delim_flipped"'],
  [{ type: 'LOGICAL_FILTER', projection_map: [1] }, '"projection_map"'],
  [{ type: 'LOGICAL_FILTER', expressions: [{ expression_class: 'BOUND_REF', outer: 1 }] }, '"outer" in BOUND_REF'],
])('refuses %j, which a later DuckDB might plan', (node, what) => {
  expect(() => assertKnownPlan({ type: 'LOGICAL_PROJECTION', children: [node] })).toThrow(what);
});
