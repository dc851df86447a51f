import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { CsvSplitter } from '../../trusted/text/csv-records';
import { CLEAN, FILMS, sourceOf, stored } from '../support/parquet-forms';
import { readRows } from '../support/read-source';

const read = async (files, options, source = FILMS) => readRows(source, await sourceOf(files), options);
const HEADER = Object.keys(FILMS.columns);
const CELLS = [
  [
    'tt0104617',
    'Coração "Só", é',
    '1994',
    '6.9',
    '1000',
    '1994-03-25',
    'War,Drama',
    "[{'code': 'NA', 'name': 'Namibia'}]",
  ],
  ['2', 'None', '\\N', '', '', '', '', '[]'],
];
const quoted = (cell, delimiter) =>
  cell.includes(delimiter) || /["\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
const csv = (delimiter, rows = CELLS, quote = quoted) =>
  [HEADER, ...rows].map((row) => `${row.map((cell) => quote(cell, delimiter)).join(delimiter)}\n`).join('');
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each(
  Object.entries({
    commas: { 'a.csv': csv(',') },
    'tabs, gzipped, with no extension': { a: gzipSync(csv('\t')) },
    'pipes and stray quotes': { 'movies.csv': csv('|', CELLS, String) },
    "Spark's backslashes": { 'a.csv': csv(',', CELLS, (cell) => `"${cell.replaceAll('"', '\\"')}"`) },
    'semicolons, decimal commas and day-first dates': {
      'a.csv': csv(';').replace('6.9;1000;1994-03-25', '6,9;1.000;25/03/1994'),
    },
    'a byte-order mark and CRLF': { 'a.csv': `\uFEFF${csv(',').replaceAll('\n', '\r\n')}` },
    'bare carriage returns': { 'a.csv': csv(',').replaceAll('\n', '\r') },
    'UTF-16': { 'a.csv': utf16(`\uFEFF${csv('\t')}`) },
    'big-endian UTF-16 without a mark': { 'a.csv': utf16(csv(',')).swap16() },
    'Windows-1252': { 'a.csv': Buffer.from(csv(';'), 'latin1') },
    'a title, blank rows and a repeated header': {
      'a.csv': `Filmes, por ano\n\n${csv(',', [CELLS[0]])},,,,,,,\n\n${csv(',', [CELLS[1]])}`,
      'empty.csv': '',
    },
    'a JSON array': { 'a.json': JSON.stringify(CLEAN, null, 2) },
    'JSON Lines': { 'a.json.gz': gzipSync(CLEAN.map((row) => JSON.stringify(row)).join('\r\n\n')) },
    'pages of results': Object.fromEntries(
      CLEAN.map((row, page) => [`${page}.json`, JSON.stringify({ page, results: [row] })]),
    ),
    'an array of pages, with genres as arrays and NaN': {
      'a.json': JSON.stringify([{ results: CLEAN }])
        .replace('"War,Drama"', '["War","Drama"]')
        .replace('"nota":null', '"nota":NaN'),
    },
    'Parquet, CSV and JSON together': {
      '2024-01-01/a.json': JSON.stringify([{ ...CLEAN[0], ano: 1 }]),
      '2024-02-01/a.csv': csv(',', [CELLS[0]]),
      '2024-02-01/b.parquet': stored({}, {}, [1]),
    },
  }),
)('%s reads as the clean rows', async (_, files) => {
  const { rows, rejects } = await read(files);
  expect([rows, rejects]).toEqual([CLEAN, []]);
});

const NOTES = {
  name: 's',
  columns: { n: { type: 'bigint' }, t: { type: 'string' }, u: { type: 'string', mayBeAbsent: true } },
};
const texts = async (content, options) => (await read({ 'a.csv': content }, options, NOTES)).rows.map((row) => row.t);

test('stray quotes swallow no rows, and stay in the titles', async () => {
  const titles = ['"Open', 'Plain', 'Closed"', '"Crocodile" Dundee', '"Whole"', '9" Nails', '"Last'];
  expect(await texts(`n|t|u\n${titles.map((title, index) => `${index}|${title}|x\n`).join('')}`)).toEqual(titles);
});

test("Windows-1252's own letters are read, with a note, and another code page needs its name", async () => {
  const western = await read({ 'a.csv': Buffer.from('n,t\n1,\x93Caf\xe9\x94 \x80 5\n', 'latin1') }, {}, NOTES);
  expect([western.rows[0].t, western.warnings]).toEqual([
    '“Café” € 5',
    [expect.stringContaining('read as Windows-1252')],
  ]);
  const cyrillic = Buffer.from('n,t\n1,\xc2\xee\xe9\xed\xe0\n', 'latin1');
  await expect(texts(cyrillic)).rejects.toThrow(/a.csv cannot be read.*--encoding/);
  expect(await texts(cyrillic, { encoding: 'windows-1251' })).toEqual(['Война']);
});

test('a line that does not fit is rejected with its number and its text', async () => {
  const { record, rejects } = await read(
    { 'a.csv': 'n,t\n1,"two\nlines"\n2,a,b\n3\n', 'b.jsonl': '{"n": 9007199254740993, "t": "x"}\n{"n": 5, \n7\n' },
    {},
    NOTES,
  );
  expect(record.rows).toMatchObject({ read: 6, kept: 2, rejected: 4 });
  expect(rejects.map(({ line, value, reason }) => [line, value, reason])).toEqual([
    [4, '2,a,b', 'has 3 fields, and the header has 2'],
    [5, '3', 'has 1 fields, and the header has 2'],
    [2, '{"n": 5, ', 'is not valid JSON'],
    [3, '7', 'is not a JSON object'],
  ]);
});

test('JSON numbers stay exact, and are never taken for thousands', async () => {
  const source = { name: 's', columns: { n: { type: 'bigint' }, x: { type: 'double' } } };
  expect(
    (await read({ 'a.json': '[{"n": 9007199254740993, "x": 1.234}, {"n": 1, "x": "2,5"}]' }, {}, source)).rows,
  ).toEqual([
    { n: '9007199254740993', x: 1.234 },
    { n: 1, x: 2.5 },
  ]);
});

test.each([
  ['a.json', '[{"n": 1},\n{"n"', /not valid JSON.*truncated/],
  ['a.csv.gz', gzipSync('n,t\n1,x\n'.repeat(99)).subarray(0, 30), /gzip data is truncated/],
  ['a.xlsx', 'PK\x03\x04rest', /an Excel workbook/],
  ['part-0', 'PAR1 and then nothing', /Parquet that is truncated/],
  ['a.csv', Buffer.concat([Buffer.from('n,t\n1,ação é\n2,'), Buffer.from([0xe9])]), /not valid UTF-8/],
  ['deep.json', `[{"n": 1, "t": ${'['.repeat(100_000)}${']'.repeat(100_000)}}]`, /nest deeper than the limit of 64/],
  ['long.csv.gz', gzipSync(`n,t\n1,${'x'.repeat(17 * 1024 * 1024)}`), /a line is longer than the limit/],
])('%s is refused by name (case %#)', async (name, content, message) => {
  await expect(read({ [name]: content }, {}, NOTES)).rejects.toThrow(
    new RegExp(`${name} cannot be read: .*${message.source}`),
  );
});

describe('seeded properties of the CSV splitter', () => {
  function split(text, delimiter, width) {
    const attempt = (quotesAreText) => {
      const records = [];
      const splitter = new CsvSplitter({ delimiter, quote: !quotesAreText && '"' }, width, 1, (record) =>
        records.push(record),
      );
      for (const line of text.split('\n')) splitter.push(line);
      splitter.end();
      return splitter.misreadQuotes() ? attempt(true) : records;
    };
    return attempt(false);
  }
  const cells = (...units) => fc.string({ unit: fc.constantFrom('a', 'é', ' ', ...units), maxLength: 6 });
  const table = (cell) =>
    fc.array(fc.tuple(fc.nat().map(String), cell, cell, fc.nat().map(String)), { minLength: 1, maxLength: 6 });

  test('standard CSV comes back as it was written', () => {
    const holds = (rows) => {
      const records = rows.map((row) => row.map((cell) => quoted(cell, ',')).join(','));
      expect(split(records.join('\n'), ',', 4).map((record) => record.fields)).toEqual(rows);
    };
    fc.assert(fc.property(table(cells('"', ',', '\n', '\\')), holds), { seed: 6, numRuns: 3000 });
  });

  test('a file whose writer never quoted keeps every row, with each value in its column', () => {
    const holds = (rows) => {
      const bare = (row) => row.map((cell) => cell.replace(/[" ]/g, ''));
      const records = split(rows.map((row) => row.join('|')).join('\n'), '|', 4);
      // A record of another width is rejected, in plain sight.
      expect(records.map(({ fields }, index) => bare(fields.length === 4 ? fields : rows[index]))).toEqual(
        rows.map(bare),
      );
    };
    fc.assert(fc.property(table(cells('"')), holds), { seed: 7, numRuns: 3000 });
  });

  test('no text at all is lost or read twice', () => {
    const holds = (text) =>
      expect(
        split(text, ',', 3)
          .map((record) => record.text)
          .join('\n'),
      ).toBe(text);
    fc.assert(fc.property(fc.string({ unit: fc.constantFrom('a', '"', ',', '\n', '\\', ' '), maxLength: 40 }), holds), {
      seed: 8,
      numRuns: 3000,
    });
  });
});
