// Each release's own code writes a project and a lake, and today's code takes them over.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { cliIn } from '../support/cli';
import { ROOT, tempFolder, writeParquet } from '../support/files';

const RELEASES = { '0.1.0': '8195fc1' };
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

test.each(Object.entries(RELEASES))(
  'a project and a lake of %s are queried, rolled back and continued',
  async (_, commit) => {
    const folder = tempFolder();
    const [old, today] = [cliIn(folder, {}, buildRelease(commit)), cliIn(folder)];
    const rows = (cli, sql, ...flags) => cli.json('query', 'shop', sql, '--format', 'json', ...flags);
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
  },
);
