import path from 'node:path';
import { writeFirstModel } from '../../operations/first-model';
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

test('init finds the table behind a change feed', async () => {
  const folder = tempFolder();
  const put = (file, lines) => writeFile(path.join(folder, 'trusted', file), `${lines.join('\n')}\n`);
  const row = (box, slot, label) => ({ box, slot, label, packed_on: 20_000 + slot });
  const changes = [
    ['r', row(1, 1, 'a')],
    ['r', row(1, 2, 'b')],
    ['c', row(2, 1, 'c')],
    ['u', row(1, 1, 'd')],
    ['d', { box: 1, slot: 2, label: '', packed_on: null }],
  ];
  const envelopes = changes.map(([op, image], lsn) => ({
    before: op === 'd' ? image : null,
    after: op === 'd' ? null : image,
    source: { connector: 'postgresql', ts_ms: 1_767_000_000_000 + lsn, lsn, sequence: `["${lsn}","${lsn}"]` },
    op,
  }));
  const fields = [
    { field: 'box', type: 'int32' },
    { field: 'slot', type: 'int32' },
    { field: 'label', type: 'string' },
    { field: 'packed_on', type: 'int32', name: 'io.debezium.time.Date' },
  ];
  const schema = { type: 'struct', fields: ['before', 'after'].map((field) => ({ field, type: 'struct', fields })) };
  const forms = {
    bare: [...envelopes, null],
    wrapped: envelopes.map((payload) => ({ schema, payload })),
    flat: changes.map(([op, image], lsn) => ({
      ...image,
      __op: op,
      __lsn: lsn,
      __source_ts_ms: 1_767_000_000_000 + lsn,
    })),
  };
  for (const [name, events] of Object.entries(forms))
    put(
      `${name}/dt=2026-01-01/boxes+0+0000000000.json`,
      events.map((event) => JSON.stringify(event)),
    );
  put('dms/LOAD00000001.csv', ['1,1,a', '1,2,b']);
  put('dms/20260101-120000000.csv', ['I,2,1,c', 'U,1,1,d', 'D,1,2,']);

  const cli = cliIn(folder);
  const { stdout } = await cli('init', '--from', 'trusted', '--name', 'm');
  expect(stdout.match(/box, slot +debezium/g)).toHaveLength(3);
  await cli.json('run', 'm', '--preview', '--json');
  const rowsOf = (name) => cli.json('query', 'm', `from dim_${name} order by all`, '--preview', '--format', 'json');
  for (const name of Object.keys(forms))
    expect(await rowsOf(name)).toEqual([
      { box: 1, slot: 1, label: 'd', packed_on: '2024-10-05' },
      { box: 2, slot: 1, label: 'c', packed_on: '2024-10-05' },
    ]);
  expect((await rowsOf('dms')).map(Object.values)).toEqual([
    [1, 1, 'd'],
    [2, 1, 'c'],
  ]);
});

test('init loses no source or column whose numbered name is taken too', async () => {
  const folder = tempFolder();
  const put = (file, text) => writeFile(path.join(folder, 'trusted', file), text);
  put('A_3.csv', 'x_3,x,xж\n1,2,3\n');
  put('a.csv', 'id,n\n1,2\n');
  put('a.json', '{"id": 1, "n": 2}\n');
  const { sources } = await writeFirstModel('m', path.join(folder, 'trusted'), path.join(folder, 'project'));
  const widths = sources.map(({ location, source }) => [path.basename(location), Object.keys(source.columns).length]);
  expect(Object.fromEntries(widths)).toEqual({ 'A_3.csv': 3, 'a.csv': 2, 'a.json': 2 });
});
