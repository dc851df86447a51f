import { existsSync, readdirSync, rmSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { horror } from '../../models/horror';
import {
  allRows,
  duck,
  filesBelow,
  queryResult,
  readJson,
  tempFolder,
  writeFile,
  writeLake,
  writeParquet,
  writeSample,
} from '../support/files';
import { authors, books, library, libraryRequest, withTable } from '../support/library';
import { gate, useRefinery } from '../support/temporal';

const refinery = useRefinery({ models: [library] });
const keysOf = async (result) =>
  Object.fromEntries(
    (await queryResult(result, 'select nome, sk_autor from dim_autor where sk_autor > 0')).map(Object.values),
  );
const reasons = (result) =>
  Object.fromEntries(
    result.steps.filter((step) => /^(dim|fato)_/.test(step.name)).map((step) => [step.name, step.detail ?? step.state]),
  );
const night = async (request, folders, more) => (
  await writeLake(folders, request.trusted),
  refinery.publish({ ...request, ...more })
);
const inLake = (request, file) => path.join(request.refined, 'library', file);

describe('keys', () => {
  test('start in binary order, and stay through absence, rollback and clean-up', async () => {
    const request = {
      ...(await libraryRequest({ autores: authors('bia', 'Émile', 'Zed') })),
      keep: 2,
      allowShrink: true,
    };
    expect(await keysOf(await refinery.publish(request))).toEqual({ Zed: 1, bia: 2, Émile: 3 });
    expect(await keysOf(await night(request, { autores: authors('Ana', 'Zed') }))).toEqual({ Zed: 1, Ana: 4 });
    await refinery.rollback(request);
    expect(await keysOf(await night(request, { autores: authors('Caio') }))).toEqual({ Caio: 5 });
    await night(request, { autores: authors('Caio', 'Duda') });
    expect(await keysOf(await night(request, { autores: authors('Ana', 'Émile', 'Eva') }))).toEqual({
      Émile: 3,
      Ana: 4,
      Eva: 7,
    });
  });

  test('never change their member, under any sequence of nights and rollbacks', async () => {
    const change = fc.oneof(
      { weight: 3, arbitrary: fc.subarray(['a', 'B', 'ç', "d'", 'e', 'F', '七'], { minLength: 1 }) },
      fc.constant('rollback'),
    );
    const holds = async (changes, keep) => {
      const request = { ...(await libraryRequest()), keep, allowShrink: true };
      const given = await keysOf(await refinery.publish(request));
      for (const step of changes) {
        const result = await (step === 'rollback'
          ? refinery.rollback(request)
          : night(request, { autores: authors(...step) }));
        if (result.error?.message.includes('keeps no release older')) continue;
        const keys = await keysOf(result);
        expect({ ...keys, ...given }).toEqual({ ...given, ...keys });
        Object.assign(given, keys);
        expect(new Set(Object.values(given)).size).toBe(Object.keys(given).length);
      }
    };
    await fc.assert(
      fc.asyncProperty(fc.array(change, { minLength: 4, maxLength: 6 }), fc.integer({ min: 1, max: 3 }), holds),
      { seed: 5, numRuns: 6 },
    );
  });

  test('of a new grain start above the old ones', async () => {
    const request = await libraryRequest();
    await refinery.publish(request);
    const byInitial = ({ columns }) => ({
      grain: ['inicial'],
      columns: { ...columns, inicial: { type: 'string' } },
      sql: ({ source }) => `select nome, left(nome, 1) as inicial from ${source('autores')}`,
    });
    refinery.config = { models: [withTable(library, 'dim_autor', byInitial)] };
    const result = await refinery.run(request);
    expect(await keysOf(result)).toEqual({ Bia: 3, Caio: 4 });
    expect(result.warnings).toEqual([expect.stringContaining('grain changes from (nome) to (inicial)')]);
  });

  test('of a film stay when it gains its other side', async () => {
    const request = { model: 'horror', trusted: await writeSample(horror), refined: tempFolder() };
    const first = await refinery.publish(request);
    const [onlyTmdb] = await queryResult(
      first,
      'select * from dim_filme where id_filme_movies is null and ano_lancamento is not null order by sk_filme',
    );
    const [onlyImdb] = await queryResult(
      first,
      'select * from dim_filme where id_filme_tmdb is null and ano_lancamento is not null order by sk_filme',
    );
    await writeParquet(path.join(request.trusted, 'movies_dataset/more.parquet'), [
      { id_filme: 'tt7777777', titulo_principal: onlyTmdb.titulo_principal, ano_lancamento: onlyTmdb.ano_lancamento },
    ]);
    await writeParquet(path.join(request.trusted, 'stephen_king_trusted/more.parquet'), [
      { filme_id: 888888, imdb_id: onlyImdb.id_filme_movies },
      { filme_id: onlyTmdb.id_filme_tmdb, imdb_id: 7777777 },
    ]);
    const second = await refinery.publish(request, 'column-maybe-renamed');
    expect(
      await queryResult(
        second,
        'select sk_filme from dim_filme where id_filme_movies = 7777777 or id_filme_tmdb = 888888 order by 1',
      ),
    ).toEqual([{ sk_filme: onlyImdb.sk_filme }, { sk_filme: onlyTmdb.sk_filme }]);
    expect(second.tables.dim_filme.rows).toBe(first.tables.dim_filme.rows);
  });

  test('are never renumbered when their map is lost', async () => {
    const request = await libraryRequest();
    await refinery.publish(request);
    rmSync(inLake(request, '_keys'), { recursive: true });
    expect((await refinery.run({ ...request, force: true })).error.message).toContain(
      'The key map of dim_autor is missing',
    );
  });
});

test('builds only what changed, and says why', async () => {
  const request = await libraryRequest();
  const first = await refinery.publish(request);
  expect(await refinery.publish(request)).toMatchObject({
    status: 'unchanged',
    release: first.release,
    tables: first.tables,
    sources: first.sources,
  });

  const second = await night(request, { autores: authors('Bia', 'Caio', 'Nobody') });
  expect(reasons(second)).toEqual({
    dim_autor: 'source autores changed',
    dim_genero: 'kept',
    fato_livro: 'dim_autor changed',
  });
  expect(second.tables.dim_genero).toEqual(first.tables.dim_genero);

  rmSync(second.tables.dim_genero.location, { recursive: true });
  expect(reasons(await refinery.publish(request))).toEqual({
    dim_autor: 'kept',
    dim_genero: 'its files were changed or removed',
    fato_livro: 'kept',
  });
  expect(Object.values(reasons(await refinery.publish({ ...request, force: true })))).toEqual([
    'forced',
    'forced',
    'forced',
  ]);

  refinery.config = { models: [withTable(library, 'fato_livro', () => ({ checks: [] }))] };
  expect(Object.values(reasons(await refinery.publish(request)))).toEqual(['kept', 'kept', 'kept']);

  refinery.config = { models: [withTable(library, 'fato_livro', () => ({ partitionBy: [] }))] };
  expect(reasons(await refinery.publish(request))).toEqual({
    dim_autor: 'kept',
    dim_genero: 'kept',
    fato_livro: 'its definition changed',
  });
});

test("a kept table's check runs again when something that it reads has changed", async () => {
  const check = { name: 'few authors', failingRows: ({ source }) => `select * from ${source('autores')} offset 2` };
  refinery.config = { models: [withTable(library, 'dim_genero', () => ({ checks: [check] }))] };
  const request = await libraryRequest();
  await refinery.publish(request);
  await writeLake({ autores: authors('A', 'B', 'C') }, request.trusted);
  expect((await refinery.run(request)).error.message).toContain('dim_genero, few authors');
});

test('a shrunken table or an empty source blocks publishing until overridden', async () => {
  const request = await libraryRequest({ livros: books(100) });
  await refinery.publish(request);
  await writeLake({ livros: books(69) }, request.trusted);
  expect((await refinery.run(request)).error.message).toContain(
    'fato_livro, shrinks by at most 30%: shrank from 100 to 69 rows',
  );
  await refinery.publish({ ...request, maxShrink: 0.31 }, 'rows-removed');

  await writeLake({ livros: 'select 1 as id where false' }, request.trusted);
  expect((await refinery.run({ ...request, force: true })).error.message).toMatch(/source livros: .* is empty/);
  expect((await refinery.publish({ ...request, allowShrink: true })).tables.fato_livro.rows).toBe(0);
  expect((await refinery.publish(request)).status).toBe('unchanged');
});

test('after a rollback, the next run builds from Trusted again', async () => {
  const request = await libraryRequest();
  const first = await refinery.publish(request);
  expect((await refinery.rollback(request)).error.message).toContain('keeps no release older');
  const second = await night(request, { livros: books(8) });
  expect(await refinery.rollback(request)).toMatchObject({ release: first.release, tables: first.tables });
  expect((await refinery.rollback({ ...request, release: 'nope' })).error.message).toContain('has no release "nope"');
  expect((await refinery.rollback({ ...request, release: second.release })).release).toBe(second.release);
  await refinery.rollback(request);
  expect(await refinery.publish(request)).toMatchObject({ status: 'published', tables: { fato_livro: { rows: 8 } } });
});

describe('retention', () => {
  test('keeps the last releases, what they share, and all that it did not write', async () => {
    const request = { ...(await libraryRequest()), keep: 2 };
    const first = await refinery.publish(request);
    const foreign = ['notes.txt', 'dim_autor/backup/part-0.parquet', '_releases/mine.json'].map((file) =>
      inLake(request, file),
    );
    foreign.push(path.join(first.tables.dim_genero.location, '_README'));
    for (const file of foreign) writeFile(file, 'mine');
    foreign.push(
      writeFile(inLake(request, `dim_backup/${path.basename(first.tables.dim_autor.location)}/part-0.parquet`), 'mine'),
    );
    await writeLake({ livros: books(7, { paginas: 0 }) }, request.trusted);
    let dead;
    refinery.around.auditTables = (real, build) => ((dead ??= inLake(request, build.built.fato_livro.path)), real());
    expect((await refinery.run(request)).status).toBe('failed');

    const later = [await night(request, { livros: books(7) }), await night(request, { livros: books(8) })];
    expect(readJson(inLake(request, '_current.json')).history).toEqual(later.map((result) => result.release));
    expect(
      [first.tables.fato_livro.location, dead, inLake(request, `_releases/${first.release}.json`)].filter(existsSync),
    ).toEqual([]);
    expect([...foreign, first.tables.dim_autor.location].filter((file) => !existsSync(file))).toEqual([]);
    expect(readdirSync(inLake(request, '_runs'))).toEqual([]);
    for (const result of later) expect((await allRows(result)).dim_autor).toHaveLength(3);
  });

  test('spares a running build, which loses the race and then starts over on the new keys', async () => {
    const request = { ...(await libraryRequest()), keep: 1 };
    await refinery.publish(request);
    const [reached, resume] = [gate(), gate()];
    let slowBuild;
    refinery.around.auditTables = async (real, build) => {
      if (!slowBuild) await ((slowBuild = build), reached.open(), resume.opened);
      return real();
    };
    const slow = refinery.run({
      ...request,
      trusted: await writeLake({ autores: authors('Bia', 'Caio', 'Slow'), livros: books(6) }),
    });
    await reached.opened;

    expect(await keysOf(await night(request, { autores: authors('Bia', 'Caio', 'Quick') }))).toMatchObject({
      Quick: 3,
    });
    expect(filesBelow(inLake(request, slowBuild.built.dim_autor.path))).toHaveLength(1);
    resume.open();
    expect(await keysOf(await slow)).toEqual({ Bia: 1, Caio: 2, Slow: 4 });
    expect(refinery.notified).toEqual([]);
  });
});

test('an input that is rewritten between two steps fails the run', async () => {
  const request = await libraryRequest();
  refinery.around.validateTrusted = async (real) =>
    real().finally(() => writeLake({ livros: books(6, { paginas: 1 }) }, request.trusted));
  expect((await refinery.run(request)).error.message).toContain(
    'livros/part-0.parquet changed or was removed during the run',
  );
});

test('any order and split of the input files gives the same tables', async () => {
  // Rows that disagree about one film, so that ties have to be broken.
  const folders = Object.entries(horror.sample({ size: 120, seed: 3 })).map(([folder, sql]) => {
    const rival =
      folder === 'movies_dataset'
        ? "personagem || '!' as personagem, numero_votos + 1 as numero_votos"
        : "filme_titulo || '!' as filme_titulo, filme_nota_media + 1 as filme_nota_media";
    return [
      folder,
      `(from (${sql}) union all select * replace (${rival}) from (${sql}) as row where hash(row) % 5 = 0)`,
    ];
  });
  const build = async (salt, parts) => {
    const trusted = tempFolder();
    for (const [folder, rows] of folders) {
      await duck(`create or replace table shuffled as from ${rows} as row`);
      for (let part = 0; part < parts; part++) {
        await writeParquet(
          path.join(trusted, folder, `p${part}.parquet`),
          `from shuffled where hash(shuffled, ${salt}) // 8 % ${parts} = ${part} order by hash(${salt}, shuffled)`,
        );
      }
    }
    return allRows(await refinery.publish({ model: 'horror', trusted, refined: tempFolder() }, 'key-in-two-files'));
  };
  const expected = await build(0, 1);
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.integer({ min: 1, max: 5 }), async (salt, parts) =>
      expect(await build(salt, parts)).toEqual(expected),
    ),
    { seed: 8, numRuns: 4 },
  );
});
