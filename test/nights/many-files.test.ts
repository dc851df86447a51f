import { statSync } from 'node:fs';
import path from 'node:path';
import { withProgress } from '../../common/progress';
import { DEFAULTS } from '../../config/settings';
import { takeInventory } from '../../lake/releases/inventory';
import { newBuildId } from '../../lake/releases/layout';
import { PORTION } from '../../trusted/rows/checkpoints';
import { validateSources } from '../../trusted/validate';
import { useDirect } from '../support/direct';
import { columnsOf, lakeOf } from '../support/nights';

const direct = useDirect();
const usualFiles = PORTION.files;
afterEach(() => (PORTION.files = usualFiles));

const columns = columnsOf({ id: 'int!', v: 'int' });
const model = {
  name: 'm',
  sources: [{ name: 's', key: ['id'], columns }],
  tables: [{ name: 't', kind: 'fact', grain: ['id'], columns, sql: ({ source }) => `select * from ${source('s')}` }],
};
const fileOf = (number) => `s/part-${String(number).padStart(4, '0')}.json`;

function lakeWith(count) {
  const lake = lakeOf(direct, model, { keep: 1 });
  for (let file = 0; file < count; file++)
    lake.put(fileOf(file), ...[0, 1].map((row) => JSON.stringify({ id: 2 * file + row, v: 1 })));
  return lake;
}

const inventory = (lake) =>
  direct.open(model, lake.request, ({ releases, catalog }) => takeInventory(releases, catalog));

test('small files share converted files, and a night stores only what differs', async () => {
  PORTION.files = 300;
  const lake = lakeWith(600);
  const totals = () => lake.rows('select count(*), sum(id), sum(v) from t');
  const first = lake.manifest(await lake.publish()).sources.s;
  expect([first.convertedFiles.length, await totals()]).toEqual([2, ['1200 719400 1200']]);

  lake.put('s/2026-01-02/late.json', '{"id": 700, "v": 5}', '{"id": 5000, "v": 1}');
  const second = lake.manifest(await lake.publish()).sources.s;
  expect([second.basePath, await totals()]).toEqual([first.path, ['1201 724400 1205']]);
  expect(statSync(path.join(lake.root, second.path, '_source.json')).size).toBeLessThan(10_000);
  expect((await lake.run()).status).toBe('unchanged');

  lake.remove(fileOf(0));
  const third = lake.manifest(await lake.publish({ accept: 's' })).sources.s;
  expect(await totals()).toEqual(['1199 724399 1203']);
  expect(third.convertedFiles.map((file) => file.path)).not.toContain(first.convertedFiles[0].path);
  expect(await lake.differences()).toEqual([]);
  expect((await inventory(lake)).filter(({ kind, reason }) => kind === 'other' || reason === 'not-recorded')).toEqual(
    [],
  );
});

test('a retry goes on from the last checkpoint, and reads a changed file again', async () => {
  PORTION.files = 4;
  const lake = lakeWith(10);
  const attempt = (listener) =>
    direct.open(model, lake.request, (ports) => {
      const locations = { s: path.join(lake.request.trusted, 's') };
      const context = { ...ports, options: DEFAULTS, buildId: newBuildId('20300101T000000Z-0000abcd'), locations };
      return withProgress(listener, () => validateSources(context, model));
    });
  const failing = attempt((text) => {
    if (text === 's: 9 of 10 files read') throw new Error('injected');
  });
  await expect(failing).rejects.toThrow('injected');

  lake.put(fileOf(1), '{"id": 2, "v": 1}');
  const heard = [];
  const { s } = await attempt((text) => heard.push(text));
  expect(heard.filter((text) => text.endsWith('read'))).toEqual([8, 9, 10].map((n) => `s: ${n} of 10 files read`));
  expect(s.rows).toMatchObject({ read: 19, kept: 19 });
  expect((await inventory(lake)).filter(({ kind }) => kind === 'other')).toEqual([]);
});
