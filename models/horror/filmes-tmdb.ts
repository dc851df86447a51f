import { defineTable } from '../../modeling';
import { oneRowPer } from '../shared/one-row-per';
import { castLinks } from './cast-links';
import { ACTORS, DIRECTORS, FEMALE_LEADS, PSYCHOLOGICAL, RATINGS, STEPHEN_KING, tmdbSources } from './sources';

export const filmesTmdb = defineTable({
  name: 'filmes_tmdb',
  kind: 'intermediate',
  description: 'Each film of the six TMDB sources once, with what each source says of it',
  grain: ['id_tmdb'],
  columns: {
    id_tmdb: { type: 'bigint', required: true },
    id_imdb: { type: 'int' },
    titulo: { type: 'string' },
    data_lancamento: { type: 'date' },
    nota_media: { type: 'double' },
    orcamento: { type: 'bigint' },
    receita: { type: 'bigint' },
    nota_com_financas: { type: 'double' },
    id_diretor: { type: 'bigint' },
    classificacao_indicativa: { type: 'string' },
    categoria_terror: { type: 'string' },
    baseado_em_stephen_king: { type: 'boolean' },
    tem_protagonista_feminina: { type: 'boolean' },
    decada_protagonista_feminina: { type: 'string' },
    historia_original: { type: 'boolean' },
    psicologico_com_misterio: { type: 'boolean' },
    psicologico_sem_misterio: { type: 'boolean' },
  },
  sql: (context) => {
    const { source } = context;
    return `
    with mentions as (
      ${tmdbSources
        .map(
          ({ name }) =>
            `select filme_id, id_imdb, filme_titulo, filme_data_lancamento, filme_nota_media from ${source(name)}`,
        )
        .join('\n      union all ')}
    ),

    films as (${oneRowPer('filme_id', 'mentions', ['filme_data_lancamento', 'filme_titulo'])}),

    across_sources as (
      select filme_id, min(id_imdb) as id_imdb, min(filme_titulo) as any_title, max(filme_nota_media) as nota_media
      from mentions
      group by filme_id
    ),

    tmdb as (
      select films.filme_id, across_sources.id_imdb, coalesce(filme_titulo, any_title) as titulo, year(filme_data_lancamento) as ano
      from films
      inner join across_sources on across_sources.filme_id = films.filme_id
    ),
    ${castLinks(context)},

    money as (
      select
        filme_id,
        max(filme_orcamento) as orcamento,
        max(filme_receita) as receita,
        max(case when filme_orcamento > 0 or filme_receita > 0 then filme_nota_media end) as nota_com_financas
      from ${source(ACTORS)}
      group by filme_id
    ),

    directors as (select filme_id, min(diretor_id) as id_diretor from ${source(DIRECTORS)} group by filme_id),

    ratings as (
      select
        filme_id,
        coalesce(
          min(case
            when lower(classificacao) like '%pg%' then 'PG-13'
            when lower(classificacao) like '%r%' then 'R'
            when lower(classificacao) like '%g%' then 'G'
          end),
          'Não Classificado'
        ) as classificacao_indicativa
      from ${source(RATINGS)}
      group by filme_id
    ),

    categories as (
      select
        filme_id,
        coalesce(
          max(case
            when categoria like '%psicologico%' then 'Terror Psicológico'
            when categoria like '%misterio%' then 'Mistério'
          end),
          'Outros'
        ) as categoria_terror,
        max(case when categoria like '%misterio%' then 1 else 0 end) = 1 as com_misterio,
        max(case when categoria like '%psicologico%' and categoria not like '%misterio%' then 1 else 0 end) = 1 as sem_misterio
      from ${source(PSYCHOLOGICAL)}
      group by filme_id
    ),

    stephen_king as (select distinct filme_id from ${source(STEPHEN_KING)} where fonte = 'stephen_king'),

    originals as (select distinct filme_id from ${source(STEPHEN_KING)} where fonte = 'originais'),

    female_leads as (select filme_id, min(decada) as decada from ${source(FEMALE_LEADS)} group by filme_id)

    select
      films.filme_id as id_tmdb,
      coalesce(tmdb.id_imdb, cast_links.id_imdb) as id_imdb,
      tmdb.titulo,
      films.filme_data_lancamento as data_lancamento,
      across_sources.nota_media,
      money.orcamento,
      money.receita,
      money.nota_com_financas,
      directors.id_diretor,
      ratings.classificacao_indicativa,
      categories.categoria_terror,
      stephen_king.filme_id is not null as baseado_em_stephen_king,
      female_leads.filme_id is not null as tem_protagonista_feminina,
      female_leads.decada as decada_protagonista_feminina,
      originals.filme_id is not null as historia_original,
      categories.com_misterio as psicologico_com_misterio,
      categories.sem_misterio as psicologico_sem_misterio
    from films
    inner join across_sources on across_sources.filme_id = films.filme_id
    inner join tmdb on tmdb.filme_id = films.filme_id
    left join cast_links on cast_links.filme_id = films.filme_id
    left join money on money.filme_id = films.filme_id
    left join directors on directors.filme_id = films.filme_id
    left join ratings on ratings.filme_id = films.filme_id
    left join categories on categories.filme_id = films.filme_id
    left join stephen_king on stephen_king.filme_id = films.filme_id
    left join originals on originals.filme_id = films.filme_id
    left join female_leads on female_leads.filme_id = films.filme_id`;
  },
});
