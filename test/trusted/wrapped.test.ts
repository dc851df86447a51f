import { gzipSync } from 'node:zlib';
import { columnsOf } from '../support/nights';
import { sourceOf } from '../support/parquet-forms';
import { readRows } from '../support/read-source';

const read = async (types, files, more) =>
  readRows({ name: 's', columns: columnsOf(types), ...more }, await sourceOf(files));
const lines = (...rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const at = (type, ...aliases) => ({ type, aliases });

const pair = (id, name) => `{'id': ${id}, 'name': ${name}}`;
const ENVELOPES = {
  json: {
    'a.json': lines(
      { before: { id: 1, name: 'old' }, after: { id: 1, name: null }, n: 1 },
      { before: { id: 2, name: 'gone' }, after: null, n: 2 },
      null,
    ),
  },
  'flattened CSV': { 'a.csv': 'before.id,before.name,after.id,after.name,n\n1,old,1,,1\n2,gone,\\N,,2\n' },
  'flattened Parquet': {
    'a.parquet': `select * from (values (1, 'old', 1, null, 1), (2, 'gone', null, '', 2)) t(before_id, before_name, after_id, after_name, n)`,
  },
  parquet: {
    'a.parquet': `select * from (values (${pair(1, "'old'")}, ${pair(1, 'null::varchar')}, 1),
      (${pair(2, "'gone'")}, null, 2), (null, null, null)) t(before, after, n)`,
  },
};

test.each(Object.entries(ENVELOPES))('%s: aliases take turns, and a tombstone is no row', async (_, files) => {
  const { rows, record } = await read(
    { id: at('int', 'after.id', 'before.id'), name: at('string', 'after.name', 'before.name'), n: 'int' },
    files,
    { key: ['id'], arrives: { changes: { order: ['n'] } } },
  );
  expect(rows).toEqual([
    { id: 1, name: null, n: 1 },
    { id: 2, name: 'gone', n: 2 },
  ]);
  expect(record.rejects).toBeUndefined();
});

test.each([
  ['a.json', lines({ _id: { $oid: 'a' } }, { _id: 'b' })],
  ['a.csv', '_id\n"{""$oid"":""a""}"\nb\n'],
  ['a.parquet', `select unnest(['{"$oid":"a"}', 'b']) as _id`],
  ['b.parquet', `select unnest([{'$oid': 'a'}, {'$oid': 'b'}]) as _id`],
])("%s: a path leads under the column's own name", async (name, content) => {
  const { rows, warnings } = await read({ id: at('string', '_id.$oid') }, { [name]: content });
  expect([rows, warnings]).toEqual([[{ id: 'a' }, { id: 'b' }], []]);
});

test.each([
  ['a.json', lines({ Tag: 'no', tag: 'yes' })],
  ['a.csv', 'Tag,tag\nno,yes\n'],
])('%s: the exact name wins', async (name, content) => {
  expect((await read({ tag: 'string' }, { [name]: content })).rows).toEqual([{ tag: 'yes' }]);
});

test('another form is told, and a field that is only left out is not', async () => {
  const rows = [{ N: '1' }, { S: '2' }, { NULL: true }, 7].map((n, id) => ({
    id,
    n,
    to: id ? { zip: 1 } : { city: 'x' },
  }));
  const types = { id: 'int', size: at('int', 'n.N'), city: at('string', 'to.city') };
  const { warnings } = await read(types, { 'a.json': lines(...rows) });
  expect(warnings).toEqual([expect.stringMatching(/n\.N meets a value of another form in 2 rows/)]);
});

test('an object in a text column is told, and JSON that was text already is not', async () => {
  const { warnings } = await read({ a: 'string', b: 'string' }, { 'a.json': lines({ a: { x: 1 }, b: '{"x":1}' }) });
  expect(warnings).toEqual([expect.stringMatching(/column a has a JSON object in 1 row/)]);
});

test.each([
  ['a.csv', 'a,n\n NULL ,-999\n'],
  ['a.parquet', "select 'NULL' as a, -999 as n"],
])('%s: nullValues are null', async (name, content) => {
  const { rows } = await read({ a: 'string', n: 'int' }, { [name]: content }, { nullValues: ['NULL', '-999'] });
  expect(rows).toEqual([{ a: null, n: null }]);
});

test('a file with no header may gain only a declared column', async () => {
  const types = { id: 'int', a: 'string', b: { type: 'string', mayBeAbsent: true } };
  const { rows, rejects } = await read(types, { 'a.csv': '1;x\n2;y;z\n3\n' }, { header: false });
  expect([rows.filter(({ id }) => id).map(({ b }) => b), rejects.length]).toEqual([[null, 'z'], 1]);
  await expect(read(types, { 'a.csv': '1,a,b,c\n2,a,b,c\n' }, { header: false })).rejects.toThrow('every row has 4');
});

test('reads a leading comma, in a file that is gzipped twice', async () => {
  const { rows } = await read({ id: 'int', n: 'double' }, { 'a.csv.gz': gzipSync(gzipSync('id;n\n1;-,5\n')) });
  expect(rows).toEqual([{ id: 1, n: -0.5 }]);
});

test.each([
  ['Total,3.5', 1],
  [',3.5', 1],
  ['Total,9', 0],
  ['c,3.5', 0],
])('a last row of %s gives %i warnings', async (last, count) => {
  const { warnings } = await read({ firm: 'string', n: 'double' }, { 'a.csv': `firm,n\na,1\nb,2.5\n${last}\n` });
  expect(warnings.filter((text) => text.includes('a total'))).toHaveLength(count);
});

test.each([
  ['a.csv', 'a\nNULL\nNULL\nNA\n'],
  ['a.parquet', "select unnest(['NULL', 'NULL', 'NA']) as a"],
])('%s: a word for null is told until nullValues settles it', async (name, content) => {
  const { warnings } = await read({ a: 'string' }, { [name]: content });
  expect(warnings).toEqual([expect.stringMatching(/column a has NULL.* in 2 rows/)]);
  expect((await read({ a: 'string' }, { [name]: content }, { nullValues: [] })).warnings).toEqual([]);
});

test.each([
  "select unnest([{'N': '1', 'S': null}, {'N': null, 'S': '2'}, null]) as n",
  `select unnest(['{"N":"1"}', '{"S":"2"}', '{"NULL":true}']) as n`,
])('another form is told in Parquet: %s', async (query) => {
  const { warnings } = await read({ size: at('int', 'n.N') }, { 'a.parquet': query });
  expect(warnings).toEqual([expect.stringMatching(/n\.N meets a value of another form in 1 row/)]);
});
