import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { filesBelow, ROOT, tempFolder, writeFile } from '../support/files';
import { firstMissingLine, followBlocks, shellIn } from '../support/follow-page';
import { commandsIn, parseFault, readPage } from '../support/manual-pages';

const TUTORIAL = 'docs/tutorial.md';
const HOW_TO = readdirSync(path.join(ROOT, 'docs/how-to')).map((name) => `docs/how-to/${name}`);
const PAGES = ['README.md', TUTORIAL, ...HOW_TO];
/** These assume a project, a service or an account of the reader's, so their commands are only parsed. */
const NOT_FOLLOWED = [
  'coming-from-dbt',
  'deploying',
  'docs-page',
  'environments',
  'many-models',
  'notebooks',
  'openlineage',
  'operating',
  'smoke-test',
].map((name) => `docs/how-to/${name}.md`);
const FOLLOWED = HOW_TO.filter((page) => !NOT_FOLLOWED.includes(page));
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

  it.concurrent(
    'works as the tutorial says, and as each page says that goes on from it',
    async () => {
      const project = tempFolder();
      await follow(TUTORIAL, project);
      const restore = saveFiles(project);
      const faults = [];
      for (const page of FOLLOWED.filter((each) => readPage(each).continuesTutorial)) {
        await follow(page, project).catch((error) => faults.push(error.message));
        restore();
      }
      expect(faults.join('\n\n')).toBe('');
    },
    TIMEOUT_MS,
  );

  it.concurrent(
    'works as each page says that starts in an empty project',
    async () => {
      const faults = [];
      for (const page of FOLLOWED.filter((each) => !readPage(each).continuesTutorial))
        await follow(page, tempFolder()).catch((error) => faults.push(error.message));
      expect(faults.join('\n\n')).toBe('');
    },
    TIMEOUT_MS,
  );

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
