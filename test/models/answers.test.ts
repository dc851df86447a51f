import { DuckDBInstance } from '@duckdb/node-api';
import { toResultSet } from '../../engines/duckdb/cells';
import { answerQuestion } from '../../queries/answers';
import { answerTable, unknownBasis } from '../../report/answer-table';

const SALES = `with vendas(semana, valor) as (values ('w10', 2669615403.00), ('w10', null), ('w2', 20.00), ('w2', null), ('w2', null))`;

async function ask(select, chart = {}) {
  const connection = await (await DuckDBInstance.create()).connect();
  const queries = { query: async (sql) => toResultSet(await connection.runAndReadAll(sql)) };
  const question = { name: 'q', sql: `${SALES} ${select}`, coverage: { sql: 'select 5', unit: 'sales' } };
  return answerQuestion(
    queries,
    { ...question, chart: { kind: 'bar', x: 'semana', y: { total: 'Total' }, ...chart } },
    '',
  );
}

test('a plain aggregate gets its rows counted, its digits grouped, its places kept, and its labels in natural order', async () => {
  const answer = await ask(
    'select semana, round(sum(valor), 2) as total -- from\n from vendas group by semana order by 1',
  );
  expect(answer.result.columns).toEqual(['semana', 'total']);
  expect(answerTable(answer)).toEqual({
    columns: ['semana', 'total', 'rows behind it'],
    rows: [
      ['w2', '20.00', '1 of 3'],
      ['w10', '2,669,615,403.00', '1 of 2'],
    ],
  });
});

test('a count is shown as a part of all rows, and a ranking keeps its order', async () => {
  const answer = await ask('select semana, count(*) as total from vendas group by semana order by total');
  expect(answerTable(answer).rows).toEqual([
    ['w10', '2', '2 of 5'],
    ['w2', '3', '3 of 5'],
  ]);
});

test('where the basis cannot be known, the answer says so until it is declared', async () => {
  const select =
    'select semana, max(valor) - min(valor) as total, count(valor) n, count(*) todas from vendas group by 1 order by 1';
  expect(unknownBasis(await ask(select))).toContain('is not known');
  const declared = await ask(select, { restsOn: { total: { count: 'n', of: 'todas' } } });
  expect([unknownBasis(declared), answerTable(declared).rows[0]]).toEqual([undefined, ['w2', '0.00', '1 of 3']]);
  await expect(ask(select, { restsOn: { total: { count: 'n', of: 'toda' } } })).rejects.toThrow(
    'Did you mean "todas"?',
  );
});
