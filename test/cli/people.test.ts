// What users do to a lake by hand, through the real commands.
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { cliIn } from '../support/cli';
import { useDirect } from '../support/direct';
import { filesBelow, ROOT, tempFolder, writeFile, writeLake, writeParquet } from '../support/files';
import { authors, books, library, libraryRequest } from '../support/library';

const direct = useDirect();

async function project() {
  const [request, folder] = [await libraryRequest(), tempFolder()];
  const configure = (model) =>
    writeFile(
      path.join(folder, 'refinery.config.ts'),
      `import { library, withTable } from '${ROOT}/test/support/library';
       export default { trusted: '${request.trusted}', refined: '${request.refined}', models: [${model}] };`,
    );
  configure('library');
  const night = async (folders = {}) => (await writeLake(folders, request.trusted), direct.run(library, request));
  return { request, folder, configure, night, cli: cliIn(folder), root: path.join(request.refined, 'library') };
}

const refused = (code, text) => ({ code, stderr: expect.stringContaining(text) });

test('a lost or outdated pointer is refused, touches nothing, and is repaired to what readers last saw', async () => {
  const { request, night, cli, root } = await project();
  const pointer = path.join(root, '_current.json');
  await night();
  const outdated = readFileSync(pointer);
  const good = await night({ livros: books(7) });
  await night({ autores: authors('Ana', 'Bia', 'Caio') });
  await direct.rollback(library, request);

  writeFileSync(pointer, outdated);
  expect((await night()).error.message).toContain('is older than release');
  rmSync(pointer);
  const files = filesBelow(root);
  expect(await cli('run', 'library')).toMatchObject(refused(1, 'refinery repair library'));
  expect(filesBelow(root)).toEqual(files);

  expect((await cli.json('repair', 'library', '--json')).release).toBe(good.release);
  await night({ autores: authors('Bia', 'Caio', 'Abel') });
  expect(await direct.query(library, request, "select sk_autor from dim_autor where nome = 'Abel'")).toEqual([
    { sk_autor: 4 },
  ]);
});

test('the release before is the one that readers saw, and a lost manifest harms only its own release', async () => {
  const { request, night, cli, root } = await project();
  request.keep = 2;
  const good = await night();
  const bad = await night({ livros: books(6, { paginas: 1 }) });
  await direct.rollback(library, request);
  rmSync(path.join(root, `_releases/${bad.release}.json`));
  const third = await night({ livros: books(7) });
  expect(third.warnings).toEqual([]);
  expect(await cli.json('diff', 'library', '--json')).toMatchObject({ from: good.release, to: third.release });
  expect((await cli.json('releases', 'library', '--json')).map(({ damage }) => Boolean(damage))).toEqual([
    false,
    true,
    false,
  ]);
  expect((await direct.rollback(library, request)).release).toBe(good.release);
});

test('readers refuse a damaged table, and a run builds it again', async () => {
  const { night, cli } = await project();
  const { tables } = await night();
  rmSync(path.join(tables.fato_livro.location, 'genero=drama'), { recursive: true });
  expect(await cli('query', 'library', 'select count(*) from fato_livro')).toMatchObject(
    refused(1, 'genero=drama/part-0.parquet is missing'),
  );
  expect(await cli('export', 'library', '--out', 'out')).toMatchObject(refused(1, 'is damaged'));

  const file = path.join((await night()).tables.dim_genero.location, 'part-0.parquet');
  writeFileSync(file, Buffer.alloc(statSync(file).size));
  expect((await night()).steps).toMatchObject([{ name: 'dim_genero', detail: 'its files were changed or removed' }]);
});

test('export and query replace nothing that they did not write', async () => {
  const { request, folder, night, cli } = await project();
  const file = path.join((await night()).tables.dim_genero.location, 'part-0.parquet');
  expect(await cli('query', 'library', `select 1; copy (select 1) to '${file}'`)).toMatchObject(
    refused(2, 'may only read'),
  );
  expect((await cli('query', 'library', "copy dim_genero to 'generos.csv'")).code).toBe(0);
  expect(await cli('export', 'library', '--out', path.join(request.trusted, 'livros'), '--overwrite')).toMatchObject(
    refused(2, 'outside'),
  );

  await cli('export', 'library', '--out', 'out');
  const mine = await writeParquet(path.join(folder, 'out/dim_genero/part-0.parquet'), [{ genero: 'mine' }]);
  expect(await cli('export', 'library', '--out', 'out', '--overwrite')).toMatchObject(refused(2, mine));
  rmSync(file);
  expect((await cli('export', 'library', '--out', 'out', '--overwrite')).code).toBe(1);
  expect(existsSync(path.join(folder, 'out/dim_autor/part-0.parquet'))).toBe(true);
});

test('validate says which members will get other keys', async () => {
  const { night, cli, configure } = await project();
  await night();
  configure("{ ...library, sanity: [], tables: [{ ...library.tables[0], name: 'dim_escritor' }] }");
  expect((await cli('validate', 'library')).stdout).toContain("keep its keys with renamedFrom: 'dim_autor'");
});
