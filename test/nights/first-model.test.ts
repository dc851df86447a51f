import path from 'node:path';
import { cliIn } from '../support/cli';
import { tempFolder, writeFile } from '../support/files';

test('init reads titles, totals, ledgers and feeds as their writers meant them', async () => {
  const folder = tempFolder();
  const put = (file, ...lines) => writeFile(path.join(folder, 'trusted', file), `${lines.join('\n')}\n`);
  const at = (hour) => `2026-01-01 1${hour}:00:00`;
  put('ledger.csv', 'id,operation,at', `1,credit,${at(0)}`, `1,debit,${at(1)}`, `2,deposit,${at(2)}`);
  put('letters.csv', 'id,op,at', `1,C,${at(0)}`, `1,D,${at(1)}`, `2,D,${at(2)}`);
  put('dms/LOAD00000001.csv', 'at,id,v', `${at(0)},1,a`, `${at(0)},2,a`, `${at(0)},3,a`);
  put('dms/20260101-120000000.csv', 'Op,at,id,v', `U,${at(1)},1,b`, `D,${at(2)},2,`);
  put(
    'titled.csv',
    'Sales,,',
    '',
    'id,day,amount',
    '1,2026/01/25,"1,234.50"',
    '2,2026/01/26,2.00',
    'Total,,"1,236.50"',
  );
  put('bare.csv', 'Sales of May', 'id;name;amount', '1;a;1,50', '2;b;2,00', ';;3,50');
  put('firms.csv', 'name,country,staff', 'Shell,UK,5', 'BP,UK,4', 'Total,FR,7');
  put('budget.xlsx', 'PK');

  const cli = cliIn(folder);
  const { stderr } = await cli('init', '--from', 'trusted', '--name', 'm');
  expect(stderr).toMatch(/titled: .*taken for a total[^]*budget\.xlsx is left out/);
  const { tables, warnings } = await cli.json('run', 'm', '--preview', '--json');
  const rows = Object.entries(tables).map(([name, table]) => [name.split('_')[1], table.rows]);
  expect(Object.fromEntries(rows)).toEqual({ ledger: 3, letters: 3, dms: 2, titled: 2, bare: 2, firms: 3 });
  expect(warnings.filter((warning) => !warning.includes('dms'))).toEqual([]);
  expect(await cli.json('query', 'm', 'from dim_titled where id = 1', '--preview', '--format', 'json')).toEqual([
    { id: 1, day: '2026-01-25', amount: 1234.5 },
  ]);
});
