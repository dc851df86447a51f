import { defineTable, type Metric, type Sql, type TableDefinition } from '../../modeling';
import { titleKey } from './title-key';

/** Links TMDB films to IMDb films, one to one. `tmdbFilms` has a row per film: id_tmdb, titulo, ano, id_imdb. */
export function filmLinks(tmdbFilms: Sql): TableDefinition {
  return defineTable({
    name: 'ligacoes',
    kind: 'intermediate',
    description: 'Each TMDB film, with its IMDb film where one is found',
    grain: ['id_tmdb'],
    columns: {
      id_tmdb: { type: 'bigint', required: true },
      id_imdb: { type: 'int', references: 'filmes_imdb.id_imdb' },
      situacao: { type: 'string', required: true },
    },
    sql: (context) => {
      const { table, fn } = context;
      return `
      with tmdb as (select *, ${titleKey('titulo', fn)} as chave from (${tmdbFilms(context)}) as films),
      imdb as (select * from ${table('filmes_imdb')}),
      titles as (
        select id_imdb, ano_lancamento, numero_votos, ${titleKey('titulo_principal', fn)} as chave from imdb
        union all
        select id_imdb, ano_lancamento, numero_votos, ${titleKey('titulo_original', fn)} from imdb where titulo_original <> titulo_principal
      ),
      candidates as (
        select id_tmdb, titles.id_imdb, numero_votos, abs(ano - ano_lancamento) as gap
        from tmdb inner join titles on titles.chave = tmdb.chave
        where tmdb.id_imdb is null and tmdb.chave <> '' and abs(ano - ano_lancamento) <= case when length(tmdb.chave) >= 12 then 1 else 0 end
        union all
        select id_tmdb, imdb.id_imdb, numero_votos, -1 from tmdb inner join imdb on imdb.id_imdb = tmdb.id_imdb
      ),
      best as (select * from (select *, row_number() over (partition by id_tmdb order by gap, numero_votos desc nulls last, id_imdb) as place from candidates) as ranked where place = 1),
      links as (select * from (select id_tmdb, id_imdb, row_number() over (partition by id_imdb order by gap, id_tmdb) as place from best) as ranked where place = 1)
      select tmdb.id_tmdb, links.id_imdb, case when links.id_imdb is null then 'unlinked' else 'linked' end as situacao
      from tmdb left join links on links.id_tmdb = tmdb.id_tmdb`;
    },
    checks: [
      {
        name: 'an IMDb film has one TMDB film at most',
        failingRows: ({ table }) => `
          select id_imdb, count(*) as links from ${table('ligacoes')}
          where id_imdb is not null group by id_imdb having count(*) > 1`,
      },
    ],
  });
}

export const linkingMetrics: readonly Metric[] = ['linked', 'ambiguous', 'unlinked'].map((outcome) => ({
  name: `TMDB films ${outcome}`,
  sql: ({ table }) => `select count(*) from ${table('ligacoes')} where situacao = '${outcome}'`,
}));
