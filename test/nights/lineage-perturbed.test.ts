// Changes one input column at a time. The columns outside its lineage must keep their values, row for row.
import { foldName } from '../../common/names';
import { DuckDbDatabase } from '../../engines/duckdb/database';
import { DuckDbEngine } from '../../engines/duckdb/duckdb-engine';
import { FolderStore } from '../../lake/stores/folder-store';
import { buildOrder, renderSql, surrogateKeyOf } from '../../modeling/plan';
import { finalSelect } from '../../modeling/sql/table-sql';
import { builtInModels } from '../../models';
import { completeModel } from '../../tables/completion/complete-model';
import { modelLineage } from '../../tables/lineage/model-lineage';
import { LineageGraph } from '../../tables/lineage/trace';

const engine = new DuckDbEngine(new DuckDbDatabase({ threads: 1, idleSeconds: 3 }), new FolderStore());
const fn = engine.dialect;

/** Each gives a query of the columns a, b and c, from two such relations and three column names in any order. */
const SHAPES = [
  (l, r, x, y, z) => `select ${x} + ${y} as a, ${z} as b, 1 as c from ${l}`,
  (l, r, x, y) => `select * from ${l} where ${x} > 0 or ${y} in (0, 2, 4, 6, 8, 10, 12)`,
  (l, r, x, y, z) => `select l.${x} as a, r.${y} as b, r.${z} as c from ${l} l join ${r} r on l.${y} = r.${z}`,
  (l, r, x, y, z) => `select l.${x} as a, r.${y} as b, 0 as c from ${l} l full join ${r} r on l.${z} = r.${x}`,
  (l, r, x, y) => `select l.* from ${l} l anti join ${r} r on l.${x} + r.${y} = 7`,
  (l, r, x, y) => `select l.a, l.b, r.${x} as c from ${l} l asof left join ${r} r on l.${y} >= r.${x}`,
  (l, r, x, y, z) =>
    `select ${x} as a, count(*) as b, max(${y}) filter (${z} > 1) as c from ${l} group by rollup (${x})`,
  (l, r, x, y) => `select count(*) as a, min(${x}) as b, first(${y} order by ${x}, ${y}) as c from ${l}`,
  (l, r, x, y, z) =>
    `select ${x} as a, max(${z}) over (partition by ${y}) as b, rank() over (order by ${y}) as c from ${l}`,
  (l, r, x, y) => `select * from ${l} qualify rank() over (partition by ${x} order by ${y}) = 1`,
  (l, r, x, y) => `select a, 0 as b, 0 as c from (select distinct ${x} as a, ${y} from ${l})`,
  (l, r, x, y) => `select distinct on (${x}) ${y} as a, 0 as b, ${x} as c from ${l} order by ${x}, ${y}`,
  (l, r, x, y) => `select ${x} as a, 0 as b, 0 as c from ${l} order by ${y}, ${x} limit 4`,
  ...['union', 'union all', 'except', 'intersect all'].map(
    (operator) => (l, r, x, y, z) => `select * from ${l} ${operator} select ${x}, ${y}, ${z} from ${r}`,
  ),
  (l, r, x) => `select * from ${l} union all by name select ${x} as c from ${r}`,
  (l, r, x, y, z) => `select a, (select max(r.${x}) from ${r} r where r.${y} = l.${z}) as b, c from ${l} l`,
  (l, r, x, y) =>
    `select a, (select count(*) from ${r} where ${x} > 1) as b, (${y} in (from ${r} select ${y}))::int as c from ${l}`,
  (l, r, x, y) => `select * from ${l} l where not exists (select 1 from ${r} r where r.${x} = l.${y} + 2)`,
  (l, r, x, y, z) =>
    `select l.a, l.b, v as c from ${l} l, lateral (select r.${x} as v from ${r} r where r.${y} < l.${z} order by 1 limit 2)`,
  (l, r, x, y, z) => `select ${z} as a, u as b, 0 as c from ${l}, unnest([${x}, ${y}]) as t(u)`,
  (l, r, x, y) => `select unnest(range(${x} % 3)) as a, list_transform([1], e -> e + ${y})[1] as b, c from ${l}`,
  (l, r, x, y) => `select a, n as b, v as c from ${l} l, range(l.${x} % 3) as t(n), (values (l.${y}), (1)) as w(v)`,
  (l, r, x, y) =>
    `with named as (select * from ${l}) select l.a, r.${x} as b, r.c from named l join named r using (${y})`,
  (l, r, x, y, z) => `with recursive walk(a, b, c, depth) as (select ${x}, ${y}, ${z}, 0 from ${l}
     union select b, c, a, depth + 1 from walk where depth < 2) select a, b, c from walk`,
];

const INPUT_COLUMNS = ['p', 'q', 'r', 's', 't'];

function generatedModel(count) {
  let state = 7;
  const below = (limit) => (state = (state * 48271) % 2147483647) % limit;
  const shuffled = (items) =>
    items
      .map((item) => [below(1000), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  const tables = [];
  const relation = (depth) => {
    if (depth > 0) return `(select * from (${SHAPES[below(SHAPES.length)](...operands(depth - 1))}))`;
    if (tables.length > 0 && below(5) === 0) return `{{ table('t${below(Math.min(tables.length, SHAPES.length))}') }}`;
    const [a, b, c] = shuffled(INPUT_COLUMNS);
    return `(select ${a} as a, ${b} as b, ${c} as c from {{ source('${['one', 'two'][below(2)]}') }})`;
  };
  const operands = (depth) => [relation(depth), relation(depth), ...shuffled(['a', 'b', 'c'])];
  for (let index = 0; index < count; index++) {
    const sql = SHAPES[index % SHAPES.length](...operands(index < SHAPES.length ? 0 : 1));
    tables.push({ name: `t${index}`, kind: 'fact', grain: ['a'], columns: { a: 'int', b: 'int', c: 'int' }, sql });
  }
  const columns = Object.fromEntries(INPUT_COLUMNS.map((name) => [name, 'int']));
  return { name: 'generated', sources: ['one', 'two'].map((name) => ({ name, columns })), tables };
}

async function rowsOfTables(model, inputs) {
  const steps = Object.entries(inputs).map(([name, sql]) => ({ kind: 'cache', name: `source_${name}`, sql }));
  const tables = buildOrder(model);
  for (const table of tables) {
    const key = surrogateKeyOf(table);
    const identity = table.grain.map((name) => key?.identity?.[name] ?? name);
    const keyItem = key ? `, dense_rank() over (order by ${identity.join(', ')}) as ${key.column}` : '';
    const members = `(select *${keyItem} from (${renderSql(table.sql).text}))`;
    steps.push({ kind: 'cache', name: table.name, sql: finalSelect(table, members, fn) });
  }
  const results = await engine.run([...steps, ...tables.map(({ name }) => ({ kind: 'query', sql: `from "${name}"` }))]);
  return Object.fromEntries(tables.map(({ name }, index) => [name, results[index]]));
}

const valuesOf = ({ columns, rows }, wanted) =>
  rows.map((row) => JSON.stringify(wanted.map((name) => row[columns.indexOf(name)]))).sort();

/** Gives how many pairs of an input and an output column there are, how many lineage links, and how many changed. */
async function perturbEach(model, inputs) {
  const lineage = await modelLineage(engine, model);
  expect(
    Object.values(lineage)
      .flatMap(Object.values)
      .flatMap(({ unknown }) => unknown ?? []),
  ).toEqual([]);
  const graph = new LineageGraph([{ model, lineage }]);
  const before = await rowsOfTables(model, inputs);
  const counts = { pairs: 0, linked: 0, changed: 0 };
  for (const { name, columns } of model.sources)
    for (const column of Object.keys(columns)) {
      const moved = `select * replace (lead(${column}, 3) over () as ${column}) from (${inputs[name]})`;
      const after = await rowsOfTables(model, { ...inputs, [name]: moved });
      const reached = graph.downstream({ model: model.name, from: 'source', name, column });
      for (const table of model.tables) {
        const all = Object.keys(table.columns);
        const outside = all.filter(
          (own) => !reached.some((each) => each.from === 'table' && each.name === table.name && each.column === own),
        );
        const [was, is] = [before, after].map((rows) => (wanted) => valuesOf(rows[table.name], wanted).join());
        if (outside.length > 0 && was(outside) !== is(outside))
          throw new Error(`${name}.${column} changed one of ${outside} in:\n${renderSql(table.sql).text}`);
        counts.pairs += all.length;
        counts.linked += all.length - outside.length;
        counts.changed += all.filter((own) => was([own]) !== is([own])).length;
      }
    }
  return counts;
}

test('generated SQL', async () => {
  const rows = (seed) =>
    `select ${INPUT_COLUMNS.map((name) => `(hash(n, '${name}${seed}') % 5)::int as ${name}`)} from range(12) as t(n)`;
  const model = await completeModel(generatedModel(SHAPES.length * Number(process.env.LINEAGE_ROUNDS ?? 2)));
  const { pairs, linked, changed } = await perturbEach(model, { one: rows(1), two: rows(2) });
  expect(linked / pairs).toBeLessThan(0.5);
  expect(changed / linked).toBeGreaterThan(0.5);
}, 120_000);

test('a built-in model', async () => {
  const model = await completeModel(builtInModels.find(({ name }) => name.startsWith('war')));
  const sample = model.sample({ size: 60, seed: 1 });
  const inputs = {};
  for (const { name, columns } of model.sources) {
    const sql = Object.entries(sample).find(([folder]) => folder.split('/')[0] === name)[1];
    const [{ columns: found }] = await engine.run([{ kind: 'query', sql: `from (${sql}) limit 0` }]);
    const items = Object.entries(columns).map(([column, { type, aliases = [], prefix }]) => {
      const given = found.find((each) => [column, ...aliases].map(foldName).includes(foldName(each)));
      const value = given === undefined ? 'null' : prefix ? `replace("${given}"::text, '${prefix}', '')` : `"${given}"`;
      return `${fn.tryCast(value, type)} as ${column}`;
    });
    inputs[name] = `select ${items.join(', ')} from (${sql})`;
  }
  const { pairs, linked, changed } = await perturbEach(model, inputs);
  expect(linked / pairs).toBeLessThan(0.5);
  expect(changed / linked).toBeGreaterThan(0.1);
}, 120_000);

test.each([
  ['select p as a from one where q > 0', 'p= q~'],
  ['select case when q > 0 then p end as a from one', 'p q'],
  ['select sum(p) filter (q > 0) as a, max(s) from one group by r', 'p q~ r~'],
  ['select lag(p) over (partition by q order by r) as a, s from one', 'p q~ r~'],
  ['select p as a, (select max(s) from one i where i.q = o.r) from one o', 'p='],
  ['select (select max(s) from one i where i.q = o.r) as a, p from one o', 'q~ r~ s'],
  ['select p as a from one union all select q from one', 'p= q='],
  ['select p as a from one except select q from one', 'p= q~'],
  ['select p as a from one union all select 0', 'p'],
  ['select u as a, r from one, unnest([p, q]) t(u)', 'p q'],
  ['select count(*) as a, max(p) from one', ''],
])('%s: untouched (=), computed, or indirect (~)', async (text, expected) => {
  const sql = ({ source }) => text.replaceAll('from one', `from ${source('one')}`);
  const sources = [{ name: 'one', columns: Object.fromEntries(INPUT_COLUMNS.map((name) => [name, { type: 'int' }])) }];
  const { t } = await modelLineage(engine, {
    sources,
    tables: [{ name: 't', grain: [], columns: { a: { type: 'int' } }, sql }],
  });
  const marks = t.a.inputs.map(
    ({ column, kind, isUntouched }) => column + (isUntouched ? '=' : kind === 'direct' ? '' : '~'),
  );
  expect(marks.sort().join(' ')).toBe(expected);
});
