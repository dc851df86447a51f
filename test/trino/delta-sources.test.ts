import { rmSync } from 'node:fs';
import path from 'node:path';
import { uniqueName, useAws } from '../support/aws';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { columnsOf } from '../support/nights';
import { readRows } from '../support/read-source';
import { copyingLake, usePython } from '../support/table-writers';

jest.setTimeout(600_000);
const aws = useAws();
const direct = useDirect();
const python = usePython();

const SCAN = 'DeltaTable(d).to_pyarrow_table()';
const ID = { name: 't', columns: columnsOf({ id: 'int' }) };
const inLog = (folder, version, ending = 'json') =>
  path.join(folder, '_delta_log', `${String(version).padStart(20, '0')}.${ending}`);

/** A table with the row 1, whose folder Python knows as `d`. */
async function smallTable() {
  const folder = tempFolder();
  await python(`d = '${folder}'; write_deltalake(d, pa.table({'id': [1]}))`);
  return folder;
}

test('nights of appends, updates, a new column, a compaction, checkpoints and a cleaned log', async () => {
  const folder = tempFolder();
  await python(`
    d = '${folder}'
    def write(*rows, **more):
        rows = [{'id': id, 'p': p, 'v': id * 10, **more} for id, p in rows]
        write_deltalake(d, pa.Table.from_pylist(rows), mode='append', partition_by=['p'], schema_mode='merge')`);
  const lake = copyingLake(
    direct,
    folder,
    { id: 'int', p: 'string', v: 'int', nota: { type: 'string', mayBeAbsent: true } },
    { source: { key: ['id'] }, table: { partitionBy: ['p'], incremental: true } },
  );
  const night = async (code) => {
    await python(code);
    const result = await lake.equals(python, SCAN);
    return [result.read.length, lake.written(result, 'copia')];
  };
  await python(`write((1, 'x'), (2, 'x'), (3, 'ação/50% a+b=c:%20'), (4, None))`);
  expect((await lake.tonight()).read).toHaveLength(3);
  await night(`write((5, 'x'), (6, 'y'), nota='nova')`);
  expect(await night(`DeltaTable(d).update({'v': '-1'}, predicate='id = 1'); DeltaTable(d).delete('id = 3')`)).toEqual([
    1,
    ['x'],
  ]);
  expect(await night('DeltaTable(d).optimize.compact()')).toEqual([1, []]);

  const version = await python('DeltaTable(d).create_checkpoint(); result = DeltaTable(d).version()');
  for (let early = 0; early < version; early++) rmSync(inLog(folder, early));
  expect((await lake.run()).status).toBe('unchanged');
  await python(`
    whole = '${inLog(folder, version, 'checkpoint.parquet')}'
    actions = pq.read_table(whole)
    for part, rows in enumerate([actions[:3], actions[3:]]):
        pq.write_table(rows, whole.replace('.parquet', f'.{part + 1:010}.{2:010}.parquet'))
    os.remove(whole); os.remove(d + '/_delta_log/_last_checkpoint')`);
  expect(await night(`write((7, 'z')); DeltaTable(d).delete('id = 6')`)).toEqual([1, ['z']]);

  // A checkpoint that is still being written does not count.
  writeFile(inLog(folder, version + 2, 'checkpoint.0000000001.0000000002.parquet'), '');
  expect((await lake.run()).status).toBe('unchanged');
  rmSync(inLog(folder, version + 1));
  expect(await lake.refusal()).toMatch(`lacks version ${version + 1}`);
});

test('partition values keep their types, from a checkpoint too, on S3 and through Glue', async () => {
  const folder = tempFolder();
  await python(`
    d = '${folder}'
    moment = datetime(1969, 12, 31, 23, 59, 59, 123456)
    values = {'texto': 'a b/%2F', 'dia': date(2024, 2, 1), 'instante': moment.replace(tzinfo=timezone.utc), 'relogio': moment, 'valor': Decimal('1.234'), 'n': 2**53 + 1, 'sim': True}
    write_deltalake(d, pa.Table.from_pylist([{'id': 1, **values}, {'id': 2}]), partition_by=list(values))
    DeltaTable(d).create_checkpoint()`);
  const [location, DatabaseName] = [`${await aws.bucket()}/t`, uniqueName('db_')];
  await aws.upload(folder, location);
  await aws.glue.createDatabase({ DatabaseInput: { Name: DatabaseName } });
  const register = (Name, Parameters, StorageDescriptor) =>
    aws.glue.createTable({ DatabaseName, TableInput: { Name, Parameters, StorageDescriptor } });
  await register(
    'spark',
    { 'spark.sql.sources.provider': 'delta' },
    { Location: `${location}-__PLACEHOLDER__`, SerdeInfo: { Parameters: { path: location } } },
  );
  await register('plain', {}, { Location: location });

  const times = { dia: 'date', instante: 'timestamp', relogio: 'timestamp' };
  const types = { id: 'int', texto: 'string', ...times, valor: 'decimal(9,3)', n: 'bigint', sim: 'boolean' };
  const lake = copyingLake(direct, `glue://${DatabaseName}/spark`, types, { source: { decimalMark: 'comma' } });
  await lake.equals(python, SCAN);
  const { rows } = await readRows({ ...lake.model.sources[0], timeZone: 'America/Sao_Paulo' }, location);
  // delta-rs names no zone in a partition's time.
  expect(rows[0]).toMatchObject({ instante: '1970-01-01 02:59:59.123456', relogio: '1970-01-01 02:59:59.123456' });
  await expect(readRows(ID, `glue://${DatabaseName}/plain`)).rejects.toThrow('is registered as plain files');
});

const commit = (action) => (folder) => writeFile(inLog(folder, 1), JSON.stringify(action));

test.each([
  ['reader feature catalogManaged', commit({ protocol: { minReaderVersion: 3, readerFeatures: ['catalogManaged'] } })],
  ['reader version 4', commit({ protocol: { minReaderVersion: 4 } })],
  ['is not readable Delta metadata: add.path', commit({ add: {} })],
  ['belongs to the table, and is not there', commit({ add: { path: 'vacuumed.parquet' } })],
  ['has a file at gs://b/x', commit({ add: { path: 'gs://b/x' } })],
  ['checkpoint.parquet is not readable Parquet', (folder) => writeFile(inLog(folder, 0, 'checkpoint.parquet'), 'cut')],
  ['both Delta and Iceberg', (folder) => writeFile(path.join(folder, 'metadata/v1.metadata.json'), '{}')],
  [
    'its log has no protocol or no schema',
    (folder) => {
      rmSync(inLog(folder, 0));
      writeFile(inLog(folder, 0, 'checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json'), '{}');
    },
  ],
])('a table is refused with "%s"', async (message, spoil) => {
  const folder = await smallTable();
  await spoil(folder);
  await expect(readRows(ID, folder)).rejects.toThrow(message);
});
