import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { FolderStore } from '../../lake/stores/folder-store';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { horror } from '../../models/horror';
import { keyStart, titleKey, titleWords } from '../../models/shared/title-key';
import { testTable } from '../../operations/test-table';
import { tempFolder } from '../support/files';

test("a title's key starts with its cheap start, unless that is doubtful", async () => {
  const words =
    "The A and La L l' Lé Thé Les Less Two Three Fourth VIII Fıve Sıx Æon Öl Ob 13 Moth ÉTÉ Вий ... Ne\u0301".split(
      ' ',
    );
  const list = (texts) => texts.map((text) => fn.literal(text)).join(', ');
  const { sql, doubtful } = keyStart('title', 4, fn);
  const connection = await (await DuckDBInstance.create()).connect();
  const found = await connection.runAndReadAll(`
    with word as (select unnest([${list(['', ...words])}]) as w), gap as (select unnest(['', ' ', '-']) as g),
    titles as (select a.w || g || b.w || ' ' || c.w as title from word as a, gap, word as b, word as c),
    started as (select title, ${sql} as start, ${titleWords('title', fn)} as words from titles)
    select count_if(length(start) = 4) > 0, list(title) filter (not starts_with(${titleKey('words', fn)}, start))[:5]
    from started where start not in (${list(doubtful)})`);
  connection.closeSync();
  expect(found.getRowsJson()).toEqual([[true, null]]);
});

test('a film gets each genre once, whether its rows have one list or several', async () => {
  const lists = [
    ['Drama,Horror', 'Horror,War', null],
    ['War,War', 'War,War'],
    [null, 'Drama'],
    [null],
    ['Drama', ' Drama'],
  ];
  const movies_dataset = lists.flatMap((ofFilm, index) =>
    ofFilm.map((genero, row) => ({
      id_imdb: index + 1,
      titulo_principal: 'Moth',
      genero,
      nome_artista: `Actor ${row}`,
    })),
  );
  const sources = { ...Object.fromEntries(horror.sources.map(({ name }) => [name, []])), movies_dataset };
  const rows = await testTable(horror, 'ponte_filme_genero', { sources });
  expect(rows.map(({ sk_filme, sk_genero }) => `${sk_filme}:${sk_genero}`).sort()).toEqual([
    '1:1',
    '1:2',
    '1:3',
    '2:3',
    '3:1',
    '5:1',
  ]);
});

describe('a folder store', () => {
  const store = new FolderStore();
  const withFiles = (...names) => {
    const root = tempFolder();
    for (const name of names) {
      mkdirSync(path.dirname(`${root}/${name}`), { recursive: true });
      writeFileSync(`${root}/${name}`, name);
    }
    return root;
  };

  test('follows links to folders, and lists no file twice for a link that leads above', async () => {
    const root = withFiles('lake/a/b/one', 'other/two');
    symlinkSync(`${root}/lake/a`, `${root}/lake/a/b/up`);
    symlinkSync(root, `${root}/lake/a/above`);
    const listed = await store.list(`${root}/lake`);
    expect(listed.map(({ location }) => path.relative(root, location))).toEqual([
      'lake/a/above/other/two',
      'lake/a/b/one',
    ]);
  });

  test("removes a build's folders with their last files, and no others", async () => {
    const build = 't/20240101T000000Z-0123abcd-0a1b2c';
    const gone = [`${build}/y=1/m=1/part`, `${build}/y=1/m=2/part`, `${build}/y=2/m=1/part`];
    const root = withFiles(...gone, `${build}/y=2/m=1/theirs`);
    const remove = (names) => store.remove(names.map((name) => `${root}/${name}`));
    await remove(gone);
    expect(readdirSync(`${root}/${build}`)).toEqual(['y=2']);
    await remove([...gone, `${build}/y=2/m=1/theirs`]);
    expect(readdirSync(`${root}/t`)).toEqual([]);
  });
});
