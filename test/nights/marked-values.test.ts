import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Project } from '../../config/project';
import { withoutValues } from '../../engines/hidden-values';
import { glueColumn } from '../../lake/catalogs/aws/glue-table-input';
import { withHiddenAnswers } from '../../pipeline/hidden-answers';
import { completeModel } from '../../tables/completion/complete-model';
import { bindingEngine } from '../../tables/completion/typed-model';
import { useDirect } from '../support/direct';
import { lakeOf } from '../support/nights';

const direct = useDirect();

const PLANTED = /zebra|7391/i;
const PEOPLE = `{{ source('people') }}`;
const warn = (name, failingRows) => ({ name, severity: 'warn', failingRows });
const question = (name, sql) => ({
  name,
  title: name,
  sql,
  chart: { kind: 'bar', x: 'label', y: { n: 'People' } },
  coverage: { sql: 'select count(*) from dim', unit: 'people' },
});

function crm(hasMarks, more = {}) {
  const mark = (type, marks = { personal: true }) => ({ type, ...(hasMarks && marks) });
  const columns = {
    id: mark('string', { identifies: 'customer' }),
    email: mark('string'),
    age: mark('int'),
    pay: mark('decimal(9,1)'),
    half: { type: 'int', sql: 'pay / 2' },
    city: 'string',
    visits: 'int',
  };
  return {
    name: 'crm',
    sources: [{ name: 'people', key: ['id'], columns, ...more.source }],
    tables: [
      {
        name: 'dim',
        kind: 'dimension',
        grain: ['id'],
        surrogateKey: 'sk',
        columns: { third: 'decimal(9,1)' },
        sql: `select id, email, upper(email) as loud, cast(pay / 7 as decimal(12,4)) as third, city from ${PEOPLE} where id <> ''`,
        checks: [
          { column: 'city', values: ['Rio'], severity: 'warn' },
          warn('renamed', `select lower(email) as city, {'of': [id]} as nested, city as town from {{ table('dim') }}`),
          warn('earlier', `select email as was from {{ previous('dim') }}`),
        ],
      },
      ...(more.tables ?? []),
    ],
    questions: [
      question('by-email', 'select email as label, count(*) as n from dim group by 1'),
      question('by-city', 'select city as label, count(distinct email) as n from dim group by 1'),
    ],
  };
}

const HEADER = 'id,email,age,pay,city,visits';
const LOOSE = { maxBadValues: 1, maxRejected: 1 };

function plantedLake(model) {
  const lake = lakeOf(direct, model, LOOSE);
  lake.put(
    'people/a.csv',
    HEADER,
    'zebra1,zebra@x.org,zebra,7391.25,Lima,often',
    'zebra2,a@zebra.org,3,1,Rio,1',
    'zebra,cut',
  );
  lake.put('people/b.csv', HEADER, 'zebra2,b@zebra.org,4,1,Rio,1', 'zebra2,b@zebra.org,4,1,Rio,1');
  return lake;
}

/** All that a run tells: its result, and its record and report. */
function toldBy(lake, result) {
  const files = readdirSync(lake.root, { recursive: true });
  const report = files
    .filter((file) => file.endsWith('.html'))
    .sort()
    .at(-1);
  const [run] = /\d{8}T\d{6}Z-\w+/.exec(report);
  // The lists of a source's files hold their paths and the ranges of their keys, and are shown to no one.
  const stored = files
    .filter((file) => file.includes(run) && /\.(?:json|html)$/.test(file) && !/_sources|state/.test(file))
    .map((file) => readFileSync(path.join(lake.root, file), 'utf8'));
  return [JSON.stringify(result), ...stored].join('\n');
}

const plantedIn = (text) =>
  [...text.matchAll(/zebra|\b(?:7,?391\.[23]|1055\.9|3695\.6)/gi)].map(({ index }) =>
    text.slice(Math.max(0, index - 100), index + 40),
  );

test('marks follow lineage, into another model too', async () => {
  const table = (name, sql, more) => ({ name, kind: 'fact', grain: 'none', sql, ...more });
  const model = crm(true, {
    tables: [
      table(
        'totals',
        `select city, count(distinct id) as n, max(email) as last, count(id) over () as seen from {{ table('dim') }} group by city, id`,
      ),
      table('both', `select id, half from ${PEOPLE} union all select city, 1 from ${PEOPLE} where age > 1`),
      table('cleared', `select sum(pay) as total from ${PEOPLE}`, { columns: { total: { personal: false } } }),
      { name: 'shown', kind: 'view', sql: `select sk, id as who, id || '' as text from {{ table('dim') }}` },
    ],
  });
  const marksIn = ({ tables, views = [] }) =>
    [...tables, ...views].flatMap(({ name, columns }) =>
      Object.entries(columns).flatMap(([column, { identifies, personal }]) =>
        identifies || personal ? `${name}.${column} ${identifies ?? ''}${personal ? '*' : ''}` : [],
      ),
    );
  expect(marksIn(await completeModel(model))).toEqual([
    'dim.id customer',
    'dim.email *',
    'dim.loud *',
    'dim.third *',
    'totals.last *',
    'both.id customer',
    'both.half *',
    'shown.who customer',
    'shown.text *',
  ]);
  const reader = {
    name: 'mail',
    sources: [
      {
        name: 'dim',
        publishedBy: model,
        columns: { id: 'string', to: { type: 'string', aliases: ['email'] }, city: 'string' },
      },
    ],
    tables: [table('sent', `select * from {{ source('dim') }}`)],
  };
  expect(marksIn(await completeModel(reader))).toEqual(['sent.id customer', 'sent.to *']);
  const byName = { ...reader, sources: [{ ...reader.sources[0], publishedBy: 'crm' }] };
  const inProjectWith = (publisher) => new Project({ models: [byName, publisher] }).model('mail');
  expect(marksIn(await completeModel(inProjectWith(model)))).toEqual(['sent.id customer', 'sent.to *']);
  expect(inProjectWith(crm(false))).toBe(byName);
  expect(glueColumn({ name: 'id', type: 'int', identifies: 'customer', description: 'Theirs' }).Comment).toBe(
    '[identifies customer] Theirs',
  );
});

test('once columns are marked, no run quotes their values, and no table is built again', async () => {
  const lake = plantedLake(crm(false));
  const rivals = await lake.run();
  expect(plantedIn(toldBy(lake, rivals)).length).toBeGreaterThan(3);
  lake.remove('people/b.csv');
  const before = await lake.publish();

  lake.model = crm(true);
  const marked = await lake.publish();
  const manifest = lake.manifest(marked);
  expect(manifest.tables.dim.path).toBe(lake.manifest(before).tables.dim.path);
  expect(manifest.tables.dim.columns[1]).toMatchObject({ name: 'id', identifies: 'customer' });
  expect(plantedIn(toldBy(lake, marked))).toEqual([]);
  const sampleOf = (name) => manifest.checks.find((check) => check.name === name).sample.rows;
  expect(sampleOf('renamed')).toContainEqual(['(hidden)', '(hidden)', 'Lima']);
  expect(sampleOf('earlier')).toContainEqual(['(hidden)']);
  expect(await lake.rows('select email from dim order by 1')).toEqual(['a@zebra.org', 'zebra@x.org']);
});

test('notices, failed checks and answers hide marked values, and keep the others', async () => {
  const lake = plantedLake(crm(true));
  const failed = await lake.run();
  expect(failed.error.message).toContain('grain (id)');
  expect(plantedIn(toldBy(lake, failed))).toEqual([]);
  const warnings = failed.warnings.join('\n');
  for (const kept of [
    'id = (hidden)',
    'a hidden value (not a valid int)',
    '"often"',
    'a.csv',
    'column "third"',
    'column "half"',
  ])
    expect(warnings).toContain(kept);

  lake.remove('people/b.csv');
  const published = await lake.publish();
  const told = toldBy(lake, published);
  expect(plantedIn(told)).toEqual([]);
  expect(told).toContain('Question by-email is left out');
  expect(told).toContain('<h3>by-city</h3>');

  const rows = { columns: ['label', 'n'], rows: [['zebra', 1]] };
  const diff = { title: '', before: rows, after: rows };
  const shown = await withHiddenAnswers(bindingEngine(), await completeModel(lake.model), {
    'by-email': diff,
    'by-city': diff,
  });
  expect([shown['by-email'].before.rows, shown['by-city']]).toEqual([[['(hidden)', 1]], diff]);
});

test("an engine's error is hidden where a table reads a marked column, and only there", async () => {
  const table = (name, value, from = PEOPLE) => ({
    name,
    kind: 'fact',
    grain: 'none',
    columns: { n: 'int' },
    sql: `select cast(${value} as int) as n from ${from}`,
  });
  const tables = [
    { name: 'cities', kind: 'intermediate', sql: `select city from ${PEOPLE}` },
    table('cast_email', 'email'),
    table('raised', `error('no ' || email)`),
    table('cast_city', 'city', `{{ table('cities') }} where city = 'Lima'`),
  ];
  const lake = plantedLake(crm(true, { tables }));
  const failed = await lake.run();
  expect(plantedIn(toldBy(lake, failed))).toEqual([]);
  expect(failed.error.message).toContain('Conversion Error: a value of column email cannot become INT32');
  expect(failed.error.message).toMatch(/table raised: Invalid Input Error/);
  expect(failed.error.message).toContain("'Lima'");
});

test.each([
  [
    'a tie',
    { arrives: 'snapshots' },
    'people/2026-01-01/a.csv',
    [HEADER, 'zebra,a,1,1,Rio,1', 'zebra,b,1,1,Rio,1'],
    'id = (hidden) in',
  ],
  ['no header', {}, 'people/a.csv', ['zebra1,zebra@x.org,1,1,Rio,1', 'zebra2,b,1,1,Rio,1'], 'none of the declared'],
  ['a folder', {}, 'people/id=zebra/a.csv', ['email,age,pay,city,visits', 'a,zebra,1,Rio,1'], 'id=(hidden)/a.csv'],
  ['broken JSON', {}, 'people/a.json', ['[{"id": "a", "email": zebra@x.org}]'], 'a.json'],
])('a source with %s is told of without its values', async (_, source, file, lines, kept) => {
  const lake = lakeOf(direct, crm(true, { source }));
  lake.put(file, ...lines);
  const result = await lake.run();
  expect([result.error?.message, ...result.warnings].join()).toContain(kept);
  expect(plantedIn(toldBy(lake, result))).toEqual([]);
});

test.each([
  ['[CAST_INVALID_INPUT] The value \'zebra\' of the type "STRING" cannot be cast to "INT"', 'CAST_INVALID_INPUT: '],
  ["INVALID_CAST_ARGUMENT: Cannot cast 'zebra' to INT", 'INVALID_CAST_ARGUMENT: '],
  ['Out of Range Error: Overflow in multiplication of INT32 (7391 * 7391000)!', 'Out of Range Error: '],
  ["Invalid Input Error: it's empty", "Invalid Input Error: it's empty"],
  ['Binder Error: Referenced column "mail" not found', 'Referenced column "mail"'],
  ['zebra', 'Error: '],
])('%s keeps only its kind, or what the SQL itself says', (message, kept) => {
  const shown = withoutValues(message, "select error('it''s empty')");
  expect(shown).toContain(kept);
  expect(shown).not.toMatch(PLANTED);
});
