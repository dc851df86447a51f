import { cpSync, readFileSync, renameSync, rmSync, truncateSync } from 'node:fs';
import path from 'node:path';
import { useAws } from '../support/aws';
import { useDirect } from '../support/direct';
import { filesBelow, tempFolder, writeFile } from '../support/files';
import { columnsOf, says } from '../support/nights';
import { readRows } from '../support/read-source';
import { copyingLake, usePython } from '../support/table-writers';
import { useTrino } from '../support/trino';

const messagesOf = ({ notices }, code) =>
  notices.filter((notice) => notice.code === code).map(({ message }) => message);

jest.setTimeout(600_000);
const aws = useAws();
const direct = useDirect();
const python = usePython();
const trino = useTrino();

const SCAN = 't.scan().to_arrow()';
const ID = { name: 't', columns: columnsOf({ id: 'int' }) };
const idsAt = async (location) => (await readRows(ID, location)).rows.map(({ id }) => id);

/** A table with the row 1, known to Python as `t`. */
async function smallTable(properties = '{}') {
  const folder = tempFolder();
  await python(`t = iceberg('${folder}', pa.schema({'id': pa.int32()}), **${properties}); append(t, [1])`);
  return folder;
}
const currentMetadata = () => python('result = t.metadata_location[7:]');

test('PyIceberg: nights of appends, deletes, changed columns, a compaction and a rollback', async () => {
  const folder = tempFolder();
  await python(`
    cast = pa.list_(pa.struct({'nome': pa.string(), 'papel': pa.string()}))
    t = iceberg('${folder}', pa.schema({'id': pa.int32(), 'p': pa.string(), 'a': pa.string(), 'b': pa.string(), 'c': pa.string(), 'elenco': cast}))
    t.update_spec().add_identity('p').commit()
    row = lambda id, p: [id, p, f'a{id}', f'b{id}', f'c{id}', [{'nome': f'n{id}', 'papel': f'p{id}'}]]`);
  const types = { id: 'bigint', p: 'string', a: 'string', b: 'string', c: 'string' };
  const lake = copyingLake(
    direct,
    folder,
    { ...types, elenco: 'array<struct<nome:string,papel:string>>' },
    { source: { mayBeEmpty: true }, table: { partitionBy: ['p'], incremental: true } },
  );
  const night = async (code) => (await python(code), lake.equals(python, SCAN));

  expect((await night('pass')).sources.t.read).toBe(0);
  const first = await night(`append(t, row(1, 'x'), row(2, 'x'), row(3, 'ação/50% a+b=c'), row(4, None))`);
  expect(first.read).toHaveLength(3);
  expect(messagesOf(lake.manifest(first).sources.t, 'table-snapshot-read')).toEqual([
    says(await python('result = str(t.metadata.current_snapshot_id)')),
  ]);

  const second = await night(`before = t.metadata.current_snapshot_id; append(t, row(5, 'y')); t.delete('id = 1')`);
  expect([second.read.length, lake.written(second, 'copia')]).toEqual([2, ['x', 'y']]);
  await python(`t.update_schema().add_column('unused', IntegerType()).commit()`);
  expect((await lake.run()).status).toBe('unchanged');

  await night(`
    for old, new in [('a', 'z'), ('b', 'a'), ('z', 'b'), ('elenco.nome', 'z'), ('elenco.papel', 'nome'), ('elenco.z', 'papel')]:
        t.update_schema().rename_column(old, new).commit()
    t.update_schema().delete_column('c').update_column('id', LongType()).commit()
    t.update_schema().add_column('c', StringType()).commit()
    append(t, [6, 'x', 'new b', 'new a', None, 0, 'new c'])`);
  expect((await lake.copied())[0]).toEqual({
    id: 2,
    p: 'x',
    a: 'b2',
    b: 'a2',
    c: null,
    elenco: [{ nome: 'p2', papel: 'n2' }],
  });

  expect(lake.written(await night(`t.overwrite(${SCAN})`), 'copia')).toEqual([]);
  await python('t.manage_snapshots().rollback_to_snapshot(before).commit()');
  await lake.publish();
  expect(await lake.rows('select id, a, c from copia order by id')).toEqual([
    '1 b1 null',
    '2 b2 null',
    '3 b3 null',
    '4 b4 null',
  ]);

  await python(`t.update_schema().rename_column('a', 'aa').commit()`);
  expect(await lake.refusal()).toMatch(/column a is missing from/);
});

test('PyIceberg: files with no ids go by the name mapping, and take typed values from their partition', async () => {
  const folder = tempFolder();
  await python(`
    types = {'texto': pa.string(), 'dia': pa.date32(), 'hora': pa.timestamp('us'), 'valor': pa.decimal128(9, 3), 'n': pa.int64(), 'sim': pa.bool_()}
    t = iceberg('${folder}', pa.schema({'id': pa.int32(), 'old': pa.string(), **types}))
    with t.update_spec() as spec:
        for name in types: spec.add_identity(name)
    rows = lambda id: pa.table({'id': pa.array([id], pa.int32()), 'old': ['kept']})
    commit_file(t, 'a.parquet', rows(1), partition=['a/b%20c', -3, -1, Decimal('-1.234'), 2**53 + 1, False])
    commit_file(t, 'b.parquet', rows(2), partition=[None] * 6)`);
  const types = { texto: 'string', dia: 'date', hora: 'timestamp', valor: 'decimal(9,3)', n: 'bigint', sim: 'boolean' };
  // The options are for text, and must not reach a typed value.
  const source = { decimalMark: 'comma', dateFormat: 'dd/MM/yyyy' };
  const lake = copyingLake(
    direct,
    folder,
    { id: 'int', novo: { type: 'string', aliases: ['old'] }, ...types },
    { source },
  );
  expect(await lake.refusal()).toMatch(/a.parquet has no field ids.*schema.name-mapping.default/);

  await python(`
    t.transaction().set_properties({'schema.name-mapping.default': t.schema().name_mapping.model_dump_json()}).commit_transaction()
    t.update_schema().rename_column('old', 'novo').commit()`);
  await lake.equals(python, SCAN);
  expect(await lake.rows('from copia where id = 1')).toEqual([
    '1 kept a/b%20c 1969-12-29 1969-12-31 23:59:59.999999 -1.234 9007199254740993 false',
  ]);
});

test('PyIceberg: a position delete reaches only the files that it names, and none added after it', async () => {
  const folder = tempFolder();
  await python(`
    t = iceberg('${folder}', pa.schema({'id': pa.int32()}))
    add = lambda name, ids: commit_file(t, name, pa.table({'id': ids}, t.schema().as_arrow()))
    add('a.parquet', [1, 2, 3]); add('b.parquet', [4, 5]); add('c.parquet', [6, None, 7])`);
  const lake = copyingLake(direct, folder, { id: 'int!' });
  const night = async (code) => (await python(code), lake.equals(python, `${SCAN}.drop_null()`));
  await night('pass');
  const second = await night(
    `delete_positions(t, 'd1.parquet', ('a.parquet', 0), ('c.parquet', 2), ('late.parquet', 0))`,
  );
  expect([second.read, second.sources.t]).toMatchObject([['a.parquet', 'c.parquet'], { read: 6, rejected: 1 }]);
  // PyIceberg plans by the sequence numbers, but its reader then pools the deletes of all files.
  const planned = await python(`
    add('late.parquet', [8]); delete_positions(t, 'd2.parquet', ('a.parquet', 1), ('a.parquet', 2))
    result = [each.file_path for task in t.scan().plan_files() if 'late' in task.file.file_path[-12:] for each in task.delete_files]`);
  expect(planned).toEqual([says('d2.parquet')]);
  const third = await lake.tonight();
  expect([third.read, await lake.rows('from copia order by id')]).toEqual([
    ['a.parquet', 'late.parquet'],
    ['4', '5', '6', '8'],
  ]);
});

test('PyIceberg: paths say nothing of deliveries, and only a partition that deliveredAt names does', async () => {
  const folder = tempFolder();
  await python(`
    t = iceberg('${folder}', pa.schema({'id': pa.int32(), 'v': pa.string(), 'load_date': pa.date32()}))
    t.update_spec().add_identity('load_date').commit()
    append(t, [1, 'a', date(2026, 1, 1)], [2, 'a', date(2026, 1, 1)], [1, 'b', date(2026, 1, 2)])`);
  const source = { name: 't', key: ['id'], columns: columnsOf({ id: 'int', v: 'string' }) };
  expect((await readRows(source, folder)).record.rows).toMatchObject({ kept: 3, superseded: 0 });

  const history = { sql: ({ versions }) => `select id, v from ${versions('t', ['v'])}`, grain: ['id', 'v'] };
  const lakeWith = (more) =>
    copyingLake(direct, folder, source.columns, { source: { key: ['id'], ...more }, table: history });
  const lake = lakeWith({ deliveredAt: 'load_date', arrives: 'snapshots' });
  expect((await lake.publish()).sources.t).toMatchObject({ kept: 1, superseded: 1, deleted: 1 });
  await python(`t.overwrite(${SCAN})`);
  await lake.publish();
  expect(await lake.rows('from copia order by all')).toEqual(['1 a', '1 b', '2 a']);
  await python(`t.delete("v = 'a'")`);
  expect(await lake.refusal()).toMatch(/history would be lost.*load_date=2026-01-01/);

  expect(await lakeWith({}).refusal()).toMatch(/its versions need deliveries/);
  const columns = { ...source.columns, origem: { type: 'string', from: 'file' } };
  const all = { columns, files: '*', format: 'csv', marker: '_SUCCESS', retain: true, deliveredAt: /(\d{8})/ };
  await expect(readRows({ ...source, ...all }, folder)).rejects.toThrow(
    /"files"[^]*format csv[^]*a marker[^]*retain would[^]*column origem[^]*deliveredAt .* must name/,
  );
});

test('PyIceberg: the current metadata of a folder is never guessed in silence', async () => {
  const folder = await smallTable();
  const older = await currentMetadata();
  await python('append(t, [2])');
  const newer = await currentMetadata();
  const inMetadata = (name) => path.join(folder, 'metadata', name);
  const outcome = async (location = folder) => {
    const { rows, record } = await readRows(ID, location);
    return [rows.length, ...messagesOf(record, 'table-snapshot-guessed')];
  };
  expect(await outcome()).toEqual([2, says(`${newer} was taken for current`)]);
  expect(await outcome(older)).toEqual([1]);
  await expect(outcome(path.dirname(folder))).rejects.toThrow(/Name that table's own folder/);

  const hint = writeFile(inMetadata('version-hint.text'), '1\n');
  expect(await outcome()).toEqual([1, says('there is a higher version')]);
  writeFile(hint, '7');
  await expect(outcome()).rejects.toThrow('says 7, which is not there');
  rmSync(hint);
  cpSync(older, inMetadata('00002-lost.metadata.json'));
  await expect(outcome()).rejects.toThrow('have one version');
  rmSync(inMetadata('00002-lost.metadata.json'));

  // A copy is read where it is, also in the layout of Hadoop's catalog, whose hint may lag.
  const copy = `${await aws.bucket()}/copy`;
  const staging = tempFolder();
  cpSync(folder, staging, { recursive: true });
  for (const [index, file] of [older, newer].entries())
    renameSync(file.replace(folder, staging), path.join(staging, `metadata/v${index + 1}.metadata.json`));
  writeFile(path.join(staging, 'metadata/version-hint.text'), '1');
  await aws.upload(staging, copy);
  expect(await outcome(copy)).toEqual([2]);

  await python(`iceberg('${folder}', pa.schema({'id': pa.int32()}))`);
  await expect(outcome()).rejects.toThrow('several tables');
});

const editMetadata = async (edit) => {
  const file = await currentMetadata();
  writeFile(file, edit(readFileSync(file, 'utf8')));
};
const fileLike = (folder, pattern) =>
  path.join(
    folder,
    filesBelow(folder).find((file) => pattern.test(file)),
  );
const ROWS = "pa.table({'id': [1]}, t.schema().as_arrow())";

test.each([
  ['name no column', () => python(`commit_file(t, 'x', ${ROWS}, content=2)`)],
  ['lacks its data file or its offset', () => python(`commit_file(t, 'x', ${ROWS}, content=1, format='PUFFIN')`)],
  ['ORC files', () => python(`commit_file(t, 'x', ${ROWS}, format='ORC')`)],
  ['one file twice', () => python(`commit_file(t, 'x', ${ROWS}); commit_file(t, 'x', None)`)],
  ['format version 4', () => editMetadata((text) => text.replace('"format-version":2', '"format-version":4'))],
  ['a default value', () => editMetadata((text) => text.replace('"name":"id"', '"name":"id","initial-default":{}'))],
  ['is not readable Iceberg metadata', () => editMetadata((text) => text.slice(0, 99))],
  [
    'is cut short',
    (folder) => truncateSync(fileLike(folder, /snap-/), readFileSync(fileLike(folder, /snap-/)).length - 20),
  ],
  ['belongs to the table, and is not there', (folder) => rmSync(fileLike(folder, /parquet$/))],
  ['the Avro codec zstandard', () => {}, "{'write.avro.compression-codec': 'zstd'}"],
])('PyIceberg: a table is refused with "%s"', async (...[message, spoil, properties]) => {
  const folder = await smallTable(properties);
  await spoil(folder);
  await expect(idsAt(folder)).rejects.toThrow(message);
});

test('PyIceberg: format version 1 is read', async () => {
  expect(await idsAt(await smallTable("{'format-version': '1'}"))).toEqual([1]);
});

test("Trino: nights of UPDATE, DELETE and OPTIMIZE, through Glue and at the table's prefix", async () => {
  const bucket = await aws.bucket();
  const database = bucket.replace('s3://lake-', 'db_');
  await aws.glue.createDatabase({ DatabaseInput: { Name: database } });
  const sql = (text) => trino.rows(text, database, 'iceberg');
  await sql(`
    create table t with (location = '${bucket}/t', partitioning = array['p', 'truncate(id, 100)']) as
    select id, 'a/é ' || cast(id % 3 as varchar) as p, id * 10 as v from unnest(sequence(1, 30)) as numbers (id)`);
  const types = { id: 'int', p: 'string', valor: { type: 'int', aliases: ['v'] } };
  const options = { source: { key: ['id'] }, table: { partitionBy: ['p'], incremental: true } };
  const lake = copyingLake(direct, `glue://${database}/t`, types, options);
  const night = async (...statements) => {
    for (const statement of statements) await sql(statement);
    const result = await lake.tonight();
    expect((await lake.copied()).map(Object.values)).toEqual(await sql('select * from t order by id'));
    return [result.read.length, lake.written(result, 'copia').length];
  };
  expect(await night()).toEqual([3, 3]);
  expect(await night('delete from t where id in (3, 9)')).toEqual([1, 1]);
  expect(await night('update t set v = -1 where id in (1, 6)')).toEqual([4, 2]);
  expect(await sql('select count(*) from "t$files" where content = 1')).toEqual([[3]]);
  await night('alter table t rename column v to valor');
  const { rows } = await readRows(lake.model.sources[0], `${bucket}/t`);
  expect(rows.sort((first, second) => first.id - second.id)).toEqual(await lake.copied());
  expect(await night('alter table t execute optimize')).toEqual([2, 0]);
});

test('PyIceberg: a dotted alias follows a renamed field, and leads into a map', async () => {
  const folder = tempFolder();
  await python(`
    t = iceberg('${folder}', pa.schema({'id': pa.int32(), 'a': pa.struct({'old': pa.string()}), 'm': pa.map_(pa.string(), pa.int32())}))
    append(t, [1, {'old': 'Faro'}, [('k', 2)]])
    t.update_schema().rename_column('a.old', 'city').commit()`);
  const at = (path, type) => ({ name: 't', columns: { v: { type, aliases: [path] } } });
  expect((await readRows(at('a.city', 'string'), folder)).rows).toEqual([{ v: 'Faro' }]);
  expect((await readRows(at('m.k', 'int'), folder)).rows).toEqual([{ v: 2 }]);
  await expect(readRows(at('a.old', 'string'), folder)).rejects.toThrow('column v is missing');
});
