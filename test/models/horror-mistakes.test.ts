// The mistakes of the hand-written job that `horror` replaces, put back on purpose.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { horror } from '../../models/horror';
import { readJson, tempFolder, writeSample } from '../support/files';
import { withTable } from '../support/library';
import { useRefinery } from '../support/temporal';

const refinery = useRefinery();
let trusted;
beforeAll(async () => (trusted = await writeSample(horror)));

async function failedChecks(model) {
  refinery.config = { models: [model] };
  const refined = tempFolder();
  const result = await refinery.run({ model: 'horror', trusted, refined });
  expect(result.error.kind).toBe('audit');
  expect(existsSync(path.join(refined, 'horror/_current.json'))).toBe(false);
  const failed = readJson(result.record).checks.filter((check) => check.failures > 0);
  expect(failed.map((check) => check.sample.rows.length)).not.toContain(0);
  return failed.map(({ table, name }) => `${table}: ${name}`);
}

const editSql = (table, from, to) =>
  withTable(horror, table, ({ sql }) => ({
    sql: (context) => {
      expect(sql(context)).toContain(from);
      return sql(context).replace(from, to);
    },
  }));

test('a fact fanned out over the cast rows', async () => {
  const fannedOut = withTable(horror, 'fato_filme', ({ sql }) => ({
    sql: (context) =>
      `${sql(context)} left join ${context.source('movies_dataset')} as movies on movies.id_imdb = dim_filme.id_filme_movies`,
  }));
  expect(await failedChecks(fannedOut)).toEqual(
    expect.arrayContaining(['fato_filme: grain (sk_filme)', "fato_filme: total revenue equals the source's"]),
  );
});

test('TMDB ids joined to IMDb numbers in the fact', async () => {
  const mistaken = editSql('fato_filme', 'id_tmdb = dim_filme.id_filme_tmdb', 'id_tmdb = dim_filme.id_filme_movies');
  expect(await failedChecks(mistaken)).toEqual(
    expect.arrayContaining(['fato_filme: money sits on its own film', "fato_filme: total revenue equals the source's"]),
  );
});

test('TMDB ids joined to IMDb numbers in the dimension, where every total still holds', async () => {
  const mistaken = editSql('dim_filme', 'tmdb.linked_imdb = imdb.id_imdb', 'tmdb.id_tmdb = imdb.id_imdb');
  expect(await failedChecks(mistaken)).toEqual(['dim_filme: the two sides of a film agree on its year']);
});

test('a key with no dimension row', async () => {
  const withoutUnknown = withTable(horror, 'dim_diretor', () => ({ unknownMember: undefined }));
  expect(await failedChecks(withoutUnknown)).toEqual(['fato_filme: foreign key sk_diretor -> dim_diretor.sk_diretor']);
});
