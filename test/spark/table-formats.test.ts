import { execFile } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { deltaClassPath, icebergClassPath, sparkTools } from '../services/spark-tools';
import { useDirect } from '../support/direct';
import { modelOver, numbers, partitioned } from '../support/every-type';
import { tempFolder, writeLake } from '../support/files';
import { columnsOf } from '../support/nights';
import { copyingLake, usePython } from '../support/table-writers';
import { SMALL_SPARK, useInstalledSpark } from './cluster';

jest.setTimeout(900_000);
beforeAll(useInstalledSpark);
const direct = useDirect({ sparkConf: SMALL_SPARK });
const python = usePython();

test("Spark reads a table's renamed columns, partition values and position deletes", async () => {
  const folder = tempFolder();
  await python(`
    t = iceberg('${folder}', pa.schema({'id': pa.int32(), 'old': pa.string(), 'p': pa.string(), 'hora': pa.timestamp('us')}))
    commit_file(t, 'a.parquet', pa.Table.from_pylist([{'id': id, 'old': 'a'} for id in [1, 2]], t.schema().as_arrow()))
    delete_positions(t, 'deletes.parquet', ('a.parquet', 0))
    t.update_spec().add_identity('p').add_identity('hora').commit()
    append(t, [3, 'b', 'é/50% x', datetime(2024, 1, 2)], [4, 'b', 'y', None])
    rows = pa.table({'id': [5], 'old': ['c']}, pa.schema(list(t.schema().as_arrow())[:2]))
    commit_file(t, 'c.parquet', rows, partition=['z', -1])
    t.update_schema().rename_column('old', 'novo').commit()`);
  const lake = copyingLake(direct, folder, { id: 'int', novo: 'string', p: 'string', hora: 'timestamp' });
  const result = await lake.equals(python, 't.scan().to_arrow()', { engine: 'spark', sparkMaster: 'local[1]' });
  expect([lake.manifest(result).engine, result.sources.t.kept]).toEqual(['spark', 4]);
});

test('PyIceberg reads what Spark wrote, by field id or, with an array, by name', async () => {
  const timed = (name, more) => ({
    ...partitioned(name, 2, { p: ['int', 'n'] }),
    columns: columnsOf({ n: 'int', p: 'int', hora: 'timestamp', ...more }),
    sql: ({ source, fn }) =>
      `select n, n as p, timestamp '2024-01-02 03:04:05' as hora ${more ? `, ${fn.array(['n'])} as lista` : ''} from ${source('numeros')}`,
  });
  const { error, tables } = await direct.run(modelOver(timed('plana'), timed('com_lista', { lista: 'array<int>' })), {
    trusted: await writeLake(numbers(1, 2)),
    refined: tempFolder(),
    tableFormat: 'iceberg',
    engine: 'spark',
    sparkMaster: 'local[1]',
  });
  expect(error).toBeUndefined();
  const read = (name) =>
    python(`
      from pyiceberg.table import StaticTable
      rows = StaticTable.from_metadata('${tables[name].metadata}').scan('n = 1').to_arrow().to_pylist()
      result = [[str(value) for value in row.values()] for row in rows]`);
  expect(await read('plana')).toEqual([['1', '1', '2024-01-02 03:04:05']]);
  expect(await read('com_lista')).toEqual([['1', '1', '2024-01-02 03:04:05', '[1]']]);
});

test('nights of the Delta and Iceberg tables that Spark writes give its rows, from the files that changed', async () => {
  const [tools, work] = [await sparkTools(), tempFolder()];
  const conf = Object.entries({
    ...SMALL_SPARK,
    'spark.driver.extraClassPath': [deltaClassPath(tools), icebergClassPath(tools)].join(path.delimiter),
  }).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
  const args = ['--master', 'local[1]', ...conf, path.join(__dirname, 'write_tables.py'), work];
  await promisify(execFile)(path.join(tools.bin, 'spark-submit'), args, {
    cwd: work,
    env: { ...process.env, ...tools.environment },
    maxBuffer: 2 ** 26,
  });

  const filesRead = {};
  for (const [name, nights] of Object.entries(JSON.parse(readFileSync(path.join(work, 'nights.json'), 'utf8')))) {
    const folder = tempFolder();
    const lake = copyingLake(direct, folder, { id: 'bigint', p: { type: 'string', aliases: ['região'] }, v: 'int' });
    filesRead[name] = [];
    for (const { copy, rows } of nights) {
      cpSync(copy, folder, { recursive: true, force: false });
      filesRead[name].push((await lake.tonight()).read.length);
      expect([name, (await lake.copied()).map(Object.values)]).toEqual([name, rows]);
    }
  }
  expect(filesRead).toEqual({ delta: [2, 1, 2], iceberg: [2, 1, 2, 1] });
});
