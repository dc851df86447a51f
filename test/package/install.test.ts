import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { pythonTools } from '../services/python-tools';
import { cliIn, untilNoProcessIn, until } from '../support/cli';
import { readJson, ROOT, tempFolder, writeFile } from '../support/files';
import { isLongForm } from '../support/long-form';

jest.setTimeout(600_000);
const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
const INSTALL = ['--prefer-offline', '--no-audit', '--no-fund'];
const repository = tempFolder();
let packed;

// A repository of the working tree, so that what is tested is neither stale nor helped by files that git ignores.
beforeAll(() => {
  const files = run(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard').trim().split('\n');
  for (const file of files.filter((name) => existsSync(path.join(ROOT, name))))
    cpSync(path.join(ROOT, file), path.join(repository, file));
  run(repository, 'git', 'init');
  run(repository, 'git', 'add', '.');
  run(
    repository,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    '-c',
    'commit.gpgsign=false',
    'commit',
    '-m',
    'test',
  );
  run(repository, 'npm', 'ci', ...INSTALL);
  [packed] = Object.values(JSON.parse(run(repository, 'npm', 'pack', '--json')));
});

const tarball = () => path.join(repository, packed.filename);
const installations = new Map();

/** A project with the package in it. Installing is slow, so each source is installed once. */
function installedFrom(source) {
  if (installations.has(source)) return installations.get(source);
  const project = tempFolder();
  const { typescript } = readJson(path.join(ROOT, 'package.json')).devDependencies;
  writeFile(path.join(project, 'package.json'), '{ "private": true }');
  run(project, 'npm', 'install', ...INSTALL, source, `typescript@${typescript}`);
  installations.set(source, project);
  return project;
}

test('the package holds only what it needs', () => {
  const needed =
    /^(dist\/.*\.(js|d\.ts)|examples\/shop\/(?!.*test).*|engines\/spark\/runner\.py|deploy\/[a-z-]+\.yaml|package\.json|README\.md|LICENSE)$/;
  expect(packed.files.map((file) => file.path).filter((file) => !needed.test(file))).toEqual([]);
});

test.each([['npm pack', tarball], ...(isLongForm ? [['a git URL', () => `git+file://${repository}`]] : [])])(
  "installed from %s, it builds a built-in model and a user's own, which type-checks",
  (_, source) => {
    const project = installedFrom(source());
    const bin = (name, ...args) => run(project, path.join(project, 'node_modules/.bin', name), ...args);

    bin('refinery', 'sample', 'war-blocs', '--size', '200');
    const result = JSON.parse(
      bin('refinery', 'run', 'war-blocs', '--trusted', 'sample/war-blocs', '--refined', 'refined', '--json'),
    );
    expect([result.status, result.warnings, existsSync(result.report)]).toEqual(['published', [], true]);

    bin('refinery', 'init');
    expect(bin('tsc')).toBe('');
    expect(JSON.parse(bin('refinery', 'run', 'shop', '--json')).tables.fato_venda.rows).toBe(998);
    expect(
      run(
        project,
        process.execPath,
        '--input-type=module',
        '-e',
        "import { defineTable, testTable } from 'refinery'; console.log(typeof defineTable, typeof testTable)",
      ),
    ).toBe('function function\n');

    writeFile(
      path.join(project, 'typo.ts'),
      "import { defineTable } from 'refinery';\ndefineTable({ name: 't', kind: 'fact', grain: ['id'], columns: { id: { type: 'intt' } }, sql: () => '' });",
    );
    expect(() => bin('tsc')).toThrow(expect.objectContaining({ stdout: expect.stringContaining('"intt"') }));
  },
);

const installedProgram = (name) => path.join(installedFrom(tarball()), 'node_modules/.bin', name);

/** The example project, in a new folder of the tarball's installation. */
function shopIn(name) {
  const project = installedFrom(tarball());
  run(project, installedProgram('refinery'), 'init', name);
  return path.join(project, name);
}

test('with an empty home, no pip and the server on the PATH, a killed task loses its state and runs again', async () => {
  const folder = shopIn('task');
  const [home, programs] = [tempFolder(), tempFolder()];
  // The Dockerfile gets the server with this very command.
  run(repository, process.execPath, 'deploy/copy-temporal.js', path.join(programs, 'temporal'));
  symlinkSync(process.execPath, path.join(programs, 'node'));
  const unset = Object.fromEntries([...Object.keys(process.env), 'REFINERY_HOME'].map((name) => [name, undefined]));
  const cli = cliIn(folder, { ...unset, HOME: home, PATH: programs }, installedProgram('refinery'));
  const refined = path.join(folder, 'refined');
  const hasWritten = () => {
    try {
      return readdirSync(refined, { recursive: true }).some((file) => file.endsWith('.parquet'));
    } catch {
      return false;
    }
  };

  const killed = cli.start('run', '--all');
  await until(() => hasWritten() || killed.child.exitCode !== null, 'the first file');
  expect(await killed.stop('SIGKILL')).toMatchObject({ code: null });
  await untilNoProcessIn(folder);
  rmSync(path.join(folder, '.refinery'), { recursive: true });

  const { models } = await cli.json('run', '--all', '--json');
  expect(models.shop).toMatchObject({ tables: { fato_venda: { rows: 998 } }, warnings: [] });
  expect(await cli('verify', 'shop')).toMatchObject({ code: 0 });
  // Neither a download of the server nor any state went there.
  expect(readdirSync(home)).toEqual([]);
});

describe('from a program', () => {
  const EXAMPLES = path.join(ROOT, 'examples/from-a-program');

  test('the TypeScript example type-checks, publishes, and is the one in the manual', () => {
    const folder = shopIn('typescript');
    const example = readFileSync(path.join(EXAMPLES, 'run-shop.ts'), 'utf8');
    writeFile(path.join(folder, 'run-shop.ts'), example);
    expect(run(folder, installedProgram('tsc'))).toBe('');
    expect(run(folder, installedProgram('jiti'), 'run-shop.ts')).toBe('published: 998 sales\n');
    expect(readFileSync(path.join(ROOT, 'docs/reference/api.md'), 'utf8')).toContain(example);
  });

  test("Python's Temporal client gets a worker's result, or the reason of its failure", async () => {
    const folder = shopIn('python');
    const service = { TEMPORAL_ADDRESS: process.env.TEST_TEMPORAL_ADDRESS, REFINERY_TASK_QUEUE: 'from-python' };
    const python = path.join(await pythonTools('client'), 'python');
    const task = (runId) =>
      execFileSync(python, [path.join(EXAMPLES, 'run_model.py'), 'shop', runId], {
        env: { ...process.env, ...service },
        encoding: 'utf8',
        stdio: 'pipe',
        timeout: 120_000,
      });
    const cli = cliIn(folder, service, installedProgram('refinery'));
    try {
      await cli.start('worker').prints(/Worker ready/);
      expect(JSON.parse(task('monday'))).toMatchObject({ status: 'published', tables: { fato_venda: { rows: 998 } } });
      rmSync(path.join(folder, 'trusted'), { recursive: true });
      expect(() => task('tuesday')).toThrow(/RuntimeError: [^]*trusted/);
    } finally {
      await cli.stopAll();
    }
  });
});
