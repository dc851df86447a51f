import { checksOf } from '../../modeling/checks/table-checks';
import { renderSql } from '../../modeling/plan';
import { columnsOf } from './nights';

const double = (text) => `cast('${text}' as double)`;
const [NAN, INFINITY, MINUS_INFINITY] = ['NaN', 'Infinity', '-Infinity'].map(double);
const total =
  (name) =>
  ({ table }) =>
    `select sum(${name}) from ${table('child')}`;
const totals = (more) => ({ checks: [{ name: 'total', actual: total('x'), expected: total('y'), ...more }] });
const rule = (check) => ({ checks: [check] });
const pointing = (references) => ({ references });

const TYPES = { id: 'int', code: 'string', x: 'double', y: 'double', f: 'float', day: 'date' };
const GOOD = { id: '7', code: "'7'", x: double(1), y: double(1), f: 'cast(1 as float)', day: "date '2026-01-02'" };
const OTHER = { ...GOOD, id: '8', code: "'8'" };

/** What a table declares, and then each change to its first row that one of its checks must find. */
const CASES = {
  grain: [{}, { id: '8' }],
  'required column': [{ column: { code: { required: true } } }, { code: 'null' }],
  'foreign key': [{ column: { id: pointing('parent.id') } }, { id: '9' }],
  'text key to a number': [{ column: { code: pointing('parent.id') } }, { code: "'007'" }],
  'composite key': [
    { column: { id: pointing('pair.id'), code: pointing('pair.n') } },
    { code: "'8'" },
    { code: "'07'" },
  ],
  values: [rule({ column: 'code', values: ['7', '8'] }), { code: "'9'" }],
  'double values': [rule({ column: 'x', values: [1] }), { x: NAN }],
  min: [rule({ column: 'x', min: 0 }), { x: double(-1) }, { x: NAN }, { x: MINUS_INFINITY }],
  max: [rule({ column: 'x', max: 1 }), { x: double(2) }, { x: NAN }, { x: INFINITY }],
  'float min': [rule({ column: 'f', min: 0 }), { f: "cast('NaN' as float)" }],
  'date min': [rule({ column: 'day', min: '2026-01-02' }), { day: "date '2026-01-01'" }],
  pattern: [rule({ column: 'code', pattern: /\d/ }), { code: "'7a'" }],
  required: [rule({ column: ['id', 'code'], required: true }), { code: 'null' }],
  unique: [rule({ column: 'code', unique: true }), { code: "'8'" }],
  failingRows: [
    rule({ name: 'q', failingRows: ({ table }) => `select * from ${table('child')} where x <> y` }),
    { x: '2' },
  ],
  totals: [
    totals(),
    { x: double(2) },
    { x: NAN },
    { y: NAN },
    { y: INFINITY },
    { y: MINUS_INFINITY },
    { x: NAN, y: NAN },
    { x: INFINITY, y: INFINITY },
  ],
  tolerance: [totals({ tolerance: 0.05 }), { x: double(1.2) }, { y: INFINITY }, { y: NAN }],
};

const select = (row) => `select ${Object.entries(row).map(([name, value]) => `${value} as ${name}`)}`;
const PARENTS = 'select 7 as id, 7 as n union all select 8, 8';

/** Every check passes on good rows, and fails on each of its broken ones. */
export async function expectChecksToFail(engine) {
  const trials = Object.entries(CASES).flatMap(([name, [{ column = {}, checks }, ...changes]]) => {
    const columns = Object.fromEntries(Object.entries(TYPES).map(([each, type]) => [each, { type, ...column[each] }]));
    const child = { name: 'child', grain: ['id'], columns, checks, sql: () => '' };
    const parent = { name: 'parent', grain: ['id'], columns: columnsOf({ id: 'int', n: 'int' }) };
    const model = { sources: [], tables: [child, parent, { ...parent, name: 'pair', grain: ['id', 'n'] }] };
    const counts = checksOf(model, child).map(
      ({ failingRows }) => `(select count(*) from (${renderSql(failingRows, engine.dialect).text}) as failing)`,
    );
    return [undefined, ...changes].map((change) => ({
      label: `${name} ${JSON.stringify(change)}`,
      mustFail: change !== undefined,
      sql: `with child as (${select({ ...GOOD, ...change })} union all ${select(OTHER)}), parent as (${PARENTS}), pair as (${PARENTS})
        select ${counts.join(' + ')} > 0`,
    }));
  });
  const results = await engine.run(trials.map(({ sql }) => ({ kind: 'query', sql })));
  expect(trials.map(({ label }, index) => [label, results[index].rows[0][0]])).toEqual(
    trials.map(({ label, mustFail }) => [label, mustFail]),
  );
}
