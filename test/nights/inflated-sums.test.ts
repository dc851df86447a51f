// Joins along the foreign keys of built-in models, with each verdict held to the tables that their samples give.
import { isNumeric, parseType } from '../../modeling/column-types';
import { foreignKeysOf, publishedTables } from '../../modeling/plan';
import { builtInModels } from '../../models';
import { inflatedSumNotices } from '../../tables/repeats/inflated-sums';
import { useDirect } from '../support/direct';
import { tempFolder, writeSample } from '../support/files';

const direct = useDirect();

/** A measure of each fact, over each chain of one or two joins, with and without a group by the last table's grain. */
function casesOf(model) {
  const tables = publishedTables(model);
  const named = (name) => tables.find((table) => table.name === name);
  const edges = tables.flatMap((table) =>
    foreignKeysOf(table)
      .filter(({ column }) => !table.columns[column].type.startsWith('array'))
      .flatMap(({ column, table: other, target }) => {
        const on = `${table.name}.${column} = ${other}.${target}`;
        return [
          { from: table.name, to: other, on },
          { from: other, to: table.name, on },
        ];
      }),
  );
  return tables
    .filter(({ kind }) => kind === 'fact')
    .flatMap(({ name, columns, grain }) => {
      const measure = Object.keys(columns).findLast((column) => isNumeric(parseType(columns[column].type)));
      const first = edges.filter(({ from }) => from === name);
      const chains = first.flatMap((edge) => [
        [edge],
        ...edges
          .filter(({ from, to }) => [name, edge.to].includes(from) && ![name, edge.to].includes(to))
          .filter(({ from, to }) => from !== name || to > edge.to)
          .map((next) => [edge, next]),
      ]);
      return chains.flatMap((chain) => {
        const rows = `from ${name} ${chain.map(({ to, on }) => `join ${to} on ${on}`).join(' ')}`;
        const last = named(chain.at(-1).to);
        const row = `row(${grain.map((column) => `${name}.${column}`).join(', ')})`;
        return ['', ` group by ${last.grain.map((column) => `${last.name}.${column}`).join(', ')}`].map((groups) => ({
          sql: `select sum(${name}.${measure}) ${rows}${groups}`,
          truth: `exists (select 1 ${rows}${groups} having count(*) > count(distinct ${row}))`,
        }));
      });
    });
}

test.each([
  { name: 'horror', queries: 26, warned: 3, idle: 0 },
  { name: 'crime-war', queries: 36, warned: 18, idle: 6 },
])('$name: a sum is warned of where its rows can repeat', async ({ name, queries, warned, idle }) => {
  const model = builtInModels.find((each) => each.name === name);
  const request = { trusted: await writeSample(model, 60), refined: tempFolder() };
  expect(await direct.run(model, request)).toMatchObject({ status: 'published', warnings: [] });

  const cases = casesOf(model);
  const truths = cases.map(({ truth }, index) => `${truth} as q${index}`);
  const [inflated] = await direct.query(model, request, `select ${truths.join(', ')}`);
  const questions = cases.map(({ sql }, index) => ({ name: `q${index}`, sql, coverage: { sql: 'select 1' } }));
  const notices = await direct.open(model, request, ({ duckdb }) =>
    inflatedSumNotices(duckdb, { ...model, questions }),
  );
  const isWarned = ({ name }) => notices.some(({ message }) => message.startsWith(`In question ${name},`));
  const misses = questions.filter((each) => inflated[each.name] && !isWarned(each));
  const unproven = questions.filter((each) => !inflated[each.name] && isWarned(each));
  expect([cases.length, notices.length, misses, unproven.length]).toEqual([queries, warned, [], idle]);
  if (idle === 0) return;
  // The sample gives no film a second company, though the bridge allows it.
  const bridge = 'fato_filmes_has_dim_empresas';
  expect(unproven.filter(({ sql }) => !sql.includes(bridge))).toEqual([]);
  const sql = `select count(*) = count(distinct fato_filmes_id_filme) as is_single from ${bridge}`;
  expect(await direct.query(model, request, sql)).toEqual([{ is_single: true }]);
});
