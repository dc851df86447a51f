// A file that loses a few rows is read with a patch, and is not written again.
import path from 'node:path';
import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { defineModel, defineSource, defineTable } from 'refinery';
import { useDirect } from '../support/direct';
import { readJson, writeParquet } from '../support/files';
import { columnsOf, day, lakeOf } from '../support/nights';

const direct = useDirect();
const ROWS = 20_000;
const columns = columnsOf({ id: 'int!', part: 'int', dia: 'int!', text: 'string', seq: 'int!', op: 'string' });

function scene(options) {
  const table = defineTable({
    name: 'fato',
    kind: 'fact',
    description: 'A row',
    grain: ['dia', 'id', 'seq'],
    partitionBy: ['dia'],
    incremental: true,
    columns,
    sql: ({ source }) => `select id, part, dia, text, seq, op from ${source('s')}`,
  });
  const sources = [defineSource({ name: 's', columns, ...options })];
  const lake = lakeOf(direct, defineModel({ name: 'm', description: 'Rows', sources, tables: [table] }));
  const deliver = (number, sql) => writeParquet(path.join(lake.request.trusted, `s/${day(number)}/a.parquet`), sql);
  return { ...lake, deliver };
}

const rows = (range, seq, op = 'u') => `
  select range::int as id, null::int as part, (range // ${ROWS})::int as dia, md5(range || ' ${seq}') as text, ${seq} as seq, '${op}' as op
  from range(${range})`;
const sizeOf = (files) => files.reduce((sum, { size }) => sum + size, 0);

test('scattered updates and deletes write little but the slices that they change', async () => {
  const lake = scene({ key: ['id'], arrives: { changes: { order: ['seq'], deleted: "op = 'd'" } } });
  for (const part of [0, 1, 2]) await lake.deliver(part + 1, rows(`${part * ROWS}, ${(part + 1) * ROWS}`, 1));
  await lake.publish();
  const totals = () => lake.rows('select seq, count(*) from fato group by 1 order by 1');

  await lake.deliver(4, `${rows(`0, ${2 * ROWS}, 1000`, 2)} union all ${rows('1, 2', 2, 'd')}`);
  const second = await lake.publish();
  const { sources, tables } = lake.manifest(second);
  expect(lake.written(second, 'fato')).toEqual(['0', '1']);
  expect(sizeOf(sources.s.convertedFiles)).toBeLessThan(0.01 * sizeOf(tables.fato.dataFiles));
  expect(await totals()).toEqual(['1 59959', '2 40']);

  // A lost patch is made again, and the rows that it left out come back when their updates go.
  rmSync(path.join(lake.root, sources.s.convertedFiles[0].path));
  await lake.deliver(5, rows('0, 3', 3));
  await lake.publish();
  expect(await totals()).toEqual(['1 59958', '2 39', '3 3']);
  lake.remove(`s/${day(4)}`);
  await lake.publish();
  expect(await totals()).toEqual(['1 59997', '3 3']);
  expect(await lake.differences()).toEqual([]);
});

test('a patch keeps one of two identical rows, and the other rows of their key, of which a part is blank', async () => {
  const lake = scene({ key: ['id', 'part'] });
  await lake.deliver(1, [rows('10', 1), rows('3, 4', 1), rows('3, 4', 2)].join(' union all '));
  await lake.deliver(2, rows('5, 6', 3));
  const result = await lake.night();
  expect(lake.manifest(result).sources.s.rows).toMatchObject({ kept: 11, duplicate: 1, superseded: 1 });
  expect(await lake.rows('select id, seq from fato where id between 3 and 5 order by all')).toEqual([
    '3 1',
    '3 2',
    '4 1',
    '5 3',
  ]);
});

test('over random nights in which files come, change and go, the table holds the newest change of each key', async () => {
  const change = fc.record({
    id: fc.nat(11),
    op: fc.constantFrom('u', 'u', 'u', 'd'),
    copies: fc.constantFrom(1, 1, 2),
  });
  const delivery = fc.record({ number: fc.integer({ min: 2, max: 4 }), changes: fc.array(change, { maxLength: 4 }) });
  const lake = scene({ key: ['id'], arrives: { changes: { order: ['seq'], deleted: "op = 'd'" } } });
  const files = new Map();
  let [seq, patches] = [0, 0];
  const firstLoad = { number: 1, changes: Array.from({ length: 12 }, (_, id) => ({ id, op: 'u', copies: 1 })) };

  for (const { number, changes } of [firstLoad, ...fc.sample(delivery, { numRuns: 10, seed: 32 })]) {
    const numbered = changes.map((each) => ({ ...each, seq: ++seq }));
    const selects = numbered.flatMap(({ id, op, copies, seq }) =>
      Array(copies).fill(rows(`${id}, ${id + 1}`, seq, op)),
    );
    if (selects.length > 0) await lake.deliver(number, selects.join(' union all '));
    else if (files.get(number)?.length) lake.remove(`s/${day(number)}`);
    else continue;
    files.set(number, numbered);

    const { path: folder } = lake.manifest(await lake.publish({ allowShrink: true })).sources.s;
    const index = readJson(path.join(lake.root, folder, '_source.json'));
    patches += index.files.filter(({ deduplicated }) => deduplicated?.isPatch).length;
    const inOrder = [...files.values()].flat().sort((first, second) => first.seq - second.seq);
    const expected = [...new Map(inOrder.map((each) => [each.id, each])).values()].filter(({ op }) => op !== 'd');
    expect(await lake.rows('select id, seq from fato order by seq')).toEqual(
      expected.sort((first, second) => first.seq - second.seq).map(({ id, seq }) => `${id} ${seq}`),
    );
  }
  expect(patches).toBeGreaterThan(5);
});
