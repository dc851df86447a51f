// Scores film linking against TMDB films whose IMDb ids are known. docs/explanation/linking.md has the method and the figures.
import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { textTable } from '../cli/output/tables';
import { DuckDbDatabase } from '../engines/duckdb/database';
import { DuckDbEngine } from '../engines/duckdb/duckdb-engine';
import { FolderStore } from '../lake/stores/folder-store';
import { listDataFiles } from '../lake/stores/store';
import type { ResultSet } from '../modeling/job';
import { filmLinks } from '../models/shared/film-links';
import { FINISHED_TABLE, tableSteps } from '../tables/table-steps';

const SCORES = `
  select
    coalesce(half, 'all') as labels,
    count(*) as films,
    count_if(is_present) as in_imdb,
    count(id_imdb) as links,
    count_if(id_imdb = truth) as right_links,
    round(100 * right_links / links, 2) as "precision %",
    round(100 * right_links / in_imdb, 2) as "recall %",
    count_if(is_best_known) as "over 10,000 votes",
    round(100 * count_if(is_best_known and id_imdb = truth) / count_if(is_best_known), 2) as "their recall %"
  from (
    select
      *,
      if(id_tmdb % 2 = 0, 'tuning half', 'held-out half') as half,
      truth in (select id_imdb from filmes_imdb) as is_present,
      truth in (select id_imdb from filmes_imdb where numero_votos > 10000) as is_best_known
    from labelled inner join ${FINISHED_TABLE} using (id_tmdb)
  )
  group by rollup (half)
  order by labels desc`;

/** Links every labelled film by title, year and votes, and scores each half of the labels. */
export async function scoreLinking(dataFolder: string): Promise<ResultSet> {
  const store = new FolderStore();
  const database = new DuckDbDatabase({ scratchFolder: tmpdir() });
  const engine = new DuckDbEngine(database, store);
  const links = filmLinks(() => 'select id_tmdb, title as titulo, ano, cast(null as int) as id_imdb from labelled');
  try {
    const [scores] = await engine.run([
      {
        kind: 'scan',
        name: 'movies',
        files: await listDataFiles(store, path.join(dataFolder, 'lake/horror/movies_dataset')),
      },
      { kind: 'scan', name: 'labels', files: await store.list(path.join(dataFolder, 'linking/tmdb-imdb.parquet')) },
      {
        kind: 'cache',
        name: 'filmes_imdb',
        sql: 'select distinct substr(id_filme, 3)::int as id_imdb, titulo_principal, titulo_original, ano_lancamento, numero_votos from movies',
      },
      {
        kind: 'cache',
        name: 'labelled',
        sql: 'select id_tmdb, title, year(try_cast(release_date as date)) as ano, substr(imdb_id, 3)::int as truth from labels',
      },
      ...tableSteps(links, engine.dialect),
      { kind: 'query', sql: SCORES },
    ]);
    return scores as ResultSet;
  } finally {
    await database.close();
  }
}

export async function main([folder = '../shared']: readonly string[]): Promise<void> {
  if (!existsSync(path.join(folder, 'linking')))
    throw new Error(`There are no labels in ${folder}/linking. Name the data folder as the argument.`);
  console.log(textTable(await scoreLinking(path.resolve(folder))));
}
