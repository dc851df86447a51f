import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { Project } from '../../config/project';
import { writeDocs } from '../../operations/docs';
import { findOnPath } from '../../runtime/temporal/temporal-binary';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { books, library, libraryRequest, withTable } from '../support/library';

const HOSTILE = `</script><!--<img src=x onerror="window.hacked = 1">'"`;
const direct = useDirect();

let browser;
beforeAll(async () => {
  const executablePath =
    process.env.CHROMIUM ?? ['chromium', 'chromium-browser', 'google-chrome'].map(findOnPath).find(Boolean);
  browser = await chromium.launch({ executablePath, args: ['--host-resolver-rules=MAP * ~NOTFOUND'] });
});
afterAll(() => browser.close());

async function docsOf(input, layer = {}, out = tempFolder()) {
  const project = new Project({ models: [input] });
  return writeDocs(project, [{ project, model: await completeModel(input), layer }], out);
}

/** Opens a page, which must load nothing, raise no error and fit its width. */
async function open(file, hash, width = 1280) {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  const faults = [];
  page.on('request', (request) => request.url().startsWith(`file://${file}`) || faults.push(request.url()));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  await page.goto(`file://${file}#${hash}`);
  expect([faults, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([[], width]);
  return page;
}

test('a keyboard finds a column and its lineage, text stays text, and no value from a row is kept', async () => {
  const tables = [
    ...withTable(library, 'fato_livro', () => ({ description: HOSTILE })).tables,
    { name: 'sizes', kind: 'view', sql: `select paginas * 2 as sides from {{ table('fato_livro') }}` },
  ];
  const model = { ...library, tables };
  const { trusted, refined } = await libraryRequest({ livros: books(6, { paginas: -1, genero: 'SECRET' }) });
  expect((await direct.run(model, { trusted, refined })).status).toBe('failed');
  await direct.run(model, { trusted: (await libraryRequest()).trusted, refined });
  const file = await docsOf(model, { refined });
  expect(readFileSync(file, 'utf8')).not.toMatch(/SECRET|poesia|Caio/);

  const page = await open(file, '/library', 360);
  expect(await page.innerText('#nights table')).toMatch(/published[^]*failed/);
  expect(await page.locator('#nights [data-bars] svg').count()).toBe(3);
  expect(await page.innerText('#tables')).toContain(HOSTILE);
  expect(await page.textContent('#star')).toContain('sk_autormany to one');
  await page.keyboard.type('/fato_livro.PAGINAS');
  await page.keyboard.press('Enter');
  await page.waitForSelector('.chosen');
  expect(page.url()).toMatch(/#\/library\/fato_livro\/paginas$/);
  expect(await page.$$eval('.node .direct', (all) => all.map(({ hash }) => hash))).toEqual([
    '#/library/source_livros/paginas',
    '#/library/sizes/sides',
  ]);
  await expect(docsOf(model, { refined }, refined)).rejects.toThrow('inside the lake');
});

test('a model of 200 tables that never ran is drawn as neighbourhoods', async () => {
  const tables = Array.from({ length: 200 }, (_, index) => ({
    name: `table_${index}`,
    kind: index < 20 ? 'dimension' : 'fact',
    grain: ['id'],
    columns: { id: 'int', parent: { type: 'int', ...(index >= 20 && { references: `table_${index % 4}.id` }) } },
    sql: ({ source }) => `select id, id as parent from ${source('events')}`,
  }));
  const file = await docsOf({ name: 'large', sources: [{ name: 'events', columns: { id: 'int' } }], tables });
  for (const [hash, width] of [
    ['/large?around=table_0', 1280],
    ['/large/source_events/id', 360],
  ]) {
    const counts = await (
      await open(file, hash, width)
    ).$$eval('.graph', (all) => all.map((graph) => graph.querySelectorAll('.node').length));
    expect([Math.min(...counts) > 1, Math.max(...counts) <= 28, counts.length > 0]).toEqual([true, true, true]);
  }
});

test("someone else's index.html is left alone", async () => {
  const out = tempFolder();
  writeFile(`${out}/index.html`, 'mine');
  await expect(docsOf(library, {}, out)).rejects.toThrow('Refinery did not write it');
});
