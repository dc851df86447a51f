// Whatever the proof claims of generated SQL must hold when DuckDB runs that SQL. QUERIES and SEED pick more, or others.
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { sqlOf } from '../../tables/incremental/proof';
import { proveIncremental } from '../../tables/incremental/prove-table';
import { useDirect } from '../support/direct';
import { tempFolder } from '../support/files';
import { columnsOf } from '../support/nights';

const QUERIES = Number(process.env.QUERIES ?? 60);
jest.setTimeout(120_000 + QUERIES * 2_000);
const direct = useDirect();

let state = Number(process.env.SEED ?? 1);
const below = (bound) => Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * bound);
const pick = (...choices) => choices[below(choices.length)];

const TYPES = { m: 'string', k: 'int', v: 'int', l: 'array<int>' };
const CELLS = {
  m: () => pick("'a'", "'A'", "'b'", 'null'),
  k: () => pick(0, 1, 2, 0, 1, 2, 'null'),
  v: () => below(5),
  l: () => `[${below(5)}, ${below(5)}]`,
};
const sources = ['facts', 'more', 'lookup'].map((name) => ({ name, columns: columnsOf(TYPES) }));

const valueOf = (row) =>
  pick(
    `${row}.v`,
    `${row}.k + a.v`,
    `list_sum(list_transform(a.l, x -> x + ${row}.v))`,
    `(select max(x) from unnest(${row}.l) u(x))`,
    `(select count(*) from source_lookup c where c.v > ${row}.v)`,
    `case when ${row}.m = 'a' then a.v else 7 end`,
  );
const condition = () =>
  pick(
    'a.k = b.k',
    'a.k is not distinct from b.k',
    'a.m = b.m',
    'a.k = b.k and a.v >= b.v',
    'a.k = b.k or a.v = b.v',
    'lower(a.m) = lower(b.m)',
    'coalesce(a.k, 0) = b.v % 3',
  );
const partition = () => pick('a.m', 'a.m', 'a.m', 'a.m collate nocase', 'lower(a.m)', "if(a.v > 2, 'b', a.m)");

/** A query with the columns of `TYPES`. */
function query(depth, source) {
  if (depth === 0) return `source_${source}`;
  const inner = () => query(depth - 1, source);
  const other = () => query(below(2), pick('lookup', 'lookup', 'more'));
  const select = (value, from) => `select ${partition()} as m, a.k, (${value})::int as v, a.l from ${from}`;
  const join = () => `${inner()} a ${pick('', 'left', 'left', 'right')} join ${other()} b on ${condition()}`;
  const rule = pick(
    () => select(valueOf('a'), `${inner()} a where a.v <> ${below(5)}`),
    () => select(valueOf('b'), join()),
    () => select(valueOf('b'), join()),
    () => select(valueOf('b'), `${inner()} a, ${other()} b where ${condition()}`),
    () => select('x', `${join()}, unnest(b.l) u(x)`),
    () => select('a.v', `${inner()} a ${pick('semi', 'anti')} join ${other()} b on ${condition()}`),
    () => select('a.v', `${inner()} a where ${pick('', 'not')} exists (from ${other()} b where ${condition()})`),
    () => select('a.v', `${inner()} a where a.k ${pick('', 'not')} in (select v from ${other()})`),
    () => select(`sum(v) over (partition by ${pick('m', 'm, k', 'k')})`, `${inner()} a`),
    () => `select m, k, sum(v)::int as v, max(l) as l from ${inner()} group by m, ${pick('k', 'rollup (k)')}`,
    () => `select ${partition()} as m, k, max(v) as v, max(l) as l from ${inner()} a group by all`,
    () => `select distinct ${partition()} as m, k % 2 as k, 1 as v, [1] as l from ${inner()} a`,
    () => `from ${inner()} ${pick('union', 'union all', 'except')} from ${query(depth - 1, 'more')}`,
    () => `with named as (from ${inner()}) from named union all from named where v > 1`,
  );
  return `(${rule()})`;
}

const rowsOf = (count) =>
  Array.from({ length: count }, () => Object.fromEntries(Object.entries(CELLS).map(([name, cell]) => [name, cell()])));

function relationOf(rows, filter = 'true') {
  const values = rows.map(({ m, k, v, l }) => `(${m}::varchar, ${k}::int, ${v}, ${l})`);
  return `(from (values ${values}) t(m, k, v, l) where ${filter})`;
}

/** Other rows that the proof calls the same: new values in every column that it does not list for the input. */
function disguised(rows, relation, { sliced, lookups }) {
  const uses = [...sliced, ...lookups].filter((use) => use.relation === relation);
  const columnsIn = (value) => Object.keys(TYPES).filter((name) => sqlOf(value, fn).includes(fn.identifier(name)));
  const keysOf = ({ joinedFrom }) => joinedFrom?.matches.flatMap(({ lookupValue }) => columnsIn(lookupValue)) ?? [];
  const listed = uses.flatMap((use) => [...use.reads, ...keysOf(use)]);
  return rows.map((row) => ({ ...rowsOf(1)[0], ...Object.fromEntries(listed.map((name) => [name, row[name]])) }));
}

test('proved SQL gives the same rows a slice at a time, whatever the columns hold that it is said not to read', async () => {
  const folders = { trusted: tempFolder(), refined: tempFolder() };
  let proved = 0;
  await direct.open({ name: 'm', sources, tables: [] }, folders, async ({ engine }) => {
    const run = async (text) => (await engine.run([{ kind: 'query', sql: text }]))[0].rows.map(String);
    for (let count = 0; count < QUERIES; count++) {
      const text = `select m, k, v, l from ${query(1 + below(2), 'facts')}`;
      const sql = ({ source }) => text.replace(/source_(\w+)/g, (_, name) => source(name));
      const table = { name: 'fact', kind: 'fact', grain: [], partitionBy: ['m'], columns: columnsOf(TYPES), sql };
      const proof = await proveIncremental(engine, { name: 'm', sources, tables: [table] }, table).catch((error) => {
        expect(`${text}: ${error.message}`).not.toMatch(/does not know|cannot be analysed/);
        expect(error.message).toContain('cannot be incremental');
      });
      if (!proof) continue;
      proved++;

      const data = Object.fromEntries(sources.map(({ name }) => [`source_${name}`, rowsOf(10)]));
      const whole = await run(text.replace(/source_\w+/g, (relation) => relationOf(data[relation])));
      const bySlice = [];
      for (const slice of ["'a'", "'A'", "'b'", 'null']) {
        const offer = (relation) => {
          const by = proof.sliced.find((input) => input.relation === relation)?.by[0];
          return relationOf(
            disguised(data[relation], relation, proof),
            by && `${sqlOf(by, fn)} is not distinct from ${slice}`,
          );
        };
        bySlice.push(...(await run(text.replace(/source_\w+/g, offer))));
      }
      expect({ text, rows: bySlice.sort() }).toEqual({ text, rows: whole.sort() });
    }
  });
  // Refusing everything would be sound too.
  expect(proved).toBeGreaterThan(QUERIES / 3);
});
