// Delta logs written by hand, for what delta-rs cannot write.
import { rmSync } from 'node:fs';
import path from 'node:path';
import { useDirect } from '../support/direct';
import { duck, tempFolder, writeFile } from '../support/files';
import { columnsOf } from '../support/nights';
import { readRows } from '../support/read-source';
import { copyingLake } from '../support/table-writers';

const direct = useDirect();

const field = (name, type, metadata = {}) => ({ name, type, metadata });
const struct = (...fields) => ({ type: 'struct', fields });
const mapped = (name, type, id) =>
  field(name, type, { 'delta.columnMapping.id': id, 'delta.columnMapping.physicalName': `col-${id}` });
const schema = (fields, { mode, partitionColumns = [] } = {}) => ({
  metaData: {
    schemaString: JSON.stringify(struct(...fields)),
    partitionColumns,
    configuration: { 'delta.columnMapping.mode': mode },
  },
});
const PROTOCOL = {
  protocol: {
    minReaderVersion: 3,
    readerFeatures: ['columnMapping', 'deletionVectors', 'typeWidening', 'v2Checkpoint', 'variantType'],
  },
};

function newTable() {
  const folder = tempFolder();
  const inLog = (version, ending = 'json') =>
    path.join(folder, '_delta_log', `${String(version).padStart(20, '0')}.${ending}`);
  const write = (file, actions) => writeFile(file, actions.map((action) => JSON.stringify(action)).join('\n'));
  let versions = 0;
  return {
    folder,
    inLog,
    write,
    commit: (...actions) => write(inLog(versions), versions++ === 0 ? [PROTOCOL, ...actions] : actions),
    async add(name, select, partitionValues = {}, options = '') {
      await duck(`copy (${select}) to '${folder}/${name}' (format parquet${options})`);
      return { add: { path: name, partitionValues } };
    },
    read: async (types, options) => (await readRows({ name: 't', columns: columnsOf(types), ...options }, folder)).rows,
  };
}

/** A vector of a few low positions, kept in the log. */
function inlineVector(...positions) {
  const digits = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
  const sizeInBytes = 32 + 2 * positions.length;
  const bytes = Buffer.alloc(Math.ceil(sizeInBytes / 4) * 4);
  const head = [1681511377, 1, 0, 0, 12346, 1, (positions.length - 1) << 16, 16];
  head.forEach((word, index) => bytes.writeUInt32LE(word, index * 4));
  positions.forEach((position, index) => bytes.writeUInt16LE(position, 32 + index * 2));
  const words = Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readUInt32BE(index * 4));
  const text = words.flatMap((word) => [4, 3, 2, 1, 0].map((power) => digits[Math.floor(word / 85 ** power) % 85]));
  return { storageType: 'i', pathOrInlineDv: text.join(''), sizeInBytes, cardinality: positions.length };
}

test('a night reads only the files whose vector changed, across a new mapping and a v2 checkpoint', async () => {
  const table = newTable();
  const a = await table.add('a.parquet', 'select range::int as id from range(4)', { p: 'a' });
  const b = await table.add('b.parquet', 'select range::int as id from range(4, 6)', { p: 'b' });
  const fields = [field('id', 'integer'), field('p', 'string')];
  table.commit(schema(fields, { partitionColumns: ['p'] }), a, b);
  const options = { table: { partitionBy: ['p'], incremental: true } };
  const lake = copyingLake(direct, table.folder, { id: 'int', p: 'string' }, options);
  const night = async () => {
    const result = await lake.tonight();
    return [result.read, lake.written(result, 'copia'), (await lake.copied()).map(({ id }) => id)];
  };
  await night();

  const [once, twice] = [[1], [1, 3]].map((positions) => ({ ...a.add, deletionVector: inlineVector(...positions) }));
  table.commit({ add: once }, { remove: a.add });
  expect(await night()).toEqual([['a.parquet'], ['a'], [0, 2, 3, 4, 5]]);
  const named = fields.map(({ name, type }) => field(name, type, { 'delta.columnMapping.physicalName': name }));
  const metadata = schema(named, { mode: 'name', partitionColumns: ['p'] });
  table.commit(metadata, { add: twice });
  table.commit({ remove: once });
  expect(await night()).toEqual([['a.parquet'], ['a'], [0, 2, 4, 5]]);

  const checkpoint = table.inLog(3, 'checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json');
  table.write(checkpoint, [PROTOCOL, metadata, { add: twice }, b]);
  for (const version of [0, 1, 2, 3]) rmSync(table.inLog(version));
  expect((await lake.run()).status).toBe('unchanged');
  table.write(checkpoint, [PROTOCOL, metadata, { sidecar: { path: 'gone.parquet' } }]);
  expect(await lake.refusal()).toMatch('_sidecars/gone.parquet belongs to the table, and is not there');
});

test.each(['name', 'id'])('mapping by %s follows renames, and forgets a dropped column', async (mode) => {
  const table = newTable();
  // By id, the names in the file do not count.
  const [a, b, s, x] = [1, 2, 3, 4].map((id) => `"${mode === 'name' ? 'col' : 'other'}-${id}"`);
  const ids = `, field_ids {${a}: 1, ${b}: 2, ${s}: {__duckdb_field_id: 3, ${x}: 4}}`;
  const add = await table.add('a.parquet', `select 1 as ${a}, 2 as ${b}, {${x}: 3} as ${s}`, { 'col-6': '6' }, ids);
  const inner = mapped('s', struct(mapped('y', 'integer', 4)), 3);
  const fields = [mapped('b', 'integer', 1), mapped('a', 'integer', 5), inner, mapped('p', 'integer', 6)];
  table.commit(schema(fields, { mode, partitionColumns: ['p'] }), add);
  const types = { a: 'int', b: 'int', p: 'int', y: { type: 'int', aliases: ['s.y'] } };
  expect(await table.read(types)).toEqual([{ a: null, b: 1, p: 6, y: 3 }]);
});

test('a file with no ids is refused in a table that maps by id', async () => {
  const table = newTable();
  table.commit(schema([mapped('a', 'integer', 1)], { mode: 'id' }), await table.add('a.parquet', 'select 1 as a'));
  await expect(table.read({ a: 'int' })).rejects.toThrow('has no field ids, though its table maps columns by id');
});

test.each([
  ['integer', 'long', '7', '7::bigint', 'bigint'],
  ['float', 'double', '0.1::float', '0.1::float::double', 'double'],
  ['integer', 'decimal(12,2)', '7', '7::decimal(12,2)', 'string'],
  ['decimal(4,1)', 'decimal(9,3)', '1.5::decimal(4,1)', '1.5::decimal(9,3)', 'decimal(9,3)'],
  ['date', 'timestamp_ntz', "date '2024-01-02'", "timestamp '2024-01-02'", 'string'],
])('a %s that was widened to %s reads as it does once rewritten', async (...[fromType, toType, old, wide, type]) => {
  const table = newTable();
  table.commit(
    schema([field('id', 'integer'), field('v', toType, { 'delta.typeChanges': [{ fromType, toType }] })]),
    await table.add('old.parquet', `select 1 as id, ${old} as v`),
    await table.add('new.parquet', `select 2 as id, ${wide} as v`),
  );
  const [first, second] = await table.read({ id: 'int', v: type });
  expect([first.v, second.v === null]).toEqual([second.v, false]);
});

test('a change of type that is no widening is refused', async () => {
  const table = newTable();
  table.commit(schema([field('v', 'integer', { 'delta.typeChanges': [{ fromType: 'long', toType: 'integer' }] })]));
  await expect(table.read({ v: 'int' })).rejects.toThrow('changed from long to integer');
});

test('a variant is in the way only if it is declared', async () => {
  const table = newTable();
  const add = await table.add('a.parquet', "select 1 as id, {'a': 1}::variant as v");
  table.commit(schema([field('id', 'integer'), field('v', 'variant')]), add);
  expect(await table.read({ id: 'int' })).toEqual([{ id: 1 }]);
  await expect(table.read({ id: 'int', v: 'string' })).rejects.toThrow('column v is a variant');
});

test.each(["timestamp '2024-01-02 12:00:00'", "timestamptz '2024-01-02 12:00:00Z'"])(
  "the schema gives a time's kind, in a file that has a %s",
  async (time) => {
    const table = newTable();
    const fields = ['instant', 'bare', 'zoned'].map((name) => field(name, 'timestamp'));
    const nested = [
      field('s', struct(field('at', 'timestamp'))),
      field('list', { type: 'array', elementType: 'timestamp' }),
    ];
    const select = `select t as instant, t as clock, {'at': t} as s, [t] as list from (select ${time} as t)`;
    table.commit(
      schema([...fields, field('clock', 'timestamp_ntz'), ...nested], { partitionColumns: ['bare', 'zoned'] }),
      await table.add('a.parquet', select, { bare: '2024-01-02 12:00:00', zoned: '2024-01-02T12:00:00.000000Z' }),
    );
    const types = Object.fromEntries(['instant', 'clock', 'bare', 'zoned'].map((name) => [name, 'timestamp']));
    const inner = { list: 'array<timestamp>', inner_at: { type: 'timestamp', aliases: ['s.at'] } };
    const [noon, later] = ['2024-01-02 12:00:00', '2024-01-02 15:00:00'];
    expect(await table.read({ ...types, ...inner }, { timeZone: 'America/Sao_Paulo' })).toEqual([
      { instant: noon, clock: later, bare: later, zoned: noon, list: [noon], inner_at: noon },
    ]);
  },
);
