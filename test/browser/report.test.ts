import { readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { Context } from '@temporalio/activity';
import { chromium } from 'playwright-core';
import { builtInModels } from '../../models';
import { findOnPath } from '../../runtime/temporal/temporal-binary';
import { cliIn } from '../support/cli';
import { tempFolder, writeFile, writeLake, writeSample } from '../support/files';
import { books, library, libraryRequest } from '../support/library';
import { useRefinery } from '../support/temporal';

const HOSTILE = `</script><script>window.hacked = 1</script><img src=x onerror="window.hacked = 1">'"`;
const question = {
  name: 'authors',
  title: HOSTILE,
  chart: { kind: 'bar', x: 'nome', series: 'nome', y: { sk_autor: HOSTILE } },
  sql: 'select nome, sk_autor from dim_autor',
  coverage: { sql: 'select count(*) from dim_autor', unit: 'authors' },
};
const refinery = useRefinery({ models: [{ ...library, questions: [question] }] });

let browser;
beforeAll(async () => {
  const executablePath =
    process.env.CHROMIUM ?? ['chromium', 'chromium-browser', 'google-chrome'].map(findOnPath).find(Boolean);
  if (!executablePath) throw new Error('These tests need Chromium on the PATH, or its path in CHROMIUM.');
  browser = await chromium.launch({ executablePath, args: ['--host-resolver-rules=MAP * ~NOTFOUND'] });
});
afterAll(() => browser.close());

/** Opens a report, which must load nothing and raise no error. */
async function open(report, width = 1200) {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  const faults = [];
  page.on('request', (request) => request.url().startsWith(`file://${report}`) || faults.push(request.url()));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  await page.goto(`file://${report}`);
  await page.$$eval('details', (all) => all.forEach((details) => (details.open = true)));
  expect(faults).toEqual([]);
  return page;
}

/** Labels that overlap another or leave their chart, and whatever makes the page scroll sideways. */
function layoutFaults() {
  const faults = document.documentElement.scrollWidth > innerWidth ? ['the page is too wide'] : [];
  for (const svg of document.querySelectorAll('.charts svg')) {
    const frame = svg.getBoundingClientRect();
    const labels = [...svg.querySelectorAll('text')].map((label) => [label.textContent, label.getBoundingClientRect()]);
    for (const [index, [text, a]] of labels.entries()) {
      if (text.includes('…')) faults.push(`${text} is shortened`);
      if (a.left < frame.left - 1 || a.right > frame.right + 1) faults.push(`${text} is cut off`);
      const hit = labels
        .slice(0, index)
        .find(([, b]) => a.left < b.right && b.left < a.right && a.top < b.bottom - 2 && b.top < a.bottom - 2);
      if (hit) faults.push(`${text} overlaps ${hit[0]}`);
    }
  }
  return faults;
}

test.each(builtInModels)(
  '$name: every chart is drawn, and nothing overlaps at desktop or phone width',
  async (model) => {
    const result = await refinery.publish({
      model: model.name,
      trusted: await writeSample(model, 1500),
      refined: tempFolder(),
    });
    for (const width of [1200, 360]) {
      const page = await open(result.report, width);
      expect(await page.innerText('body')).toMatch(new RegExp(`^${model.name}: Published`));
      expect(await page.locator('.entity').count()).toBe(Object.keys(result.tables).length);
      expect(await page.locator('.charts > div:has(svg text)').count()).toBe(
        model.questions.flatMap(({ chart }) => Object.keys(chart.y)).length,
      );
      expect([width, await page.evaluate(layoutFaults)]).toEqual([width, []]);
    }
  },
);

test('a title of <script> stays text, in charts, tables and failing rows', async () => {
  const request = await libraryRequest({ autores: [{ nome: HOSTILE }] });
  const good = await refinery.publish(request);
  await writeLake({ livros: books(6, { paginas: -1, genero: '<script>' }) }, request.trusted);
  const bad = await refinery.run(request);

  for (const [{ report }, text] of [
    [good, HOSTILE],
    [bad, '<script>'],
  ]) {
    const page = await open(report);
    expect(await page.locator('td').allInnerTexts()).toContain(text);
    expect(await page.evaluate(() => [window.hacked, document.images.length])).toEqual([undefined, 0]);
  }
  expect(await (await open(bad.report)).innerText('body')).toMatch(
    new RegExp(`^library: Failed[^]*${good.release} is still the current one[^]*✗ fato_livro: pages are positive`),
  );
});

test('shows retries and what changed', async () => {
  const request = await libraryRequest();
  await refinery.publish(request);
  await writeLake({ livros: books(9) }, request.trusted);
  refinery.around.auditTables = (real) =>
    Context.current().info.attempt === 1 ? Promise.reject(new Error('reset')) : real();
  const page = await open((await refinery.publish(request)).report);
  expect(await page.innerText('body')).toMatch(
    /Source livros changed[^]*fato_livro\s+6\s+9\s+3[^]*audit tables\s*2 attempts/,
  );
  expect(await page.locator('.track .retried').count()).toBe(1);
});

test('a report that cannot be written leaves the release, and the report command writes it later', async () => {
  const refined = tempFolder();
  const blocker = writeFile(path.join(refined, 'animation/_reports'), 'a file in the way');
  const result = await refinery.run({ model: 'animation', trusted: await writeSample(builtInModels.at(-1)), refined });
  expect([result.status, result.warnings]).toEqual([
    'published',
    [expect.stringContaining('Could not record the run')],
  ]);

  rmSync(blocker);
  const { stdout } = await cliIn(tempFolder())('report', 'animation', '--refined', refined);
  expect(readFileSync(stdout.trim(), 'utf8')).toContain('highest-earning studios');
});

test('a series keeps its colour, a line breaks at a gap, and a bar says what it rests on', async () => {
  const ask = (name, kind, rows) => ({
    name,
    title: name,
    chart: { kind, x: 'ano', series: 'pais', y: { nota: 'Rating' } },
    sql: `select ano, pais, avg(nota) as nota from (values ${rows}) as t(ano, pais, nota) group by 1, 2 order by 1, 2`,
    coverage: { sql: 'select 1', unit: 'films' },
  });
  const questions = [
    ask('bars', 'bar', "(1990, 'RU', 5), (1990, 'RU', null), (1990, 'US', 6), (1991, 'US', 7)"),
    ask('lines', 'line', "(1950, 'US', 5), (1951, 'US', 6), (1978, 'US', 7), (1979, 'US', 8)"),
  ];
  refinery.config = { models: [{ ...library, questions }] };
  const page = await open((await refinery.publish(await libraryRequest())).report);
  const attributes = (selector, name) =>
    page.$$eval(selector, (all, key) => all.map((mark) => mark.getAttribute(key)), name);
  const [russia, unitedStates] = await attributes('[aria-label=bar] rect', 'fill');
  expect(russia).not.toBe(unitedStates);
  expect(await attributes('[aria-label=line] path', 'stroke')).toEqual([unitedStates, unitedStates]);
  expect(await page.locator('.charts text').allTextContents()).toEqual(
    expect.arrayContaining(['5 (1 of 2)', 'not in the answer']),
  );
});
