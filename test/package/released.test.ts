// Each release's own code writes a project and a lake, and today's code takes them over.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { cliIn } from '../support/cli';
import { filesBelow, ROOT, tempFolder, writeParquet } from '../support/files';

const RELEASES = { '0.1.0': '8195fc1', '0.2.0': 'd95f541' };
jest.setTimeout(600_000);

function buildRelease(commit) {
  const checkout = tempFolder();
  execFileSync('tar', ['-x', '-C', checkout], {
    input: execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 }),
  });
  symlinkSync(path.join(ROOT, 'node_modules'), path.join(checkout, 'node_modules'));
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: checkout });
  return path.join(checkout, 'dist/client.js');
}

const programs = {};

/** The command line of a release, built once. */
function programOf(version) {
  programs[version] ??= buildRelease(RELEASES[version]);
  return programs[version];
}

const rows = (cli, sql, ...flags) => cli.json('query', 'shop', sql, '--format', 'json', ...flags);

test('a project and a lake of 0.1.0 are queried, rolled back and continued', async () => {
  const folder = tempFolder();
  const [old, today] = [cliIn(folder, {}, programOf('0.1.0')), cliIn(folder)];
  const customers = (cli) => rows(cli, 'select id_cliente, sk_cliente from dim_cliente order by 2');
  const addCustomer = (day, id) =>
    writeParquet(path.join(folder, `trusted/clientes/2031-01-0${day}/a.parquet`), [
      { id_cliente: id, nome: `N${id}`, cidade: 'X', uf: 'SP', estado: 'SP' },
    ]);

  await old('init');
  const good = await old.json('run', 'shop', '--json');
  const [first, sales] = [await customers(old), await rows(old, 'from fato_venda order by all')];
  await addCustomer(1, 900002);
  const bad = await old.json('run', 'shop', '--json');
  await old('rollback', 'shop');
  await addCustomer(2, 900001);
  await old.json('run', 'shop', '--json');
  await old('export', 'shop', '--out', 'out');
  await old('schedule', 'set', 'shop');
  const third = await customers(old);

  expect(await customers(today)).toEqual(third);
  expect(await rows(today, 'from fato_venda order by all', '--release', good.release)).toEqual(sales);
  expect((await today('ask', 'shop')).code).toBe(0);
  expect((await today('report', 'shop', '--release', bad.release)).code).toBe(0);
  expect(await today.json('schedule', 'list', '--json')).toMatchObject([{ name: 'shop' }]);
  expect((await today('export', 'shop', '--out', 'out', '--overwrite')).code).toBe(0);
  expect((await today.json('rollback', 'shop', '--json')).release).toBe(good.release);
  expect(await customers(today)).toEqual(first);

  rmSync(path.join(folder, 'refined/shop/_current.json'));
  expect((await today.json('repair', 'shop', '--json')).release).toBe(good.release);
  await addCustomer(3, 900000);
  expect(await today.json('run', 'shop', '--json', '--keep', '1')).toMatchObject({
    status: 'published',
    warnings: [],
  });
  expect(await customers(today)).toEqual([...third, { id_cliente: 900000, sk_cliente: third.length }]);
  expect(await rows(today, 'from fato_venda order by all')).toEqual(sales);
  expect(readdirSync(path.join(folder, 'refined/shop/dim_cliente'))).toHaveLength(1);
  expect((await old('run', 'shop')).stderr).toContain('Upgrade Refinery');
});

// The example of 0.2.0 has a history of customers, an incremental fact, and a source with `retain`.
test.each(['hive', 'iceberg'])(
  'a project and a %s lake of 0.2.0 are queried, continued, verified, rolled back and swept',
  async (format) => {
    const folder = tempFolder();
    const old = cliIn(folder, {}, programOf('0.2.0'));
    const today = cliIn(folder);
    const run = (cli, ...flags) => cli.json('run', 'shop', '--json', '--table-format', format, ...flags);
    const succeeds = async (cli, ...args) => expect(await cli(...args)).toMatchObject({ code: 0 });
    const expireFirstExport = () =>
      rmSync(path.join(folder, 'trusted/clientes/dt=2025-01-01'), { recursive: true, force: true });
    const addNight = async (cli) => {
      await succeeds(cli, 'sample', 'shop', '--add-night');
      expireFirstExport();
    };
    const contents = async (cli, ...flags) => ({
      customers: await rows(cli, 'from dim_cliente order by sk_cliente', ...flags),
      sales: await rows(cli, 'from fato_venda order by all', ...flags),
    });
    const identities = ({ customers }) => customers.map((row) => [row.sk_cliente, row.id_cliente, row.valid_from]);

    await succeeds(old, 'init');
    const first = await run(old);
    await run(old, '--refined', 'reference');
    const firstContents = await contents(old);
    await addNight(old);
    const second = await run(old);
    await run(old, '--refined', 'reference');
    const secondContents = await contents(old);

    const salesFolder = path.join(folder, 'refined/shop/fato_venda');
    const oldSalesFiles = filesBelow(salesFolder).filter((file) => file.endsWith('.parquet'));
    expect(oldSalesFiles).not.toEqual([]);

    // As 0.2.0 left it.
    expect(await contents(today)).toEqual(secondContents);
    expect(await contents(today, '--release', first.release)).toEqual(firstContents);
    await succeeds(today, 'verify', 'shop');
    await succeeds(today, 'diff', 'shop');
    await succeeds(today, 'report', 'shop', '--release', first.release);
    await succeeds(today, 'export', 'shop', '--out', 'out');

    // The next night must give what 0.2.0 gives in a lake of its own. The expired export is only among the retained files.
    await addNight(today);
    await run(old, '--refined', 'reference');
    const expected = await contents(old, '--refined', 'reference');
    const published = { status: 'published', warnings: [] };
    expect(await run(today)).toMatchObject(published);
    expect(await contents(today)).toEqual(expected);
    expect(identities(expected)).toEqual(expect.arrayContaining(identities(secondContents)));
    await succeeds(today, 'verify', 'shop');
    expect((await run(today)).status).toBe('unchanged');

    expect((await today.json('rollback', 'shop', '--json')).release).toBe(second.release);
    expect(await contents(today)).toEqual(secondContents);
    rmSync(path.join(folder, 'refined/shop/_current.json'));
    expect((await today.json('repair', 'shop', '--json')).release).toBe(second.release);
    expect(await contents(today)).toEqual(secondContents);

    // The sweep removes the releases of 0.2.0, but not the files that it retained.
    expect(await run(today, '--keep', '1', '--force')).toMatchObject(published);
    expect(await today.json('releases', 'shop', '--json')).toHaveLength(1);
    expect(oldSalesFiles.filter((file) => existsSync(path.join(salesFolder, file)))).toEqual([]);
    expect(await contents(today)).toEqual(expected);
    await succeeds(today, 'verify', 'shop');

    await addNight(today);
    expect(await run(today, '--keep', '1')).toMatchObject(published);
    await succeeds(today, 'verify', 'shop');
    expect((await old('run', 'shop')).stderr).toContain('Upgrade Refinery');
  },
);
