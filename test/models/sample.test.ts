import { readFileSync } from 'node:fs';
import { builtInModels } from '../../models';
import { horror } from '../../models/horror';
import { modelPage, pagePath } from '../../scripts/model-pages';
import { duck, readJson, tempFolder, writeSample } from '../support/files';
import { useRefinery } from '../support/temporal';

const refinery = useRefinery();
const movies = (size, seed) => `(${horror.sample({ size, seed }).movies_dataset})`;

test("the sample has the real data's shape", async () => {
  const [shape] = await duck(`
    select
      count(*) / count(distinct id_filme) as cast_rows,
      count(distinct (titulo_principal, id_filme)) - count(distinct titulo_principal) as remakes,
      count(distinct (nome_artista, ano_nascimento)) - count(distinct nome_artista) as namesakes,
      count_if(titulo_principal <> strip_accents(titulo_principal)) as accented,
      count_if(regexp_matches(titulo_original, '[\\p{Cyrillic}\\p{Han}]')) as other_scripts,
      count(distinct titulo_principal) / count(distinct id_filme) as distinct_titles,
      count_if(genero = '\\N') as markers
    from ${movies(2000, 1)}`);
  expect(shape.cast_rows).toBeCloseTo(4.27, 1);
  expect(shape.distinct_titles).toBeGreaterThan(0.95);
  expect(Object.entries(shape).filter(([, count]) => count === 0)).toEqual([]);
});

test('the same seed gives the same rows, and another seed others', async () => {
  const digest = async (seed) => duck(`select sum(hash(movies))::varchar from ${movies(200, seed)} as movies`);
  expect(await digest(7)).toEqual(await digest(7));
  expect(await digest(7)).not.toEqual(await digest(8));
});

describe.each(builtInModels)('$name', (model) => {
  test('builds from its sample, and answers each question with the columns that its chart draws', async () => {
    const result = await refinery.publish({
      model: model.name,
      trusted: await writeSample(model, 600),
      refined: tempFolder(),
    });
    const { answers } = readJson(result.record);
    expect(answers.map((answer) => answer.name)).toEqual(model.questions.map((question) => question.name));
    for (const { chart, result: rows, restsOn } of answers) {
      expect(rows.columns).toEqual(expect.arrayContaining([chart.x, ...Object.keys(chart.y), chart.series ?? chart.x]));
      expect([rows.rows.length, restsOn.count]).not.toContain(0);
    }
  });

  test('has an up-to-date page (npm run docs)', () => {
    expect(readFileSync(pagePath(model), 'utf8')).toBe(modelPage(model));
  });
});
