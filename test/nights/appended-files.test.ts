import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { repair } from '../../operations/repair';
import { SUMMARY_CHANGES } from '../../tables/incremental/lookup-summary';
import { KEY_MAP_BUILDS } from '../../tables/keys/append-keys';
import { useDirect } from '../support/direct';
import { filesBelow, readJson, ROOT, tempFolder, writeLake } from '../support/files';
import { authors, library, libraryRequest } from '../support/library';

const direct = useDirect();
KEY_MAP_BUILDS.most = 3;
SUMMARY_CHANGES.most = 2;

const [text, int] = [{ type: 'string' }, { type: 'int' }];
const model = {
  name: 'm',
  sources: [
    { name: 'people', columns: { id: text } },
    { name: 'sales', columns: { id: text, buyer: text } },
  ],
  tables: [
    {
      name: 'dim',
      kind: 'dimension',
      surrogateKey: 'sk',
      grain: ['id'],
      columns: { sk: int, id: text },
      sql: ({ source }) => `select id from ${source('people')}`,
    },
    {
      name: 'fact',
      kind: 'fact',
      grain: ['buyer'],
      partitionBy: ['buyer'],
      incremental: true,
      columns: { sk: int, buyer: text },
      sql: ({ source, table }) =>
        `select d.sk, s.buyer from ${source('sales')} s left join ${table('dim')} d on d.id = s.id`,
    },
  ],
};

const rowsOf = (ids) => `select unnest([${[...ids].map((id) => `'${id}'`)}]) as id`;

async function lake() {
  const request = { trusted: tempFolder(), refined: tempFolder(), allowShrink: true };
  const inLake = (file) => path.join(request.refined, 'm', file);
  await writeLake({ sales: `select id, id as buyer from (${rowsOf('abcd')})` }, request.trusted);
  const pointer = () => readJson(inLake('_current.json'));
  const keyFiles = () => pointer().keys.dim.maps[0].dataFiles;
  const summaryFiles = () => {
    const { slicesPath } = readJson(inLake(`_releases/${pointer().release}.json`)).tables.fact;
    return readJson(inLake(`${slicesPath}/_index.json`)).lookups[0].files;
  };
  // The members u to z take the keys 1 to 6 on the first night, and buy nothing.
  const night = async (ids, { fault, force } = {}) => {
    await writeLake({ people: rowsOf(`${ids}uvwxyz`) }, request.trusted);
    const { error, steps } = await direct.run(model, { ...request, force }, fault);
    if (error) throw new Error(error.message);
    const rows = await direct.query(model, request, 'select buyer, sk from fact where sk is not null');
    return {
      keys: Object.fromEntries(rows.map(Object.values)),
      built: parseInt(steps.find(({ name }) => name === 'fact').detail),
      map: keyFiles().map(({ rows }) => rows),
      summary: summaryFiles().map(({ rows }) => rows),
    };
  };
  await night('');
  return { request, inLake, night, keyFiles, summaryFiles };
}

test('a night writes only what came or went, until there are many files', async () => {
  const { request, inLake, night, keyFiles } = await lake();
  expect(await night('b')).toEqual({ keys: { b: 7 }, built: 1, map: [6, 1], summary: [6, 1] });
  expect(await night('')).toEqual({ keys: {}, built: 1, map: [6, 1], summary: [6, 1, 1] });
  expect(await night('ab')).toEqual({ keys: { a: 8, b: 7 }, built: 2, map: [6, 1, 1], summary: [8] });
  expect(await night('ac')).toEqual({ keys: { a: 8, c: 9 }, built: 2, map: [9], summary: [8, 2] });

  await direct.rollback(model, request);
  expect(await night('abd')).toEqual({ keys: { a: 8, b: 7, d: 10 }, built: 1, map: [9, 1], summary: [8, 1] });
  await expect(night('abcde', { fault: { step: 'buildTable', when: 'after' } })).rejects.toThrow('injected');
  expect(await night('abcde')).toMatchObject({ keys: { a: 8, b: 7, c: 9, d: 10 }, built: 1, map: [9, 1, 1] });

  const stored = filesBelow(inLake('')).filter((file) => /^_keys.*parquet$/.test(file));
  expect(new Set(stored)).toEqual(new Set(keyFiles().map((file) => file.path)));
});

test('damaged changes of a lookup build every slice, and a damaged file of new keys is refused until a repair', async () => {
  const { request, inLake, night, keyFiles, summaryFiles } = await lake();
  const damage = (file) => writeFileSync(inLake(file.path), readFileSync(inLake(file.path)).reverse());
  await night('b');
  damage(summaryFiles()[1]);
  expect(await night('a')).toEqual({ keys: { a: 8 }, built: 4, map: [6, 1, 1], summary: [7] });

  damage(keyFiles()[1]);
  await expect(night('abc')).rejects.toThrow('refinery repair m');
  await direct.open(model, request, repair);
  expect(await night('abc')).toMatchObject({ keys: { a: 8, b: 7, c: 9 }, map: [9] });

  await night('d');
  rmSync(inLake('_current.json'));
  await direct.open(model, request, repair);
  expect(await night('bde')).toMatchObject({ keys: { b: 7, d: 10 }, map: [9, 1, 1] });
});

test('a forced build keeps the keys of members that are away', async () => {
  const { night } = await lake();
  await night('b');
  expect(await night('c', { force: true })).toMatchObject({ keys: { c: 8 }, map: [6, 1, 1], summary: [7] });
  expect(await night('abc', { force: true })).toMatchObject({ keys: { a: 9, b: 7, c: 8 }, map: [9] });
});

const FIXTURES = path.join(ROOT, 'test/stored-formats');

test.each(['1', '2'])('a key map of format %s is written whole once, and then appended to', async (version) => {
  const request = { ...(await libraryRequest()), allowShrink: true };
  cpSync(path.join(FIXTURES, version), request.refined, { recursive: true });
  const night = async (...names) => {
    await writeLake({ autores: authors(...names) }, request.trusted);
    expect((await direct.run(library, request)).error).toBeUndefined();
    const rows = await direct.query(library, request, 'select nome, sk_autor from dim_autor where sk_autor > 0');
    const [map] = readJson(path.join(request.refined, 'library/_current.json')).keys.dim_autor.maps;
    return { keys: Object.fromEntries(rows.map(Object.values)), map: map.dataFiles.map((file) => file.rows) };
  };
  expect(await night('Bia', 'Duda')).toEqual({ keys: { Bia: 1, Duda: 4 }, map: [4] });
  expect(await night('Abel', 'Ana', 'Caio')).toEqual({ keys: { Abel: 5, Ana: 3, Caio: 2 }, map: [4, 1] });
  expect(await night('Abel', 'Bia', 'Duda')).toEqual({ keys: { Abel: 5, Bia: 1, Duda: 4 }, map: [4, 1] });
});
