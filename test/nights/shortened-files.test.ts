// A file that comes again with fewer rows must warn, whatever else arrives that night.
import path from 'node:path';
import { cliIn } from '../support/cli';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { columnsOf, day, lakeOf } from '../support/nights';

const direct = useDirect();
const ROWS = 1000;

const modelOf = (key) => ({
  name: 'm',
  sources: [{ name: 'sales', key, columns: columnsOf({ id: 'int', amount: 'int' }) }],
  tables: [
    {
      name: 'total',
      kind: 'fact',
      grain: ['sales'],
      columns: columnsOf({ sales: 'bigint' }),
      sql: "select count(*) as sales from {{ source('sales') }}",
    },
  ],
});

const NAMES = { dated: day, undated: (number) => `export_${'abcdefghij'[number]}` };
const idsOf = (file) => Array.from({ length: ROWS }, (_, index) => file * ROWS + index);

test.each([
  ['dated', ['id']],
  ['dated', undefined],
  ['undated', ['id']],
  ['undated', undefined],
])('among %s files with the key %j, lost rows warn and moved ones do not', async (naming, key) => {
  const lake = lakeOf(direct, modelOf(key));
  const put = (file, ids) =>
    lake.put(`sales/${NAMES[naming](file)}.csv`, 'id,amount', ...ids.map((id) => `${id},${id % 7}`));
  const warnings = async () => (await lake.publish()).warnings;
  const lost = (rows) => [expect.stringMatching(new RegExp(`: ${rows} rows? of the last release`))];
  for (const file of [1, 2, 3, 4]) put(file, idsOf(file));
  expect(await warnings()).toEqual([]);

  put(1, idsOf(1).slice(1));
  put(5, idsOf(5));
  expect(await warnings()).toEqual(lost(1));

  put(2, idsOf(2).slice(0, -90));
  put(3, idsOf(3).toReversed());
  put(6, idsOf(6));
  expect(await warnings()).toEqual(lost(90));

  put(3, idsOf(3).slice(5));
  put(4, [...idsOf(3).slice(0, 5), ...idsOf(4)]);
  put(7, idsOf(7));
  expect(await warnings()).toEqual([]);

  put(5, idsOf(5).slice(0, ROWS / 2));
  put(8, idsOf(5).slice(ROWS / 2));
  expect(await warnings()).toEqual([]);
});

test('a compaction that loses a row warns, though a new day comes with it, and status tells of it', async () => {
  const lake = lakeOf(direct, modelOf(undefined));
  const put = (file, ids) => lake.put(`sales/${day(file)}.csv`, 'id,amount', ...ids.map((id) => `${id},1`));
  const compact = (into, files, ids) => {
    for (const file of files) lake.remove(`sales/${day(file)}.csv`);
    put(into, ids);
    put(into + 1, idsOf(into + 1));
    return lake.publish();
  };
  for (const file of [1, 2, 3, 4]) put(file, idsOf(file));
  await lake.publish();
  expect((await compact(10, [1, 2], [1, 2].flatMap(idsOf))).warnings).toEqual([]);
  const { notices } = await compact(20, [3, 4], [3, 4].flatMap(idsOf).slice(1));
  expect(notices.map(({ code }) => code)).toContain('rows-removed');

  // Nobody sees the output of a scheduled run.
  const folder = tempFolder();
  const config = { ...lake.request, models: [lake.model] };
  writeFile(path.join(folder, 'refinery.config.ts'), `export default ${JSON.stringify(config)};`);
  const cli = cliIn(folder);
  expect((await cli('status', 'm')).stdout).toMatch(/^warning: Source sales: .* of the last release/m);
  expect((await cli('status')).stdout).toContain('m: 1 warning. See: refinery status m');
});
