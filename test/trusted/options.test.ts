import { messagesAt } from '../../common/notices';
import { gzipSync } from 'node:zlib';
import { deliveriesOf, orderDeliveries } from '../../trusted/files/deliveries';
import { sourceOf } from '../support/parquet-forms';
import { readRows, throwObjections } from '../support/read-source';

const columns = { n: { type: 'int' }, t: { type: 'string' } };
const read = async (files, options) => readRows({ name: 's', columns, ...options }, await sourceOf(files));
const PLAIN = ['p', 'q'];
const ROWS = '[{"n":1,"t":"p"},{"n":2,"t":"q"}]';
const ESCAPED = { header: false, escape: 'backslash' };

test.each(
  Object.entries({
    'chosen files': [
      { 'a.csv': 'n,t\n1,p\n2,q', 'old/a.csv': 'n,t\n3,r', 'notes.md': 'x' },
      PLAIN,
      { files: ['*.csv', '!old/**'] },
    ],
    'side files': [
      { 'a.json': ROWS, manifest: '{"entries": []}', 'Thumbs.db': 'x', 'a.json:Zone.Identifier': 'x' },
      PLAIN,
    ],
    'a format against the name': [{ 'a.json': 'n,t\n1,p\n2,q' }, PLAIN, { format: 'csv' }],
    'named fields, and an empty part': [{ '000': 'I|1|p\nU|2|q\n', '001': '' }, PLAIN, { header: ['op', 'n', 't'] }],
    'no header, and a comma in the first row': [{ a: '1\tp,q\n2\tr\n' }, ['p,q', 'r'], { header: false }],
    spaces: [{ a: 't n u\n"p q" 1 x\n 2 "y z"\nr 3 9"\n' }, ['p q', null, 'r'], { delimiter: ' ' }],
    apostrophes: [{ 'a.csv': "'n','t'\n'1','p'\n'2','q'\n" }, PLAIN],
    'quotes as text': [{ 'a.csv': 'n,t\n1,"p"\n' }, ['"p"'], { quote: false }],
    'a declared encoding': [{ 'a.csv': Buffer.from('n,t\n1,\xb3', 'latin1') }, ['ł'], { encoding: 'windows-1250' }],
    "Postgres's text": [{ a: '1\t"p" q\n2\t"r\n3\ta\\tb\\\\\n4\t\\N\n' }, ['"p" q', '"r', 'a\tb\\', null], ESCAPED],
    "Redshift's quotes": [{ a: '"1"|"p\\"\\\nq"\n' }, ['p"\nq'], ESCAPED],
    "Redshift's escapes, undeclared": [{ a: 'n|t\n1|p\\|q\n' }, ['p|q']],
    'a byte-order mark before a quote': [{ a: '\uFEFF"n"\t"t"\n"1"\t"p"\n"2"\t"q"\n' }, PLAIN],
    'one stray among quoted rows': [{ a: '"n"|"t"\n"1"|"p"\n"2"|9" q\n' }, ['p', '9" q']],
    'a title and a name of two lines': [{ a: '"A\ntitle"\nn,t,"x\ny"\n1,p,\n2,q,\n' }, PLAIN],
    'names in brackets, and a spare delimiter': [{ a: '[n],[t]\n1,p,\n2,q,\n' }, PLAIN],
    'a second header in another order': [{ a: 'n,t\n1,p\nt,n\nq,2\n' }, PLAIN],
    'carriage returns, and a line feed in a field': [{ a: 'n,t\r1,"p\nq"\r' }, ['p\nq']],
    rowsAt: [{ a: `{"data": {"items": ${ROWS}}}` }, PLAIN, { rowsAt: 'data.items' }],
    'a document named as lines': [{ 'a.jsonl': ROWS.replace('[', '[\n') }, PLAIN],
    'an envelope': [{ a: `{"errors": [], "t": "page", "items": ${ROWS}}` }, PLAIN],
    'a row with results, and with _n': [{ a: '{"_n": 9, "n": 1, "t": "p", "results": [{"x": 1}]}' }, ['p']],
    'objects with nothing between': [{ a: '{"n":1,"t":"p"}{"n":2,"t":"q"}' }, PLAIN],
    "pandas' columns and split": [
      { a: '{"n":{"0":1},"t":{"0":"p"}}', b: '{"columns":["n","t"],"data":[[2,"q"]]}' },
      PLAIN,
    ],
    'whole floats as text': [{ a: '{"n":1,"t":7.0}\n{"n":2,"t":"7.0"}\n', b: '[{"n":3,"t":7.0}]' }, ['7', '7.0', '7']],
  }),
)('%s', async (_, [files, texts, options]) => {
  const { rows, rejects } = await read(files, options);
  expect([rows, rejects]).toEqual([texts.map((t, index) => ({ n: index + 1, t })), []]);
});

const MONEY = { columns: { v: { type: 'decimal(9,3)' }, t: { type: 'string' } } };

test.each([
  ["source's header", [{ a: 'n,t\n1,p\n', b: '2,q\n' }]],
  ["source's delimiter", [{ a: 'p;1,5\n' }, { header: false }]],
  ["source's format", [{ 'a.json': 'n,t\n1,p\n' }]],
  ["source's format", [{ a: 'n,t\n1,p\n', b: '' }]],
  ["source's rowsAt", [{ a: `{"new": ${ROWS}, "old": ${ROWS}}` }]],
  ['source\'s "files"', [{ a: ROWS, b: '{"status": "done"}' }]],
  ['mayBeAbsent', [{ '2023-01-01/a': ROWS, '2023-01-02/a': '{"n": 3}' }]],
  ['decimalMark', [{ a: 'v;t\n2,5;p\n', b: 'v,t\n"1,250",q\n' }, MONEY]],
])('a refusal names %s', (option, [files, options]) =>
  expect(read(files, options).then(throwObjections)).rejects.toThrow(option),
);

test('a guess at a number or at backslashes is told', async () => {
  const { record } = await read({ a: 'v\tt\n2.500\tp\\nq\n' }, MONEY);
  expect(messagesAt('warning', record.notices).join()).toMatch(/decimalMark.*escape/);
});

test("the names of DuckDB's own columns mix up no rows", async () => {
  const line = '{"file_index": 5, "ordinality": 7}';
  const own = { part: { type: 'int', aliases: ['file_index'] }, ordinality: { type: 'int' } };
  expect((await read({ a: line, b: line }, { columns: own })).rows).toEqual(Array(2).fill({ part: 5, ordinality: 7 }));
  const declared = { columns: { file_index: { type: 'int' } }, key: ['file_index'] };
  for (const form of ['{"file_index": N}', 'file_index\nN', 'select N as file_index', "select 'N.0' as file_index"]) {
    const { rows, record } = await read(
      { a: form.replace('N', '5'), b: form.replace('N', '6'), c: form.replace('N', '6') },
      declared,
    );
    expect([rows, record.rows.duplicate]).toEqual([[{ file_index: 5 }, { file_index: 6 }], 1]);
  }
});

describe('values', () => {
  const PAIRS = 'array<struct<a:string,b:double>>';
  const AT = '2023-05-06 19:08:09';

  // Each value is given as JSON, with what it must become: a value, or a pattern for why it is bad.
  test.each([
    [
      { type: 'double', decimalMark: 'comma' },
      [
        [6.5, 6.5],
        [1.234, 1.234],
        ['1.234', 1234],
        ['−1,5E+03', -1500],
        ['1.500E+03', /not a valid/],
      ],
    ],
    [
      { type: 'array<double>', decimalMark: 'comma' },
      [
        [
          [6.5, 1.234],
          [6.5, 1.234],
        ],
        ['[1. nan]', [1, null]],
      ],
    ],
    [{ type: PAIRS, decimalMark: 'comma' }, [[[{ a: 'p', b: 1.234 }], [{ a: 'p', b: 1.234 }]]]],
    [
      { type: PAIRS },
      [
        [
          "[{'a': 1.234, 'b': 1.234}\n {'A': '}{'}]",
          [
            { a: '1.234', b: 1.234 },
            { a: '}{', b: null },
          ],
        ],
      ],
    ],
    [{ type: 'bigint' }, [['9.87654E+13', /lost digits/]]],
    [
      { type: 'decimal(20,0)' },
      [
        ['9.87654E+13', /lost digits/],
        ['1E+3', 1000],
      ],
    ],
    [
      { type: 'string', separator: '|' },
      [
        ['["p, q", "r"]', 'p, q|r'],
        ['(500) Days|Up', '(500) Days|Up'],
      ],
    ],
    [
      { type: 'array<string>' },
      [
        ...["['p' 'q']", '{p,"q"}', "('p', 'q')", "[np.str_('p'), np.str_('q')]"].map((text) => [text, PLAIN]),
        [[{ a: 1 }], /objects/],
        ['[p, , q]', /list/],
      ],
    ],
    [
      { type: 'timestamp' },
      [
        ['2023-05-06 7:08:09 PM', AT],
        ['2023-05-06, 19:08:09', AT],
        [`${AT} UTC`, AT],
        [1683400089000, /epochUnit/],
      ],
    ],
    [
      { type: 'timestamp', epochUnit: 'millis' },
      [
        [1683400089000, AT],
        ['1.683400089E12', AT],
      ],
    ],
    [
      { type: 'date', epochUnit: 'seconds' },
      [
        [1683400089, '2023-05-06'],
        [20230506, '2023-05-06'],
      ],
    ],
    [
      { type: 'date', dateFormat: 'ddMMyyyy' },
      [
        [1022023, '2023-02-01'],
        ['2023-05-06T23:00-03:00', '2023-05-07'],
      ],
    ],
    [
      { type: 'timestamp', dateFormat: 'MM/dd/yyyy HH:mm', timeZone: 'Asia/Tokyo' },
      [['05/06/2023', '2023-05-05 15:00:00']],
    ],
  ])('of %j', async (v, pairs) => {
    const lines = pairs.map(([given], n) => JSON.stringify({ n, v: given }));
    const { rows, rejects } = await read({ a: lines.join('\n') }, { columns: { n: columns.n, v } });
    const found = rows.map((row) => row.v ?? rejects.find(({ line }) => line === row.n + 1)?.reason);
    expect(found).toEqual(
      pairs.map(([, wanted]) => (wanted instanceof RegExp ? expect.stringMatching(wanted) : wanted)),
    );
  });

  test('JSON keeps every digit', async () => {
    const exact = { n: { type: 'bigint' } };
    expect((await read({ a: '{"n": 9007199254740993.0}' }, { columns: exact })).rows).toEqual([
      { n: '9007199254740993' },
    ]);
  });
});

describe('both parsers', () => {
  const FILLER = 300;
  const start = `\uFEFFn,t\r\n${`1,${'p'.repeat(1000)}\r\n`.repeat(FILLER)}`;

  test.each([
    ['well formed', '', []],
    ['with a blank line', '\r\n', []],
    ['with a short row', '3\r\n', [FILLER + 5]],
  ])('agree far into a file that is %s', async (_, odd, lines) => {
    const { rows, rejects } = await read({ a: gzipSync(`${start}2,"q\r\n\r\nr"\r\n${odd}x,s\r\n`) });
    expect(rows.slice(FILLER)).toEqual([
      { n: 2, t: 'q\r\n\r\nr' },
      { n: null, t: 's' },
    ]);
    expect(rejects.map(({ line }) => line)).toEqual([...lines, FILLER + (odd ? 6 : 5)]);
  });

  test('give the line of a fault, or none where it is not known', async () => {
    const bad = '{"n": "x", "t": "p"}';
    const { rejects } = await read({
      a: `{"n": 1, "t\n${bad}\n`,
      b: `${bad}\n \n${bad}\n`,
      c: `[\n${bad}\n]`,
      d: '"n","t"\n"1","p"\n"2","cut sho',
    });
    expect(rejects.map(({ file, line }) => `${file.at(-1)}${line ?? ''}`)).toEqual(['a1', 'a2', 'b1', 'b3', 'c', 'd3']);
  });
});

describe('deliveries', () => {
  const order = (paths, source = {}, isOneRowPerKey = true) =>
    orderDeliveries(paths, deliveriesOf(paths, source, {}), isOneRowPerKey);

  test.each([
    ['s-20230506.csv', 's-20230507_45.csv'],
    ['s_20230506_7781.csv', 's_20230507_9921.csv'],
    ['sales20230506.csv', 'sales20230507.csv'],
    ['s_25-05-2023-11-30.csv', 's_26-05-2023-10-15.csv'],
    ['s_25-05-2023_0930.csv', 's_25-05-2023_1015.csv'],
    ['dt=2023-05-06/hour=9/a', 'dt=2023-05-06/hour=10/a'],
    ['20230506-090000111.csv', '20230506-090000222.csv'],
    ['2023/05/06/09/s-1-2023-05-06-09-05-00-x', '2023/05/06/09/s-1-2023-05-06-09-35-00-x'],
    ['run=1683400089/a', 'run=1683400090/a'],
    ['1683400089000000.csv', '1683400090000000.csv'],
    ['due=2023-09-01/load_date=2023-05-06/a', 'due=2023-08-01/load_date=2023-05-07/a'],
    ['dt=2023-05-06/delivery_date=2023-09-01/a', 'dt=2023-05-07/delivery_date=2023-08-01/a'],
    ['due=2023-09-01/got=2023-05-06/a', 'due=2023-08-01/got=2023-05-07/a', 'got'],
    ['s_202305.csv', 's_202306.csv', /(\d{4})(\d\d)/],
    ['LOAD00000001.csv', '20230506-090000111.csv', /(\d{8}-\d{9})/],
  ])('%s is older than %s', (...[older, newer, deliveredAt]) => {
    const [first, second] = order([older, newer], { deliveredAt }).ranks;
    expect(first < second).toBe(true);
  });

  test.each([
    ['s_2023-05.csv', 's_2023-06.csv'],
    ['2023-05-06/a', 'run=1683500000/a'],
    ['dt=2023-05-06/time=0930/a', 'dt=2023-05-06/time=1015/a'],
    ['2023-05-06T12:00:00+02:00/a', '2023-05-06T11:00:00Z/a'],
  ])('the order of %s and %s is in doubt', (...paths) => expect(order(paths).doubt).toBeDefined());

  test('numbered parts of a day do not supersede each other', () => {
    expect(new Set(order(['s_20230506_0001.csv', 's_20230506_0002.csv'], {}, false).ranks).size).toBe(1);
  });

  test('a doubt names deliveredAt once two files hold a key', async () => {
    const { rows, record } = await read(
      { 'run=1683400089/a': 'n,t\n1,p', 'run=1683400090/a': 'n,t\n1,q' },
      { key: ['n'] },
    );
    expect([rows, messagesAt('warning', record.notices)]).toEqual([
      [{ n: 1, t: 'q' }],
      [expect.stringContaining('deliveredAt')],
    ]);
  });
});
