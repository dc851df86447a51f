import { messagesAt } from '../../common/notices';
import { NESTED, NESTED_FORMS, NESTED_ROWS } from '../support/nested-forms';
import { columnsOf } from '../support/nights';
import { sourceOf } from '../support/parquet-forms';
import { readRows } from '../support/read-source';

const read = async (types, files, more) =>
  readRows({ name: 's', columns: columnsOf(types), ...more }, await sourceOf(files));

describe.each(Object.entries(NESTED_FORMS))('%s', (_, files) => {
  test.each([undefined, 'comma'])(
    'gives structs, maps and dotted aliases, with the decimal mark %s',
    async (decimalMark) => {
      const { rows, record } = await readRows({ ...NESTED, key: ['id'], decimalMark }, await sourceOf(files));
      expect([rows, record.faults, messagesAt('warning', record.notices)]).toEqual([NESTED_ROWS, [], []]);
    },
  );

  test('a path that leads nowhere is a missing column', () =>
    expect(read({ id: 'int', city: { type: 'string', aliases: ['address.cty'] } }, files)).rejects.toThrow(
      'column city is missing',
    ));
});

test('a dotted alias still matches a flat column of that name', async () => {
  const { rows } = await read(
    { city: { type: 'string', aliases: ['address.city'] } },
    { 'a.csv': 'address.city\nFaro\n' },
  );
  expect(rows).toEqual([{ city: 'Faro' }]);
});

test('a map is read as a struct, and so is JSON in a cell', async () => {
  const { rows } = await read(
    { a: 'struct<n:int,t:string>', b: 'struct<n:double,t:string>' },
    { 'a.parquet': `select map {'N': '7', 'x': ''} as a, '{"_n": 1, "n": 2.125, "t": 1.234}' as b` },
  );
  expect(rows).toEqual([{ a: { n: 7, t: null }, b: { n: 2.125, t: '1.234' } }]);
});

test.each([
  ['map<int,int>', '{"1": 1, "01": 2}'],
  ['map<string,int>', '{"": 1}'],
  ['map<string,int>', '{"a": "x"}'],
  ['map<string,int>', '[1]'],
  ['struct<a:int>', '{"b": 1}'],
  ['struct<a:int>', '{"a": '],
  ['array<array<int>>', '[[1], ["x"]]'],
])('%s cannot hold %s, which is counted', async (type, json) => {
  const { record } = await read({ v: type }, { 'a.parquet': `select '${json}' as v` });
  expect(record.faults).toMatchObject([{ column: 'v', count: 1 }]);
});

test.each([{ 'b.parquet': "select {city: 'X', amt: 7} as a" }, { 'b.jsonl': '{"a": {"city": "X", "amt": 7}}' }])(
  'a field that a file has renamed gets a warning',
  async (renamed) => {
    const { record } = await read(
      { a: 'struct<city:string,amount:int>' },
      { 'a.jsonl': '{"a": {"city": "X", "amount": 5}}', ...renamed },
    );
    expect(messagesAt('warning', record.notices)).toEqual([
      expect.stringMatching(/b\.\w+: the field a.amount has no value/),
    ]);
  },
);

test('a key that no map of a file has gets a warning', async () => {
  const stock = (key) => ({ type: 'int', aliases: [`stock.${key}`] });
  const { rows, record } = await read(
    { red: stock('red'), blue: stock('bleu') },
    { 'a.parquet': "select map {'red': 2, 'blue': 3} as stock" },
  );
  expect(rows).toEqual([{ red: 2, blue: null }]);
  expect(messagesAt('warning', record.notices)).toEqual([
    expect.stringMatching(/a\.parquet: the field stock.bleu has no value/),
  ]);
});
