import { animation } from '../../models/animation';
import { crimeWar } from '../../models/crime-war';
import { filmCast } from '../../models/film-cast';
import { warBlocs } from '../../models/war-blocs';
import { testTable } from '../../operations/test-table';
import { queryResult, tempFolder, writeLake } from '../support/files';
import { useRefinery } from '../support/temporal';

const refinery = useRefinery();
const values = async (...args) => (await testTable(...args)).map(Object.values);

describe('war-blocs', () => {
  const lake = (films) => ({
    sources: {
      movies: films.map((_, index) => ({ id_imdb: index + 1, titulo_principal: `Film ${index + 1}` })),
      tmdb: films.map(([lancamento, codes, names = codes], index) => ({
        id: index + 1,
        id_imdb: index + 1,
        lancamento,
        paises_codigo: codes?.split(', '),
        paises_nome: names?.split(', '),
        orcamento: 10,
        recebimento: 25,
      })),
    },
  });

  test.each([
    ['1992-12-31', 'US', 'ocidental', 'guerra fria'],
    ['1993-01-01', 'US', undefined, 'pos guerra fria'],
    ['1992-06-01', 'SU', 'sovietico', 'guerra fria'],
    ['1993-06-01', 'SU', undefined, 'pos guerra fria'],
    ['1992-06-01', 'RU', undefined, 'guerra fria'],
    ['2012-12-31', 'RU', undefined, 'pos guerra fria'],
    ['2013-12-31', 'RU', undefined, 'pos guerra fria'],
    ['2013-12-31', 'UA', undefined, 'pos guerra fria'],
    ['2014-01-01', 'RU', 'russia', 'russia x ucrania'],
    ['2014-01-01', 'US', undefined, 'russia x ucrania'],
    ['2014-01-01', 'UA, RU', 'russia', 'russia x ucrania'],
    ['2014-01-01', 'US, UA', 'ucrania', 'russia x ucrania'],
    ['1975-01-01', 'SU, US', 'ocidental', 'guerra fria'],
    ['1975-01-01', undefined, undefined, 'guerra fria'],
    [null, 'SU', undefined, undefined],
  ])('a film of %s from %s is in bloc %s', async (date, codes, bloc, period) => {
    const inputs = lake([[date, codes]]);
    expect((await testTable(warBlocs, 'fato_filmes_p_bloco', inputs))[0]?.bloco_historico).toBe(bloc);
    expect((await testTable(warBlocs, 'dim_data', inputs))[0]?.periodo_historico).toBe(period);
  });

  test('a co-production has sorted country keys, and Sunday is day 1', async () => {
    const inputs = lake([['1975-01-05', 'US, SU']]);
    expect(await values(warBlocs, 'fato_filmes_p_bloco', inputs)).toEqual([
      [
        1,
        'tt0000001',
        [1, 2],
        '1975-01-05',
        null,
        null,
        null,
        null,
        10,
        25,
        15,
        1,
        'ocidental',
        1975,
        1,
        1970,
        'guerra fria',
      ],
    ]);
    expect(await values(warBlocs, 'dim_data', inputs)).toEqual([
      ['1975-01-05', 1975, 1, 5, 1, 1, 1, 5, true, 1970, 'guerra fria'],
    ]);
  });

  test('a comma in a country name shifts no other name', async () => {
    const inputs = lake([
      [null, 'KR, US, CD', 'Korea, Republic of, United States of America, Congo, Democratic Republic of the'],
      [null, 'US, XA, FR', 'United States of America, Upper, Lower and Outer, France'],
      [null, 'FR', 'France'],
      [null, 'XB', 'One, Two'],
      [null, 'XC, XD', 'Three, Four, Five'],
    ]);
    expect((await values(warBlocs, 'dim_pais', inputs)).map((row) => row.slice(1))).toEqual([
      ['CD', 'Congo, Democratic Republic of the'],
      ['FR', 'France'],
      ['KR', 'Korea, Republic of'],
      ['US', 'United States of America'],
      ['XA', 'Upper, Lower and Outer'],
      ['XB', 'One, Two'],
      ['XC', null],
      ['XD', null],
    ]);
  });

  test('two TMDB rows of one IMDb id give one film, and an eight-digit id stays whole', async () => {
    const tmdb = [
      { id: 1, id_imdb: 12345678, recebimento: 0, orcamento: 9 },
      { id: 2, id_imdb: 12345678, recebimento: 5, orcamento: 2 },
    ];
    const sources = { tmdb, movies: [{ id_imdb: 12345678, titulo_principal: 'T' }] };
    expect(await testTable(warBlocs, 'dim_filmes', { sources })).toMatchObject([
      { id_imdb: 'tt12345678', orcamento: 2, receita: 5, lucro: 3 },
    ]);
  });
});

describe('crime-war', () => {
  const film = (id, more = {}) => ({
    id,
    release_date: '2001-02-03',
    budget: 1,
    popularity: 1.5,
    runtime: 90,
    vote_average: 7.5,
    vote_count: 3,
    genres: [{ name: 'War' }],
    spoken_languages: [
      { iso_639_1: 'pt', english_name: 'Portuguese' },
      { iso_639_1: 'en', english_name: null },
    ],
    production_countries: [{ iso_3166_1: 'NA', name: 'Namibia' }],
    production_companies: [{ name: 'A' }, { name: 'A' }],
    ...more,
  });

  test('a film with no date, language or country keeps its fact and its other bridges', async () => {
    const bare = film(2, { release_date: null, runtime: null, spoken_languages: [], production_countries: null });
    const inputs = {
      sources: { tmdb: [film(1), bare, film(3, { spoken_languages: [{ iso_639_1: 'en', english_name: 'English' }] })] },
    };
    expect((await values(crimeWar, 'fato_filmes', inputs)).map((row) => row.slice(0, 4))).toEqual([
      [1, 1, 2, 1],
      [2, null, null, 2],
      [3, 1, 1, 3],
    ]);
    expect(await values(crimeWar, 'dim_tempo', inputs)).toEqual([[1, '2001-02-03', 2001, 2, 3]]);
    expect(await values(crimeWar, 'dim_idiomas', inputs)).toEqual([
      [1, 'en', 'English'],
      [2, 'pt', 'Portuguese'],
    ]);
    expect(await values(crimeWar, 'fato_filmes_has_dim_paises', inputs)).toEqual([
      [1, 1],
      [3, 1],
    ]);
    expect(await values(crimeWar, 'fato_filmes_has_dim_generos', inputs)).toEqual([
      [1, 1],
      [2, 1],
      [3, 1],
    ]);
    expect(await values(crimeWar, 'fato_filmes_has_dim_empresas', inputs)).toEqual([
      [1, 1],
      [2, 1],
      [3, 1],
    ]);
  });

  test('2024/10/1 is newer than 2024/9/1, and a row with id 0 is rejected', async () => {
    const trusted = await writeLake({
      'tmdb/2024/9/1': [film(1, { budget: 900, genres: [{ name: 'Stale' }] }), film(2, { budget: 20 }), film(0)],
      'tmdb/2024/10/1': [film(1, { budget: 10 })],
    });
    const result = await refinery.publish({ model: 'crime-war', trusted, refined: tempFolder() }, 'rows-rejected');
    expect(await queryResult(result, 'select movie_id, budget from fato_filmes order by 1')).toEqual([
      { movie_id: 1, budget: 10 },
      { movie_id: 2, budget: 20 },
    ]);
    expect(await queryResult(result, 'select genre_name from dim_generos')).toEqual([{ genre_name: 'War' }]);
    expect(result.sources.tmdb).toEqual({ read: 4, kept: 2, superseded: 1, duplicate: 0, rejected: 1, badValues: 0 });
  });
});

describe('film-cast', () => {
  const role = (id_imdb, ano_lancamento, ano_nascimento, personagem) => ({
    id_imdb,
    titulo_principal: 'Big Ape',
    ano_lancamento,
    nome_artista: 'Sam Reed',
    ano_nascimento,
    personagem,
  });
  const sources = {
    movies: [
      role(1, 1933, 1900, 'Pilot'),
      role(2, 2005, 1975, 'Cook'),
      role(2, 2005, 1975, 'Twin'),
      { ...role(3, 1950, 1920), nome_artista: 'Not Linked' },
    ],
    tmdb: [
      { id: 10, titulo: 'Big Ape', data_de_lancamento: '1933-03-15', id_genero: [12, 28] },
      { id: 20, titulo: 'Big Ape', data_de_lancamento: '2005-12-12', id_genero: [12] },
      { id: 30, titulo: 'Only on TMDB' },
    ],
  };

  test('remakes keep their own casts, namesakes stay apart, and an unlinked, undated film is kept', async () => {
    const rows = await testTable(filmCast, 'movie', { sources });
    expect(rows.map((row) => [row.id, row.tituloprincipal, row.anonascimento, row.personagem, row.idgenero])).toEqual([
      [10, 'Big Ape', 1900, 'Pilot', [12, 28]],
      [20, 'Big Ape', 1975, 'Cook', [12]],
      [20, 'Big Ape', 1975, 'Twin', [12]],
      [30, 'Only on TMDB', null, null, null],
    ]);
    expect(
      (await testTable(filmCast, 'artista', { sources })).map((row) => [row.nomeartista, row.anonascimento]),
    ).toEqual([
      ['Sam Reed', 1900],
      ['Sam Reed', 1975],
    ]);
    expect(await values(filmCast, 'genero', { sources })).toEqual([[12], [28]]);
    expect(await values(filmCast, 'datadelancamento', { sources })).toEqual([
      ['1933-03-15', 1933, 3, 15],
      ['2005-12-12', 2005, 12, 12],
    ]);
  });
});

test("animation trusts IMDb's genres where linked, keeps the whole cast, and negates TMDB ids", async () => {
  const drawn = (genero, nome_artista) => ({
    id_imdb: 7,
    titulo_principal: 'Paper Fox',
    titulo_original: 'Raposa',
    ano_lancamento: 2001,
    nota_media: 6.9,
    genero,
    nome_artista,
  });
  const listed = (id, titulo, genero_nome) => ({
    id,
    titulo,
    ano_lancamento: 2001,
    genero_nome,
    estudio: 'S',
    orcamento: 3,
    arrecadacao: 8,
  });
  const sources = {
    movies: [
      drawn('Comedy', 'A'),
      drawn('Animation', 'A'),
      drawn('Comedy', 'B'),
      drawn('Animation', 'B'),
      { id_imdb: 8, titulo_principal: 'Live', ano_lancamento: 2001, genero: 'Drama' },
    ],
    tmdb: [
      listed(1, 'Paper Fox', 'Comedy'),
      listed(2, 'Live', 'Animation'),
      listed(7, 'New', 'Animation'),
      listed(7, 'New', 'Family'),
    ],
  };
  expect(await values(animation, 'dim_filme', { sources })).toEqual([
    [-7, 'New', 'Animation', 'S'],
    [7, 'Raposa', 'Animation', 'S'],
  ]);
  expect(await values(animation, 'fato_filme', { sources })).toEqual([
    [-7, 2001, null, null, 3, 8],
    [7, 2001, 6.9, null, 3, 8],
  ]);
  expect((await values(animation, 'dim_artista', { sources })).map((row) => row.slice(0, 2))).toEqual([
    [7, 'A'],
    [7, 'B'],
  ]);
});
