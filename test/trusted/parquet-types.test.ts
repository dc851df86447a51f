import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { sourceOf } from '../support/parquet-forms';
import { readRows } from '../support/read-source';

/** Types that DuckDB cannot write, from pyarrow: one column `v`, holding 1.5, 'ok', null and 2.25. */
const FROM_ARROW = {
  float16:
    'UEFSMRUAFRAVECwVAhUAFQYVBhwAAAACAAAAAgEAPhUEGSw1ABgGc2NoZW1hFQIAFQ4VBBUCGAF2bPwAAAAWAhkcGRwmABwVDhklBgAZGAF2FQAWAhY2FjYmCEkcFQAVABUCADwpBhkmAAIAAAAWNhYCJggWNgAoIHBhcnF1ZXQtY3BwLWFycm93IHZlcnNpb24gMjYuMC4xGRwcAAAAgAAAAFBBUjE=',
  fixedBytes:
    'UEFSMRUAFRAVECwVAhUAFQYVBhwAAAACAAAAAgFvaxUEGSw1ABgGc2NoZW1hFQIAFQ4VBBUCGAF2ABYCGRwZHCYAHBUOGSUGABkYAXYVABYCFjYWNiYISRwVABUAFQIAPCkGGSYAAgAAABY2FgImCBY2ACggcGFycXVldC1jcHAtYXJyb3cgdmVyc2lvbiAyNi4wLjEZHBwAAAB8AAAAUEFSMQ==',
  nullType:
    'UEFSMRUAFQwVDCwVAhUAFQYVBhwAAAACAAAAAgAVBBksNQAYBnNjaGVtYRUCABUCJQIYAXZsvAAAABYCGRwZHCYAHBUCGSUGABkYAXYVABYCFjIWMiYISRwVABUAFQIAPCkGGSYCAAAAABYyFgImCBYyACggcGFycXVldC1jcHAtYXJyb3cgdmVyc2lvbiAyNi4wLjEZHBwAAAB+AAAAUEFSMQ==',
  wideDecimal:
    'UEFSMRUAFTYVNiwVAhUAFQYVBhwAAAACAAAAAgEAAAAAAAAAAAAAAAAAAAAAAAAAAOEVBBksNQAYBnNjaGVtYRUCABUOFSoVAhgBdiUKFQQVZCxcFQQVZAAAABYCGRwZHCYAHBUOGSUGABkYAXYVABYCFlwWXCYISRwVABUAFQIAPCkGGSYAAgAAABZcFgImCBZcACggcGFycXVldC1jcHAtYXJyb3cgdmVyc2lvbiAyNi4wLjEZHBwAAACKAAAAUEFSMQ==',
};

const sourceWith = (type, options) => ({ name: 's', columns: { v: { type } }, ...options });
const fileOf = (stored) => (FROM_ARROW[stored] ? Buffer.from(FROM_ARROW[stored], 'base64') : `select ${stored} as v`);
const read = async (stored, type, options, writing) =>
  readRows(sourceWith(type, options), await sourceOf({ 'a.parquet': fileOf(stored) }, writing));
const UUID = '00000000-0000-4000-8000-00000000002a';

test.each([
  ['float16', 'double', 1.5],
  ['fixedBytes', 'string', 'ok'],
  ['nullType', 'date', null],
  [`uuid '${UUID}'`, 'string', UUID],
  ["time '07:08:09.25'", 'string', '07:08:09.25'],
  ['interval 3 day', 'string', '3 days'],
  ['4294967295::uinteger', 'bigint', 4294967295],
  ['18446744073709551615::ubigint', 'string', '18446744073709551615'],
  ['-0.25::decimal(2,2)', 'string', '-0.25'],
  ['1e300', 'string', '1e+300'],
  [`'["x", "y"]'::json`, 'array<string>', ['x', 'y']],
  [`'["x, y", "z"]'`, 'array<string>', ['x, y', 'z']],
  ['7', 'array<int>', [7]],
  ['[null, {a: 1}]', 'array<struct<a:int>>', [null, { a: 1 }]],
  ["timestamptz '2023-05-06 07:08:09+00'", 'string', '2023-05-06 07:08:09'],
  ["timestamp_ns '2023-05-06 07:08:09.123456789'", 'string', '2023-05-06 07:08:09.123456789'],
  ["timestamptz '2023-05-06 23:00:00+00'", 'date', '2023-05-07', { timeZone: 'Asia/Tokyo' }],
  ["timestamp '2023-05-06 09:00:00'", 'timestamp', '2023-05-06 00:00:00', { timeZone: 'Asia/Tokyo' }],
])('%s reads as a %s', async (...[stored, type, v, options]) => {
  const { rows, record } = await read(stored, type, options);
  expect([rows, record.faults]).toEqual([[{ v }], []]);
});

test.each([
  ['2.675::double', 'decimal(6,2)', 2.68],
  ['0.0049', 'decimal(6,2)', 0],
  ["timestamp_ns '2023-05-06 07:08:09.123456789'", 'timestamp', '2023-05-06 07:08:09.123456'],
])('%s is rounded to a %s, and counted', async (stored, type, v) => {
  const { rows, record } = await read(stored, type);
  expect([rows, record.faults]).toMatchObject([[{ v }], [{ isRounded: true, count: 1 }]]);
});

test.each([
  ["'\\xC3\\x28'::blob", 'string', 'not UTF-8'],
  ["map {'a': 1}", 'string', 'cannot become string'],
  ['18446744073709551615::ubigint', 'bigint', 'outside the range'],
  ["'infinity'::timestamp", 'timestamp', 'outside the range'],
  ["date '20000-01-01'", 'date', 'outside the range'],
])('%s is a bad %s: %s', async (stored, type, reason) => {
  const { rows, rejects } = await read(stored, type);
  expect([rows, rejects]).toMatchObject([[{ v: null }], [{ reason: expect.stringContaining(reason) }]]);
});

test('a decimal of too many digits is refused', () =>
  expect(read('wideDecimal', 'double')).rejects.toThrow('decimal of 50 digits'));

test("Spark's old calendar is undone", async () => {
  const { rows } = await read("date '1200-01-08'", 'date', {}, ", kv_metadata {'org.apache.spark.version': '2.4.8'}");
  expect(rows).toEqual([{ v: '1200-01-01' }]);
});

test('an index that pandas left out is named', async () => {
  const folder = await sourceOf(
    { 'a.parquet': 'select 1 as w' },
    `, kv_metadata {pandas: '[{"kind": "range", "name": "v"}]'}`,
  );
  await expect(readRows(sourceWith('int'), folder)).rejects.toThrow('index=True');
});

test('rows are counted by row group, whatever the footer says', async () => {
  const file = path.join(await sourceOf({ 'a.parquet': fileOf('float16') }), 'a.parquet');
  const bytes = readFileSync(file);
  // In Thrift: a count of 1, and then a list of one row group.
  bytes.writeUInt8(0, bytes.indexOf('1602191c', 0, 'hex') + 1);
  writeFileSync(file, bytes);
  expect((await readRows(sourceWith('double'), file)).rows).toEqual([{ v: 1.5 }]);
});

test('events a microsecond apart are no duplicates', async () => {
  const stored = "unnest([timestamp '2023-05-06 07:08:09.000001', timestamp '2023-05-06 07:08:09.000002'])";
  expect((await read(stored, 'timestamp', { key: ['v'] })).record.rows).toMatchObject({ kept: 2, duplicate: 0 });
});

test.each([
  ['Delta', '_delta_log/00000000000000000000.json'],
  ['Hudi', '.hoodie/hoodie.properties'],
  ['Iceberg', 'metadata/v1.metadata.json'],
])('a table of %s is not read as loose files', async (kind, marker) => {
  const folder = await sourceOf({ 'data/a.parquet': fileOf('1'), [marker]: '{}' });
  await expect(readRows(sourceWith('int'), folder)).rejects.toThrow(kind);
});
