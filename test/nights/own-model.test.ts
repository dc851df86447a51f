import { readFileSync } from 'node:fs';
import path from 'node:path';
import { cliIn } from '../support/cli';
import { tempFolder, writeFile } from '../support/files';

const folder = tempFolder();
const cli = cliIn(folder);
const edit = (file, from, to) =>
  writeFile(path.join(folder, file), readFileSync(path.join(folder, file), 'utf8').replace(from, to));

test('init writes a project that runs with no flags, and never overwrites one', async () => {
  expect((await cli('init')).code).toBe(0);
  expect((await cli.json('run', 'shop', '--json')).tables.fato_venda.rows).toBe(998);
  expect((await cli('ask', 'shop')).stdout).toMatch(
    /Which categories sell the most\?[^]*Música[^]*Rests on 500 orders/,
  );
  expect((await cli.json('ask', 'shop', '1', '--format', 'json'))[0].rows).toHaveLength(4);
  expect(await cli('ask', 'shop', 'by-categry')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "by-category"?'),
  });
  expect(await cli('init')).toMatchObject({ code: 2, stderr: expect.stringContaining('Nothing was written') });
});

test('a further night of the sample brings a late line and a move', async () => {
  const ask = async (sql) => (await cli.json('query', 'shop', sql, '--format', 'json')).map(Object.values);
  const facts = `
    select
      (select count(*) from fato_venda where data = date '2025-01-03')::int as lines,
      (select count(*) from dim_cliente where id_cliente = 3)::int as versions,
      (select count(distinct sk_cliente) from fato_venda inner join dim_cliente using (sk_cliente) where id_cliente = 3)::int as used`;
  expect(await ask(facts)).toEqual([[249, 1, 1]]);
  expect((await cli('sample', 'shop', '--add-night')).code).toBe(0);
  expect((await cli.json('run', 'shop', '--json')).tables.fato_venda.rows).toBe(1248);
  expect(await ask(facts)).toEqual([[250, 2, 2]]);
});

test('a new table builds alone', async () => {
  writeFile(
    path.join(folder, 'shop/fato_ano.sql'),
    "select ano, sum(valor) as valor from {{ table('fato_venda') }} group by ano",
  );
  edit(
    'shop/index.ts',
    'fatoVenda],',
    "fatoVenda, { name: 'fato_ano', kind: 'fact', grain: ['ano'] }], sqlBeside: import.meta.url,",
  );
  expect((await cli('validate', 'shop')).stdout).toContain('shop is ready to run');
  const { steps } = await cli.json('run', 'shop', '--json');
  expect(steps.filter((step) => /^(dim|fato)_/.test(step.name)).map((step) => step.state)).toEqual([
    'kept',
    'kept',
    'kept',
    'done',
  ]);
});

test('a typo in a column names the model, the table and the column', async () => {
  edit('shop/dim-cliente.ts', 'nome, cidade,', 'nome, cidde as cidade,');
  for (const command of ['validate', 'run']) {
    expect(await cli(command, 'shop')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/Model shop[^]*table dim_cliente: .*"cidde"/),
    });
  }
});
