import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import * as api from 'refinery';
import { RefineryError, runModel, runModels } from 'refinery';
import { cliIn } from '../support/cli';
import { ROOT, tempFolder, writeFile } from '../support/files';

const options = { cwd: '', quiet: true };

beforeAll(async () => {
  options.cwd = tempFolder();
  await cliIn(options.cwd)('init');
  const config = path.join(options.cwd, 'refinery.config.ts');
  // What a project prints must not be taken for the result.
  writeFile(config, `${readFileSync(config, 'utf8')}\nconsole.log(JSON.stringify({ model: 'noise' }, null, 2));`);
});

test('settings beat .env, also to turn a switch off, and a list of one has the shape of many', async () => {
  const refined = "-a lake's $HOME";
  const first = await runModel('shop', { refined, keep: 3, notices: {} }, options);
  expect(first).toMatchObject({ status: 'published', model: 'shop', tables: { fato_venda: { rows: 998 } } });
  expect(existsSync(path.join(options.cwd, refined))).toBe(true);

  writeFile(path.join(options.cwd, '.env'), 'REFINERY_FORCE=1\n');
  expect(await runModels(['shop'], { refined, force: false }, options)).toMatchObject({
    status: 'unchanged',
    models: { shop: { status: 'unchanged', release: first.release } },
  });
});

test('a run that fails resolves to its result', async () => {
  expect(await runModels('all', { trusted: tempFolder() }, options)).toMatchObject({
    status: 'failed',
    models: { shop: { status: 'failed', release: null, error: { kind: 'input' } } },
  });
});

test.each([
  ['an unknown setting', () => runModel('shop', { kep: 3 }, options), /"kep" is not a setting.*keep/],
  ['a wrong value', () => runModel('shop', { keep: 0 }, options), /"keep" is 0/],
  ['a name like a flag', () => runModel('--all', {}, options), /There is no model "--all"/],
  ['a model in place of its name', () => runModel({ name: 'shop' }), /the name of a model/],
  ['no names', () => runModels([]), /one or more names/],
  ['a name in place of a list', () => runModels('shop'), /one or more names/],
  ['a missing folder', () => runModel('shop', {}, { cwd: path.join(options.cwd, 'absent') }), /not a folder/],
])('%s rejects', async (_, call, message) => {
  const error = await call().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RefineryError);
  expect(error).toMatchObject({ kind: 'configuration', message: expect.stringMatching(message) });
});

test('an abort before the run has started rejects with its reason', async () => {
  const stop = new AbortController();
  const running = runModel('shop', {}, { ...options, signal: stop.signal });
  stop.abort(new Error('Enough.'));
  await expect(running).rejects.toThrow('Enough.');
});

test('the manual names every export', () => {
  const page = readFileSync(path.join(ROOT, 'docs/reference/api.md'), 'utf8');
  expect(Object.keys(api).filter((name) => !page.includes(`\`${name}`))).toEqual([]);
});
