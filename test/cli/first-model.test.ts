import { readFileSync } from 'node:fs';
import path from 'node:path';
import { cliIn } from '../support/cli';
import { ROOT, tempFolder, writeFile, writeParquet } from '../support/files';

test('init --from writes a project that runs unedited, and its preview can be queried', async () => {
  const folder = tempFolder();
  const put = (file, ...lines) => writeFile(path.join(folder, 'trusted', file), `${lines.join('\n')}\n`);
  const people = [
    'Código Cliente;Nome;CEP;Saldo;Desde;Order',
    '1;Ana;01310;1.234,50;25/03/2024;a',
    '2;Bia;20040;7,00;01/02/2024;b',
  ];
  put('Clientes/dt=2026-01-01/a.csv', ...people);
  put('Clientes/dt=2026-01-02/a.csv', ...people, '3;Caio;NA;NA;;c');
  for (const day of [1, 2]) put(`lojas/2026-01-0${day}/a.csv`, 'loja_id,vendido', `1,${day}.5`, `2,${day + 5}.5`);
  put(
    'feed/a.csv',
    'Op,id,at,v',
    'I,1,2026-01-01 10:00:00,a',
    'I,2,2026-01-01 10:00:00,a',
    'D,1,2026-01-01 11:00:00,a',
  );
  put("it's clicks.csv", 'page,day', 'a,01/02/2024', 'a,01/02/2024');
  put('api/p.json', JSON.stringify({ page: 1, results: [{ id: 1, homeAddress: { zipCode: '01', n: 2 } }] }));
  put('vazio.jsonl', '{"n": 1, "lista": []}', '{"n": 1, "lista": []}');
  put('broken/a.parquet', 'no');
  put('README.md', 'notes');
  await writeParquet(
    path.join(folder, 'trusted/itens/a.parquet'),
    "select range // 2 as pedido_id, range % 2 as linha, map {'a': 1} as m from range(4)",
  );

  const cli = cliIn(folder, { npm_command: 'test', REFINERY_COMMAND: '' });
  const { code, stdout, stderr } = await cli('init', '--from', 'trusted', '--name', 'loja');
  expect([code, stderr]).toEqual([0, expect.stringMatching(/day stays text.*two ways[^]*broken is left out/)]);
  expect(stdout).toMatch(/client\.js run loja --preview/);
  const model = readFileSync(path.join(folder, 'loja/index.ts'), 'utf8');
  expect(model.match(/^ +(?:key|arrives): .*/gm).map((line) => line.trim())).toEqual([
    "key: ['codigo_cliente'],",
    "arrives: 'snapshots',",
    "key: ['id'],",
    "key: ['id'],",
    `arrives: { changes: { order: ['at'], deleted: "lower(op) in ('d', 'delete')" } },`,
    "key: ['pedido_id', 'linha'],",
  ]);

  expect(model).toContain("grain: ['loja_id', 'refinery_entrega']");

  const { status, tables } = await cli.json('run', 'loja', '--preview', '--json');
  expect([status, Object.fromEntries(Object.entries(tables).map(([name, { rows }]) => [name, rows]))]).toEqual([
    'previewed',
    { dim_clientes: 3, dim_api: 1, dim_feed: 1, fato_it_s_clicks: 1, fato_itens: 4, fato_lojas: 4, fato_vazio: 1 },
  ]);
  const sql = 'select * exclude (dt) from dim_clientes, (select home_address from dim_api) where codigo_cliente = 1';
  expect(await cli.json('query', 'loja', sql, '--preview', '--format', 'json')).toEqual([
    {
      codigo_cliente: 1,
      nome: 'Ana',
      cep: '01310',
      saldo: 1234.5,
      desde: '2024-03-25',
      order: 'a',
      home_address: { zip_code: '01', n: 2 },
    },
  ]);
  expect((await cli('query', 'loja', sql)).stderr).toContain('No release of loja is published');
});

test("the guide's star builds", async () => {
  const folder = tempFolder();
  const put = (file, ...lines) => writeFile(path.join(folder, file), `${lines.join('\n')}\n`);
  put('trusted/airlines.csv', 'carrier,name', 'AA,A', 'BB,B');
  put('trusted/airports.csv', 'faa,name', 'JFK,J', 'LGA,L');
  put(
    'trusted/flights.csv',
    'year,month,day,carrier,flight,origin,dest,dep_delay,distance',
    '2013,1,1,AA,1,JFK,X,1001,9',
    '2013,1,2,BB,1,LGA,X,NA,9',
  );
  const cli = cliIn(folder);
  await cli('init', '--from', 'trusted', '--name', 'nyc');
  const guide = readFileSync(path.join(ROOT, 'docs/reference/writing-a-model.md'), 'utf8');
  const written = readFileSync(path.join(folder, 'nyc/index.ts'), 'utf8').replace('defineModel', 'defineCalendar, $&');
  put('nyc/index.ts', written.replace(/tables: \[[^]*/, `${/```ts\n(tables: \[[^]*?)```/.exec(guide)[1]}});`));
  put('nyc/fato_flights.sql', /```sql\n([^]*?)```/.exec(guide)[1]);
  expect(await cli.json('run', 'nyc', '--only', 'fato_flights', '--json')).toMatchObject({
    tables: { dim_data: { rows: 365 }, dim_airlines: { newKeys: 2 }, fato_flights: { rows: 2 } },
    warnings: ['A check warns: fato_flights, dep_delay is at most 1000: 1 failing row.'],
  });
});
