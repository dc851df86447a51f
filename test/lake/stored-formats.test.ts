import { cpSync, existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { shop } from '../../examples/shop/shop';
import { cliIn } from '../support/cli';
import { queryResult, readJson, ROOT, tempFolder, writeFile, writeLake } from '../support/files';
import { authors, books, library, libraryRequest } from '../support/library';
import { useRefinery } from '../support/temporal';

const refinery = useRefinery({ models: [library, shop] });
const FIXTURES = path.join(ROOT, 'test/stored-formats');

async function onCopyOf(version) {
  const request = await libraryRequest({ autores: authors('Ana', 'Bia', 'Caio', 'Duda'), livros: books(7) });
  cpSync(path.join(FIXTURES, version), request.refined, { recursive: true });
  return request;
}

test.each(readdirSync(FIXTURES))(
  'a lake of format %s rolls back, reports, and is continued with its keys',
  async (version) => {
    const request = await onCopyOf(version);
    expect((await refinery.rollback(request)).tables.fato_livro.rows).toBe(6);
    expect(existsSync(path.join(request.refined, 'library/current.duckdb'))).toBe(true);
    const keys = await queryResult(await refinery.publish(request), 'select nome, sk_autor from dim_autor order by 2');
    expect(keys.map(Object.values)).toEqual([
      ['?', 0],
      ['Bia', 1],
      ['Caio', 2],
      ['Ana', 3],
      ['Duda', 4],
    ]);

    const folder = tempFolder();
    writeFile(
      path.join(folder, 'refinery.config.ts'),
      `import { library } from '${ROOT}/test/support/library'; export default { models: [library] };`,
    );
    const [oldest] = readJson(path.join(request.refined, 'library/_current.json')).history;
    expect(
      (await cliIn(folder)('report', 'library', '--release', oldest, '--refined', request.refined)).stdout,
    ).toContain(`${oldest}.html`);
  },
);

test.each(readdirSync(FIXTURES).filter((version) => Number(version) >= 2))(
  'an incremental table of format %s is continued, with its history and its retained files',
  async (version) => {
    const folders = Object.entries(shop.sample({ size: 8, seed: 1, addedNights: 2 }));
    const trusted = await writeLake(
      Object.fromEntries(folders.filter(([folder]) => folder !== 'clientes/dt=2025-01-01')),
    );
    const result = await refinery.publish({ model: 'shop', trusted, refined: (await onCopyOf(version)).refined });
    expect([result.sources.clientes.read, result.tables.fato_venda.rows]).toEqual([315, 22]);
    expect(
      await queryResult(result, "select sk_cliente from dim_cliente where id_cliente = 4 and cidade = 'Curitiba'"),
    ).toEqual([{ sk_cliente: 58 }]);
  },
);

test.each([
  ['{"formatVersion": 999}', 'has format version 999'],
  ['{"release": ', 'is damaged'],
])('a pointer of %s is refused, and left as it is', async (content, message) => {
  const request = await onCopyOf('1');
  writeFile(path.join(request.refined, 'library/_current.json'), content);
  expect((await refinery.run(request)).error.message).toContain(message);
  expect(readdirSync(path.join(request.refined, 'library/fato_livro'))).toHaveLength(2);
});
