import { horror } from '../../models/horror';
import { duck } from '../support/files';

const movies = (size, seed) => `(${horror.sample({ size, seed }).movies_dataset})`;

test("the sample has the real data's shape", async () => {
  const [shape] = await duck(`
    select
      count(*) / count(distinct id_filme) as cast_rows,
      count(distinct (titulo_principal, id_filme)) - count(distinct titulo_principal) as remakes,
      count(distinct (nome_artista, ano_nascimento)) - count(distinct nome_artista) as namesakes,
      count_if(titulo_principal <> strip_accents(titulo_principal)) as accented,
      count_if(regexp_matches(titulo_original, '[\\p{Cyrillic}\\p{Han}]')) as other_scripts,
      count_if(genero = '\\N') as markers
    from ${movies(2000, 1)}`);
  expect(shape.cast_rows).toBeCloseTo(4.27, 1);
  expect(Object.entries(shape).filter(([, count]) => count === 0)).toEqual([]);
});

test('the same seed gives the same rows, and another seed others', async () => {
  const digest = async (seed) => duck(`select sum(hash(movies))::varchar from ${movies(200, seed)} as movies`);
  expect(await digest(7)).toEqual(await digest(7));
  expect(await digest(7)).not.toEqual(await digest(8));
});
