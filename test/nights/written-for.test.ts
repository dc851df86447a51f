import { Project } from '../../config/project';
import { validateModel } from '../../operations/dry-run';
import { completeModel } from '../../tables/completion/complete-model';
import { duck, tempFolder, writeFile } from '../support/files';

/** Each expression, and the engines on which it means something else. */
const CASES = [
  ['1999 / 100', 'athena'],
  ["'ação' || n", ''],
  ['n / 100e0', ''],
  ['price / 3', 'athena spark'],
  ["regexp_replace(t, 'a', '')", 'athena spark'],
  ["regexp_replace(t, '^0+', '')", ''],
  ["regexp_replace(t, 'a', '', 'g')", ''],
  ["date_diff('month', d, d)", 'athena'],
  ["date_diff('day', d, d)", ''],
  ['concat(t, t, t)', 'athena spark'],
  ['greatest(n, 1)', 'athena'],
  ['cast(x as int)', 'athena spark'],
  ['cast(price as int)', 'spark'],
  ['cast(round(x) as int)', ''],
  ['avg(price) over ()', 'athena spark'],
  ['dayofweek(d)', 'spark'],
  ['extract(dow from d)', 'athena spark'],
  ['substr(t, 0, 2)', 'athena spark'],
  ['substr(t, n, 2)', ''],
  ["split_part(t, ',', 1)", ''],
  ["split_part(t, ',', 2)", 'athena'],
  ["split(t, ',')", ''],
  ["split(t, '[|]')", 'spark'],
  ['log(x)', 'spark'],
  ['d - d', 'athena spark'],
  ['reverse(upper(t))', ''],
  ['coalesce(n, 0) % 2 + sin(x)', ''],
];

test.each(['athena', 'spark'])('--written-for %s names what differs, at its line, and nothing else', async (target) => {
  const [trusted, folder] = [tempFolder(), tempFolder()];
  writeFile(`${trusted}/s/a.csv`, 'n,x,price,t,d\n1,1.5,2.50,a,2026-01-01\n');
  const items = CASES.map(([sql], index) => `${sql} as c${index},\n`).join('');
  const file = writeFile(`${folder}/t.sql`, `select\n${items}n from {{ source('s') }}`);
  const model = await completeModel({
    name: 'm',
    sources: [{ name: 's', columns: { n: 'int', x: 'double', price: 'decimal(9,2)', t: 'string', d: 'date' } }],
    tables: [
      {
        name: 't',
        kind: 'fact',
        grain: ['n'],
        sql: file,
        checks: [{ name: 'named', failingRows: "select n from {{ table('t') }}\nwhere concat(c1, c1) = ''" }],
      },
    ],
  });
  const selection = { project: new Project({ models: [model] }), model, layer: { trusted } };
  const { notices, error } = await validateModel(selection, target);
  const messages = notices.filter(({ code }) => code === 'sql-read-otherwise').map(({ message }) => message);
  const ofTable = messages.filter((message) => message.startsWith('SQL of table t:'));
  const named = ofTable.map((message) => CASES[Number(/t\.sql, line (\d+):/.exec(message)?.[1]) - 2]?.[0] ?? message);
  expect([error, named]).toEqual([undefined, CASES.filter(([, on]) => on.includes(target)).map(([sql]) => sql)]);
  expect(messages.slice(ofTable.length)).toEqual([expect.stringMatching(/check "named".*Write x \|\| y\.\n.*line 2:/)]);
});

test('DuckDB does what the warnings say', async () => {
  const facts = {
    '-1999 // 100': '-19',
    "regexp_replace('aa', 'a', 'b')": 'ba',
    "concat('a', null)": 'a',
    "date_diff('month', date '2026-01-31', date '2026-02-01')": '1',
    "date_sub('month', date '2026-01-31', date '2026-02-01')": '0',
    'cast(2.5e0 as int)': '2',
    "cast('1.5' as int)": '2',
    'cast(1 as decimal)': '1.000',
    '(select count_if(true) where false)': null,
    'array_position([1], 2)': null,
    'array_distinct([null, 1])': '[1]',
    'element_at(map([1], [2]), 1)': '[2]',
    '1e7': '10000000.0',
    'greatest(1, null)': '1',
    "regexp_extract('a', 'b')": '',
    "regexp_extract('ab', 'a(b)')": 'ab',
    "split_part('a', ',', 2)": '',
    "substr('abc', 0, 2)": 'a',
    'length(trim(chr(9)))': '1',
    "dayofweek(date '2026-01-04')": '0',
    "weekday(date '2026-01-05')": '1',
    'round(1.005e0, 2)': '1.0',
    'log(100)': '2.0',
    'typeof(1.0 / 3)': 'DOUBLE',
    "extract(second from timestamp '2026-01-01 00:00:01.5')": '1',
  };
  const items = Object.keys(facts).map((sql) => `cast(${sql} as varchar) as "${sql}"`);
  expect(await duck(`select ${items.join(', ')}`)).toEqual([facts]);
});
