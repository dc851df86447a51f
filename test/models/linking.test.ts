import { scoreLinking } from '../../bench/linking';
import { toObjects } from '../../modeling/job';
import { animation } from '../../models/animation';
import { horror } from '../../models/horror';
import { ACTORS, MOVIES } from '../../models/horror/sources';
import { testTable } from '../../operations/test-table';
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

describe('a film released the year after its first showing', () => {
  const film = tmdb(1, 'Moth', 2011);
  const famous = imdb(9, 'Moth', 2010, 80_000);

  test.each([
    ['links if it is famous', [famous, imdb(7, 'Moth', 1980)], 9],
    ['outweighs an obscure film of the year itself', [famous, imdb(8, 'Moth', 2011, null)], 9],
    ['gives way to a known film of the year itself', [famous, imdb(8, 'Moth', 2011, 4001)], 8],
    ['is refused beside a known film of its own year', [famous, imdb(8, 'Moth', 2010, 4001)], 'unlinked'],
    ['needs over 10,000 votes', [imdb(9, 'Moth', 2010, 10_000)], 'unlinked'],
    ['needs the very words', [imdb(9, 'The Moth', 2010, 80_000)], 'unlinked'],
    ['is not two years late', [imdb(9, 'Moth', 2009, 80_000)], 'unlinked'],
  ])('%s', async (_, movies, expected) => {
    expect(await link([film], movies)).toEqual([expected]);
  });

  test.each([tmdb(2, 'Moth', 2010), tmdb(2, 'Mariposa', 2010, 9)])('leaves $titulo its own film', async (other) => {
    expect(await link([film, other], [famous, imdb(8, 'Moth', 2011)])).toEqual([8, 9]);
  });
});

test('a famous film is not released before its first showing', async () => {
  expect(await link([tmdb(1, 'Twin Rivers', 2000)], [imdb(9, 'Twin Rivers', 2001, 80_000)])).toEqual(['unlinked']);
});

describe('an actor in common', () => {
  const credit = (filme_id, filme_titulo, year, id_imdb) => ({
    filme_id,
    filme_titulo,
    filme_data_lancamento: `${year}-03-01`,
    ator: 'Ada Vale',
    id_imdb,
  });
  const hers = (...film) => ({ ...imdb(...film), nome_artista: 'Ada Vale' });
  const moth = credit(1, 'Moth', 2011);

  test.each([
    ['links a short title a year apart', [moth], [hers(9, 'The Moth', 2012)], [9]],
    ['settles a tie', [moth], [imdb(8, 'Moth', 2011), hers(9, 'Moth', 2011)], [9]],
    ['outweighs votes and the year', [moth], [imdb(8, 'Moth', 2011, 80_000), hers(9, 'Moth', 2010)], [9]],
    ['does not link a sequel', [moth], [hers(9, 'Moth II', 2012)], ['unlinked']],
    ['does not link a remake', [moth], [hers(9, 'Moth', 2009)], ['unlinked']],
    ['does not choose between her films', [moth], [hers(8, 'Moth', 2011), hers(9, 'Moth', 2011)], ['ambiguous']],
    ['links one to one', [moth, credit(2, 'Moth', 2011)], [hers(9, 'Moth', 2011)], ['ambiguous', 'ambiguous']],
    ['gives way to an id', [moth, credit(2, 'Mariposa', 2010, 9)], [hers(9, 'Moth', 2010)], ['unlinked', 9]],
  ])('%s', async (_, credits, movies, expected) => {
    const rows = await testTable(horror, 'ligacoes', { sources: { [ACTORS]: credits, [MOVIES]: movies } });
    expect(rows.map((row) => row.id_imdb ?? row.situacao)).toEqual(expected);
  });
});

describeWithRealData('the labelled films', () => {
  test('link with at least 98% precision and 78% recall on the held-out half', async () => {
    const heldOut = toObjects(await scoreLinking(SHARED)).find((row) => row.labels === 'held-out half');
    expect(heldOut['precision %']).toBeGreaterThanOrEqual(98);
    expect(heldOut['recall %']).toBeGreaterThanOrEqual(78);
    expect(heldOut['their recall %']).toBeGreaterThanOrEqual(95);
  });
});
