import { scoreLinking } from '../../bench/linking';
import { testTable } from '../../engines/test-table';
import { toObjects } from '../../modeling/job';
import { animation } from '../../models/animation';
import { describeWithRealData, SHARED } from '../support/files';
import { LINK_CASES } from '../support/link-cases';

const imdb = (id_imdb, titulo_principal, ano_lancamento, numero_votos = 50) => ({
  id_imdb,
  titulo_principal,
  ano_lancamento,
  numero_votos,
});
const tmdb = (id, titulo, ano_lancamento, id_imdb) => ({ id, titulo, ano_lancamento, id_imdb });
const link = async (films, movies) =>
  (await testTable(animation, 'ligacoes', { sources: { tmdb: films, movies } })).map(
    (row) => row.id_imdb ?? row.situacao,
  );

test.each(LINK_CASES)('%s (%s) against %s (%s): %s', async (title, year, imdbTitle, imdbYear, isSame) => {
  expect(await link([tmdb(1, title, year)], [imdb(9, imdbTitle, imdbYear)])).toEqual([isSame ? 9 : 'unlinked']);
});

test('the original title links too', async () => {
  expect(await link([tmdb(1, 'Raposa', 2001)], [{ ...imdb(9, 'Paper Fox', 2001), titulo_original: 'Raposa' }])).toEqual(
    [9],
  );
});

test('an IMDb id decides, whatever the titles say', async () => {
  const films = [tmdb(1, 'Alpha', 2001, 8), tmdb(2, 'Beta', 2001), tmdb(3, 'Alpha', 2001, 404)];
  expect(await link(films, [imdb(9, 'Alpha', 2001), imdb(8, 'Beta', 2001)])).toEqual([8, 'ambiguous', 'unlinked']);
});

test('a tie is refused, unless one film is famous or has the very words', async () => {
  const film = [tmdb(1, 'The Gift', 2015)];
  expect(await link(film, [imdb(8, 'The Gift', 2015, 900), imdb(9, 'The Gift', 2015, 30)])).toEqual(['ambiguous']);
  expect(await link(film, [imdb(8, 'The Gift', 2015, 30), imdb(9, 'The Gift', 2015, 90_000)])).toEqual([9]);
  expect(await link(film, [imdb(8, 'The Gift', 2015, 30), imdb(9, 'A Gift', 2015, 900)])).toEqual([8]);
});

test('one IMDb film never goes to two TMDB films', async () => {
  expect(
    await link([tmdb(1, 'Twin Rivers', 2001), tmdb(2, 'Twin Rivers', 2001)], [imdb(9, 'Twin Rivers', 2001)]),
  ).toEqual(['ambiguous', 'ambiguous']);
  expect(
    await link([tmdb(1, 'Twin Rivers', 2002), tmdb(2, 'Twin Rivers', 2001)], [imdb(9, 'Twin Rivers', 2001)]),
  ).toEqual(['ambiguous', 9]);
});

describeWithRealData('the labelled films', () => {
  test('link with at least 98% precision and 78% recall on the held-out half', async () => {
    const heldOut = toObjects(await scoreLinking(SHARED)).find((row) => row.labels === 'held-out half');
    expect(heldOut['precision %']).toBeGreaterThanOrEqual(98);
    expect(heldOut['recall %']).toBeGreaterThanOrEqual(78);
  });
});
