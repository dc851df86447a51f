import { defineTable, type Reconciliation, type TableColumn } from '../../modeling';
import { reconcile } from '../shared/reconcile';
import { dimData } from './dim-data';
import { dimFilmes } from './dim-filmes';

const NAME = 'fato_filmes_p_bloco';

/** Restates which films belong in the fact, without its joins. */
function total(name: string, column: string): Reconciliation {
  return reconcile(`total ${name} equals that of the blocs' films`, NAME, `sum(${column})`, ({ table, fn }) => {
    const has = (code: string): string => fn.contains('paises_codigo', `'${code}'`);
    return `
      select sum(${column}) from ${table('filmes_tmdb')}
      where id_imdb in (select id_imdb from ${table('dim_filmes')}) and (
        (year(lancamento) < 1993 and (${has('US')} or ${has('SU')} or ${has('UA')}))
        or (year(lancamento) > 2013 and (${has('RU')} or ${has('SU')} or ${has('UA')}))
      )`;
  });
}

const film = (name: string): TableColumn => dimFilmes.columns[name] as TableColumn;
const date = (name: string): TableColumn => dimData.columns[name] as TableColumn;

export const fatoFilmesPBloco = defineTable({
  name: NAME,
  kind: 'fact',
  description: 'A film of a bloc, released before 1993 or after 2013',
  grain: ['id_imdb'],
  surrogateKey: 'id_filme',
  partitionBy: ['bloco_historico'],
  columns: {
    id_filme: { type: 'int', description: 'Surrogate key' },
    id_imdb: { type: 'string', required: true, references: 'dim_filmes.id_imdb', description: 'The film' },
    id_pais: {
      type: 'array<int>',
      required: true,
      references: 'dim_pais.id_pais',
      description: 'Its countries, sorted',
    },
    data: { type: 'date', required: true, references: 'dim_data.data', description: "TMDB's release date" },
    votos_tmdb: film('votos_tmdb'),
    media_tmdb: film('media_tmdb'),
    total_votos_imdb: film('total_votos_imdb'),
    nota_media_imdb: film('nota_media_imdb'),
    orcamento: film('orcamento'),
    recebimento: film('receita'),
    lucro: film('lucro'),
    id_bloco: { type: 'int', required: true, description: '1 ocidental, 2 sovietico, 3 russia, 4 ucrania' },
    bloco_historico: { type: 'string', required: true, description: 'The first bloc whose rule fits' },
    ano: date('ano'),
    mes: date('mes'),
    decada: date('decada'),
    periodo_historico: date('periodo_historico'),
  },
  sql: ({ table, fn }) => `
    with blocs as (
      select
        id_imdb,
        lancamento,
        paises_codigo,
        case
          when ${fn.contains('paises_codigo', "'US'")} and year(lancamento) < 1993 then 1
          when ${fn.contains('paises_codigo', "'SU'")} then 2
          when ${fn.contains('paises_codigo', "'RU'")} and year(lancamento) > 2012 then 3
          when ${fn.contains('paises_codigo', "'UA'")} then 4
        end as id_bloco
      from ${table('filmes_tmdb')}
    ),

    countries as (
      select id_imdb, ${fn.sortedSet('dim_pais.id_pais')} as id_pais
      from (select id_imdb, ${fn.explode('paises_codigo')} as codigo_pais from blocs) as codes
      inner join ${table('dim_pais')} on dim_pais.codigo_pais = codes.codigo_pais
      group by id_imdb
    )

    select
      blocs.id_imdb,
      countries.id_pais,
      dim_data.data,
      dim_filmes.votos_tmdb,
      dim_filmes.media_tmdb,
      dim_filmes.total_votos_imdb,
      dim_filmes.nota_media_imdb,
      dim_filmes.orcamento,
      dim_filmes.receita as recebimento,
      dim_filmes.lucro,
      blocs.id_bloco,
      case blocs.id_bloco when 1 then 'ocidental' when 2 then 'sovietico' when 3 then 'russia' else 'ucrania' end as bloco_historico,
      dim_data.ano,
      dim_data.mes,
      dim_data.decada,
      dim_data.periodo_historico
    from blocs
    inner join countries on countries.id_imdb = blocs.id_imdb
    inner join ${table('dim_filmes')} on dim_filmes.id_imdb = blocs.id_imdb
    inner join ${table('dim_data')} on dim_data.data = blocs.lancamento
    where blocs.id_bloco is not null and (dim_data.ano < 1993 or dim_data.ano > 2013)`,
  checks: [total('budget', 'orcamento'), total('revenue', 'recebimento')],
});
