// The tables that the random nights build, and the model that holds them beside their full build.
import { columnsOf } from './nights';

const FEED = { changes: { order: ['ts', 'seq'], deleted: "op = 'D'" } };
export const SOURCES = [
  ['loans', { id: 'int', m: 'int', who: 'int', fee: 'int', t: 'timestamp', mail: 'string' }, { key: ['id'] }],
  ['fines', { m: 'int', who: 'int', fee: 'int' }],
  ['readers', { who: 'int', town: 'int', mail: 'string' }],
  ['cards', { who: 'int', tier: 'int', ts: 'timestamp', seq: 'int', op: 'string' }, { key: ['who'], arrives: FEED }],
].map(([name, types, more]) => ({ name, columns: columnsOf(types), mayBeEmpty: true, ...more }));

/** A window over totals, of which each key has only a few slices. */
const along = (window, key = 'who % 3', rest = '') =>
  `select m, k, ${window} as v
  from (select m, coalesce(${key}, 9) as k, sum(fee) as fee from $loans ${rest} group by all)`;

/**
 * Each gives `m`, `k` and `v`, and is unique in the first two. `$name` is a source, `@name` a table, `#` the edition.
 * `m` is a date if the name ends in `_day`.
 */
export const SHAPES = {
  plain: 'select m, id as k, fee + # as v from $loans',
  joined: 'select m, id as k, town as v from $loans left join @dim using (who)',
  dated: 'select m, id as k, tier as v from $loans l left join VERSIONS c on c.who = l.who and VALID',
  summed: 'select m, k % 2 as k, sum(v) as v from (from @plain union all select m, who, fee from $fines) group by all',
  inner_join: 'select m, sk as k, sum(fee) as v from $fines join @dim using (who) where town > 0 group by all',
  not_in: 'select m, who as k, count(*) as v from $fines where who not in (select who from $readers) group by all',
  paired: `select l.m, id as k, sum(f.fee) as v from $loans l
    left join $fines f on f.m = l.m and f.who = l.who group by all`,
  ranked: `select m, id as k, rank() over (partition by m order by n, id) as v from $loans l
    left join (select who, count(*) as n from $fines group by who) f on f.who is not distinct from l.who`,
  so_far: `select m, id as k, count(tier) as v from $loans l
    left join VERSIONS c on c.who = l.who and l.t >= c.valid_from group by all`,
  own_history: `select m, who as k, count(*) as v from (select who, tier as m from $cards) p
    join VERSIONS c using (who) group by all`,
  correlated: 'select m, id as k, (select max(town) from $readers r where r.who = l.who) as v from $loans l',
  snowflake: `select m, id as k, next.town as v from $loans l
    left join @dim d on d.who = l.who left join $readers next on next.who = d.town`,

  cast_day: 'select cast(t as date) as m, id as k, fee as v from $loans',
  week_day: "select date_trunc('week', t) as m, who as k, sum(fee) as v from $loans group by all",
  by_case: `select case when fee > 5 then 0 when t is null then 1 else m end as m, id as k, town as v
    from $loans left join @dim using (who)`,
  // The cast rounds, so several values share one slice.
  rounded: 'select (m / 3)::int as m, id as k, fee as v from $loans',
  roll_up: 'select m // 3 as m, k % 2 as k, sum(v) as v from @plain group by all',
  computed_union: `select m // 2 as m, who as k, sum(fee) as v
    from (select day(t) as m, who, fee from $loans union all select m + 1, who, fee from $fines) group by all`,

  // The value shows the case of the address, which the join ignores.
  by_mail: `select m, id as k, sum(ascii(r.mail) + coalesce(tier, 7)) as v from $loans l
    left join $readers r on lower(r.mail) = lower(l.mail) left join $cards c on c.who = r.town group by all`,
  or_zero: 'select m, id as k, town as v from $loans l join @dim d on coalesce(l.who, 0) = d.who',
  same_date: `select m, id as k, sum(tier) as v from $loans l
    left join $cards c on cast(l.t as date) = cast(c.ts as date) group by all`,
  comma: 'select m, id as k, town + tier as v from @dim d, $loans l, $cards c where d.who = l.who and c.who = d.town',
  has_reader: `select m, id as k, fee as v from $loans l
    where exists (select 1 from $readers r where r.who = l.who and r.town < l.fee)`,
  has_none:
    'select m, id as k, fee as v from $loans l where not exists (select 1 from $readers r where r.town = l.who)',
  listed: 'select m, id as k, fee as v from $loans where who in (select town from $readers)',
  // Null for a null in the list, and false for any value once the list is empty.
  is_listed: 'select m, id as k, (who in (select town from $readers where who < 2))::int as v from $loans',
  union_joined: `select m, town as k, sum(fee) as v
    from (select m, who, fee from $loans union all select m, fee, who from $fines) left join @dim using (who) group by all`,
  outer_only: `select m, id as k, tier as v from $loans
    left join (select d.who, tier from @dim d join $cards c on c.who = d.town) using (who)`,

  rolling: along('sum(fee) over (partition by k order by m range between 2 preceding and current row)'),
  rolling_day: `select cast(t as date) as m, 0 as k,
    sum(sum(fee)) over (order by cast(t as date) range between interval 2 days preceding and current row) as v
    from $loans group by cast(t as date)`,
  around: along('sum(fee) over (order by m desc range between 1 preceding and 2 following)'),
  last_rows: along('sum(fee) over (order by m rows 2 preceding)', '0', 'where fee > 3'),
  lagged: along('fee - lag(fee) over (partition by k order by m)'),
  led: along('lead(fee, 2, -1) over (partition by k order by m nulls first)'),
  running: along('sum(fee) over (partition by k order by m)'),
  two_windows: `select m, k, sum(v) over (partition by k order by m range 1 preceding) as v
    from (${along('sum(fee) over (partition by k order by m range 1 preceding)')})`,
  rolling_joined: `select m, id as k, sum(town) over (order by m range 1 preceding) as v
    from $loans left join @dim using (who)`,
};

export function modelOf(names, edition) {
  const sqlOf =
    (text) =>
    ({ source, table, versions, validAt }) =>
      text
        .replace('#', edition)
        .replace(/\$(\w+)/g, (_, name) => source(name))
        .replace(/@(\w+)/g, (_, name) => table(name))
        .replace('VERSIONS', () => versions('cards', ['tier']))
        .replace('VALID', () => validAt('c', 'l.t'));
  const typeOf = (name) => (name.endsWith('_day') ? 'date' : 'int');
  const dim = {
    name: 'dim',
    kind: 'dimension',
    grain: ['who'],
    surrogateKey: 'sk',
    columns: columnsOf({ sk: 'int', who: 'int', town: 'int' }),
    sql: sqlOf('select who, town from $readers where who is not null'),
  };
  const tables = names.map((name) => ({
    name,
    kind: 'fact',
    grain: ['m', 'k'],
    partitionBy: ['m'],
    incremental: true,
    columns: columnsOf({ m: typeOf(name), k: 'int', v: 'int' }),
    sql: sqlOf(SHAPES[name]),
  }));
  // One ordinary table holds the full build of them all, which costs far less than a twin for each.
  const whole = (name) => SHAPES[name].replace('@plain', () => `(${SHAPES.plain})`);
  const full = {
    name: 'full_build',
    kind: 'fact',
    grain: ['shape', 'm', 'k'],
    columns: columnsOf({ shape: 'string', m: 'string', k: 'int', v: 'int' }),
    sql: (context) =>
      names
        .map(
          (name) =>
            `select '${name}' as shape, m::${typeOf(name)}::text as m, k, v from (${sqlOf(whole(name))(context)})`,
        )
        .join(' union all '),
  };
  const hasDim = names.some((name) => SHAPES[name].includes('@dim'));
  return { name: 'm', sources: SOURCES, tables: [...(hasDim ? [dim] : []), ...tables, full] };
}
