import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { pythonTools } from '../services/python-tools';
import { filesBelow, ROOT, tempFolder, writeFile } from '../support/files';
import { firstMissingLine, followBlocks, installCommand, shellIn } from '../support/follow-page';
import { commandsIn, parseFault, readPage } from '../support/manual-pages';

const TUTORIAL = 'docs/tutorial.md';
const HOW_TO = readdirSync(path.join(ROOT, 'docs/how-to')).map((name) => `docs/how-to/${name}`);
const PAGES = ['README.md', TUTORIAL, ...HOW_TO];
const TIMEOUT_MS = 400_000;

const follow = (page, folder) => followBlocks(readPage(page).blocks, folder);

/** Gives a function that puts a folder's files back. It leaves unchanged ones alone, or they would count as delivered again. */
function saveFiles(folder) {
  const list = () => filesBelow(folder).map((name) => path.join(folder, name));
  const saved = new Map(list().map((file) => [file, readFileSync(file)]));
  return () => {
    for (const file of list()) if (!saved.get(file)?.equals(readFileSync(file))) rmSync(file);
    for (const [file, content] of saved) if (!existsSync(file)) writeFile(file, content);
  };
}

/** Gives a function that starts each piece of work when the one before it has ended. */
function oneAtATime() {
  let last = Promise.resolve();
  return (work) => (last = last.then(work, work));
}

async function followTutorial() {
  const project = tempFolder();
  await follow(TUTORIAL, project);
  return { project, restore: saveFiles(project) };
}

// The comparison with dbt installs these tools anyway, and they include Python's DuckDB.
beforeAll(async () => {
  process.env.TEST_PYTHON = path.join(await pythonTools('dbt'), 'python');
}, TIMEOUT_MS);

describe('the manual', () => {
  it.each(PAGES)('%s uses only commands and flags that exist', (page) => {
    const { blocks, codeSpans } = readPage(page);
    const faultsIn = (script) => commandsIn(script).flatMap((args) => parseFault(args) ?? []);
    const inBlocks = blocks.flatMap(({ code }) => faultsIn(code));
    // A sentence may name a command without its arguments.
    const inSentences = codeSpans
      .flatMap(faultsIn)
      .filter((fault) => !/missing required|argument missing|outputHelp/.test(fault));
    expect([...inBlocks, ...inSentences]).toEqual([]);
  });

  // A lake names its files by their absolute paths, so the pages that go on from the tutorial take turns in its folder.
  const inTutorialProject = oneAtATime();
  const inEmptyProject = oneAtATime();
  let tutorial;

  it.concurrent.each([TUTORIAL, ...HOW_TO])(
    'works as %s says',
    async (page) => {
      const { blocks, continuesTutorial } = readPage(page);
      expect(blocks.filter(({ isSkipped }) => !isSkipped)).not.toEqual([]);
      if (page !== TUTORIAL && !continuesTutorial) return inEmptyProject(() => follow(page, tempFolder()));
      return inTutorialProject(async () => {
        const { project, restore } = await (tutorial ??= followTutorial());
        if (page !== TUTORIAL) await follow(page, project).finally(restore);
      });
    },
    TIMEOUT_MS,
  );

  // install.test.ts packs and installs the package, as the lines before these do.
  it("drafts, previews and publishes a model with the README's npx commands", async () => {
    const project = tempFolder();
    writeFile(path.join(project, 'package.json'), '{ "private": true }');
    installCommand(path.join(project, 'node_modules/.bin'));
    writeFile(path.join(project, 'files/orders/2026-01-05.csv'), 'order_id,amount\n1,20.00\n2,5.50\n');
    const commands = readPage('README.md').blocks.flatMap(({ code }) => code.match(/^npx .*/gm) ?? []);

    expect(await shellIn(project)(commands.join('\n').replace('<your files>', 'files'))).toEqual({
      exitCode: 0,
      output: expect.stringMatching(/sales: published release[^]*orders +2 /),
    });
  });

  it("publishes the README's model, and refuses the rows that the README says it refuses", async () => {
    const project = tempFolder();
    const models = readPage('README.md').blocks.filter(({ language }) => language === 'ts');
    expect(models).toHaveLength(1);
    writeFile(path.join(project, 'refinery.config.ts'), models[0].code);
    const deliver = (day, rows) =>
      writeFile(path.join(project, `trusted/orders/${day}.csv`), `order_id,customer,ordered_on,amount\n${rows}`);
    const shell = shellIn(project);

    deliver('2026-01-05', '1,Ana,2026-01-05,20.00\n2,Ben,2026-01-05,5.50\n3,Ana,2026-01-05,1.00\n');
    const sql =
      'select customer, sum(amount) from fact_order join dim_customer using (sk_customer) group by 1 order by 1';
    expect(await shell(`refinery run sales\nrefinery query sales "${sql}"`)).toEqual({
      exitCode: 0,
      output: expect.stringMatching(/Ana +21\.00\s+Ben +5\.50/),
    });

    deliver('2026-01-06', '4,,2026-01-06,1.00\n5,Ben,2026-01-06,-1.00\n');
    const refused = await shell('refinery run sales');
    expect(refused).toEqual({ exitCode: 1, output: expect.stringMatching(/fact_order.*sk_customer/) });
    expect(refused.output).toMatch(/fact_order.*amount/);
  });
});

describe('the check of a page', () => {
  const fence = (language, code) => `\`\`\`${language}\n${code}\n\`\`\`\n\n`;
  const check = (text) => followBlocks(readPage('page.md', text).blocks, tempFolder());

  it.each([
    ['a command that fails', fence('sh', 'false\ntrue'), 'page.md:1 exited with 1, not 0'],
    ['a failure that does not come', `<!-- exits with 1 -->\n\n${fence('sh', 'true')}`, 'exited with 0, not 1'],
    ['other output', fence('sh', 'echo 15 rows') + fence('text', '5 rows'), 'shows "5 rows"'],
    ['code that names no file', fence('ts', 'const a = 1;'), 'does not run'],
    ['output of no command', fence('text', 'done'), 'does not run'],
    ['Python that fails', fence('python', 'raise SystemExit(3)'), 'exited with 3'],
    [
      'an address that nothing calls',
      fence('sh', 'export HOOK_URL=http://127.0.0.1:9'),
      'Nothing was sent to HOOK_URL',
    ],
    ['a server that ends', `<!-- keeps running -->\n${fence('sh', 'echo down')}${fence('text', 'up')}`, 'shows "up"'],
    ['an address with no stand-in', fence('sh', 'HOOK_URL=http://127.0.0.1:9 true'), 'sets an address'],
    ["another block's marker", `<!-- not run: why -->\n${fence('sh', 'true')}${fence('sh', 'false')}`, 'exited with 1'],
  ])('fails on %s', (_, text, message) => expect(check(text)).rejects.toThrow(message));

  it('wants the shown lines in their order', () => {
    expect(firstMissingLine('a  … s\nc', 'a 0.3 s\nb\nc')).toBeUndefined();
    expect(firstMissingLine('c\nb', 'a\nb\nc')).toBe('b');
  });

  it('finds commands in their several spellings, and refuses what does not exist', () => {
    const script = `npx --no -- refinery run <a model> \\\n  --forse # why\nnpm run -s refinery -- query a "x > 1" > out\nA=1 refinery runn`;
    const commands = commandsIn(script);
    expect(commands).toEqual([['run', '1', '--forse'], ['query', 'a', 'x > 1'], ['runn']]);
    expect(commands.map(parseFault)).toEqual([
      expect.stringContaining("unknown option '--forse'"),
      undefined,
      expect.stringContaining("unknown command 'runn'"),
    ]);
  });
});
