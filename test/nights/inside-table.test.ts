import { readdirSync } from 'node:fs';
import path from 'node:path';
import { cliIn } from '../support/cli';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile, writeParquet } from '../support/files';
import { lakeOf, says } from '../support/nights';
import { readRows } from '../support/read-source';
import { usePython } from '../support/table-writers';

const python = usePython();
const direct = useDirect();
const lake = tempFolder();
const [delta, iceberg] = ['sales', 'stock'].map((name) => path.join(lake, name));
const idsAt = async (location, options) =>
  (await readRows({ name: 't', columns: { id: { type: 'bigint' } }, ...options }, location)).rows.map(({ id }) => id);

beforeAll(() =>
  python(`
    write_deltalake('${delta}', pa.table({'id': [1, 2, 3, 4], 'uf': ['a', 'a', 'b', 'c']}), partition_by=['uf'])
    DeltaTable('${delta}').delete('id in (2, 4)')
    table = iceberg('${iceberg}', pa.schema([('id', pa.int64())]))
    append(table, (1,), (2,), (3,))
    table.delete('id = 2')`),
);

test('a source inside a table has only the rows that the table has there', async () => {
  expect(await idsAt(`${delta}/uf=a`)).toEqual([1]);
  expect(await idsAt(`${delta}/uf=b/${readdirSync(`${delta}/uf=b`)[0]}`)).toEqual([3]);
  expect(await idsAt(`${iceberg}/data`)).toEqual([1, 3]);
  await expect(idsAt(`${delta}/uf=c`)).rejects.toThrow(/inside the Delta table \S+sales, and none of its files/);
});

test('with options about files, it is read as those plain files that the table holds', async () => {
  writeFile(`${delta}/uf=a/_SUCCESS`, '');
  const columns = { id: { type: 'bigint' }, file: { type: 'string', from: 'file' } };
  for (const options of [{ files: '*.parquet' }, { marker: '_SUCCESS' }, { retain: true }, { columns }])
    expect(await idsAt(`${delta}/uf=a`, options)).toEqual([1]);
  expect(await idsAt(`${iceberg}/data`, { columns })).toEqual([1, 3]);
});

test('retain keeps a partition that the table dropped, and is refused once a file is written again', async () => {
  const columns = { id: { type: 'bigint' } };
  const all = { name: 'ids', kind: 'fact', grain: ['id'], columns, sql: ({ source }) => `from ${source('data')}` };
  const own = lakeOf(direct, { name: 'm', sources: [{ name: 'data', retain: true, columns }], tables: [all] });
  // The source's folder is the table's one top partition.
  const table = tempFolder();
  const rows = "pa.table({'id': [1, 2, 3], 'top': ['x'] * 3, 'uf': ['a', 'a', 'b']})";
  await python(`write_deltalake('${table}', ${rows}, partition_by=['top', 'uf'])`);
  const night = { sources: { data: `${table}/top=x` } };
  await own.publish(night);
  await python(`DeltaTable('${table}').delete("uf = 'b'")`);
  await own.publish(night);
  expect(await own.rows('select id from ids order by id')).toEqual(['1', '2', '3']);
  await python(`DeltaTable('${table}').delete('id = 2')`);
  expect(await own.refusal(night)).toEqual(says('retain would bring back'));
});

test('files that only lie near a table are read as they are', async () => {
  const other = tempFolder();
  writeFile(`${other}/metadata/orders.metadata.json`, '{}');
  for (const folder of [`${other}/orders`, `${iceberg}/exports`, `${delta}/_change_data`]) {
    await writeParquet(`${folder}/part.parquet`, [{ id: 7 }]);
    expect(await idsAt(folder)).toEqual([7]);
  }
});

test("init reads a table's own folder as one source", async () => {
  const cli = cliIn(tempFolder());
  await cli('init', '--from', delta, '--name', 'm');
  const { tables } = await cli.json('run', 'm', '--preview', '--json');
  expect(Object.entries(tables).map(([name, { rows }]) => [name.split('_')[1], rows])).toEqual([['sales', 2]]);
  for (const [from, row] of [
    [iceberg, /stock\W+2\W/],
    [`${iceberg}/data`, /data\W+2\W/],
  ])
    expect((await cliIn(tempFolder())('init', '--from', from, '--name', 'm')).stdout).toMatch(row);
});
