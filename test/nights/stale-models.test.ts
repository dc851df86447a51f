import { cpSync, rmSync } from 'node:fs';
import path from 'node:path';
import { Project } from '../../config/project';
import { openLake } from '../../operations/lake-access';
import { staleSources } from '../../operations/stale-sources';
import { completeModel } from '../../tables/completion/complete-model';
import { cliIn } from '../support/cli';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { lakeOf } from '../support/nights';

const direct = useDirect();
const copy = (name, source) => ({ name, kind: 'fact', grain: ['id'], sql: `from {{ source('${source}') }}` });
const source = (name, publishedBy) => ({ name, publishedBy, columns: { id: 'int' } });
// x reaches `last` through `middle`. y reaches `middle` only, and z is read by nobody.
const models = [
  {
    name: 'first',
    sources: ['x', 'y', 'z'].map((name) => source(name)),
    tables: ['x', 'y', 'z'].map((name) => copy(`${name}1`, name)),
  },
  {
    name: 'middle',
    sources: [source('x1', 'first'), source('y1', 'first')],
    tables: [copy('x2', 'x1'), copy('y2', 'y1')],
  },
  { name: 'last', sources: [source('x2', 'middle')], tables: [copy('x3', 'x2')] },
];

async function chain(settings) {
  const refined = tempFolder();
  const [first, middle, last] = models.map((model) => lakeOf(direct, model, { refined, ...settings }));
  for (const name of ['x', 'y', 'z']) first.put(`${name}/1.csv`, 'id', 1);
  for (const lake of [first, middle, last]) await lake.publish();
  const deliver = (name, id) => (first.put(`${name}/${id}.csv`, 'id', id), first.publish());
  const stale = async (location = refined) => {
    const project = new Project({ models, refined: location });
    const found = [];
    for (const input of models) {
      const selection = { project, model: await completeModel(input), layer: project.settings(input.name) };
      const sources = await openLake(selection, (lake) => staleSources(project, lake));
      found.push(...sources.map(({ source, reason }) => `${source} ${reason}`));
    }
    return found;
  };
  return { refined, first, middle, last, deliver, stale };
}

test.each([{ keep: 7 }, { keep: 1 }, { keep: 1, tableFormat: 'iceberg' }])(
  'only the models that a change reaches are stale, until each has run (%j)',
  async (settings) => {
    const { middle, last, deliver, stale } = await chain(settings);
    await deliver('z', 2);
    expect(await stale()).toEqual([]);
    await deliver('y', 2);
    expect(await stale()).toEqual(['y1 changed']);
    await deliver('x', 2);
    expect(await stale()).toEqual(['x1 changed', 'y1 changed', 'x2 upstream-stale']);
    await middle.publish();
    expect(await stale()).toEqual(['x2 changed']);
    await last.publish();
    expect(await stale()).toEqual([]);
  },
);

test('a forced build of the same rows and a copied lake are not stale, and a lost pointer is not called fresh', async () => {
  const { refined, first, deliver, stale } = await chain();
  await first.publish({ force: true });
  const copied = tempFolder();
  cpSync(refined, copied, { recursive: true });
  await deliver('x', 2);
  expect(await stale(copied)).toEqual([]);
  rmSync(path.join(first.root, '_current.json'));
  expect(await stale()).toEqual(['x1 unknown', 'y1 unknown', 'x2 upstream-stale']);
});

test('rollback names the models that hold what it withdrew, and status shows them', async () => {
  const { refined, middle, last, deliver } = await chain();
  const bad = await deliver('x', 2);
  await middle.publish();
  await last.publish();
  const folder = tempFolder();
  writeFile(path.join(folder, 'refinery.config.ts'), `export default ${JSON.stringify({ refined, models })};`);
  const cli = cliIn(folder);

  const { stdout, stderr } = await cli('rollback', 'first', '--json');
  expect(stderr).toContain(
    `middle is stale: it was built on x1 of first, release ${bad.release}, which was rolled back`,
  );
  expect(Object.keys(JSON.parse(stdout).staleModels)).toEqual(['middle', 'last']);

  const [table, list] = await Promise.all([cli('status'), cli.json('status', '--json')]);
  expect(table.stdout).toMatch(/^first +published .*\w\nmiddle +published .* yes\nlast +published .* yes$/m);
  expect(table.stdout).toContain('Catch up with: refinery run middle last');
  expect(list.map(({ stale }) => stale.map(({ reason }) => reason))).toEqual([[], ['rolled-back'], ['upstream-stale']]);
});
