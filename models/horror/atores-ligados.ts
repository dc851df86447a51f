import { defineTable } from '../../modeling';
import { oneRowPer } from '../shared/one-row-per';
import { ACTORS, MOVIES } from './sources';

export const atoresLigados = defineTable({
  name: 'atores_ligados',
  kind: 'intermediate',
  description: 'Each TMDB actor, with the birth year of the IMDb artist who is the same person',
  grain: ['id_artista'],
  columns: {
    id_artista: { type: 'bigint', required: true },
    nome_artista: { type: 'string', required: true },
    ano_nascimento: { type: 'int' },
  },
  sql: ({ source, table }) => `
    with actors as (
      select ator_id, min(ator) as ator from ${source(ACTORS)} where ator_id is not null and ator is not null group by ator_id
    ),

    their_films as (
      select distinct credits.ator_id, ligacoes.id_imdb
      from ${source(ACTORS)} as credits
      inner join ${table('ligacoes')} on ligacoes.id_tmdb = credits.filme_id
    ),

    namesakes as (
      select actors.ator_id, actors.ator, movies.ano_nascimento, count(distinct their_films.id_imdb) as shared_films
      from ${source(MOVIES)} as movies
      inner join actors on actors.ator = movies.nome_artista
      left join their_films on their_films.ator_id = actors.ator_id and their_films.id_imdb = movies.id_imdb
      group by actors.ator_id, actors.ator, movies.ano_nascimento
    ),

    -- With no film in common, only a name that nobody else bears is evidence.
    plausible as (
      select ator_id, ano_nascimento, shared_films
      from (select *, count(*) over (partition by ator) as pairs from namesakes) as counted
      where shared_films > 0 or pairs = 1
    ),

    chosen as (${oneRowPer('ator_id', 'plausible', ['shared_films desc', 'ano_nascimento'])})

    select actors.ator_id as id_artista, actors.ator as nome_artista, chosen.ano_nascimento
    from actors
    left join chosen on chosen.ator_id = actors.ator_id`,
});
