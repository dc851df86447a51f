import { defineTable, type SqlContext, type TableDefinition } from '../../modeling';
import { reconcile } from '../shared/reconcile';

/** Joins the fact to a dimension through one list of `filmes_tmdb`. */
function bridge(
  dimension: string,
  surrogateKey: string,
  naturalKey: string,
  list: string,
  member: string,
): TableDefinition {
  const name = `fato_filmes_has_${dimension}`;
  const memberColumn = `${dimension}_${surrogateKey}`;
  const pairs = ({ table, fn }: SqlContext): string => `(
      select distinct movie_id, item from (select movie_id, ${fn.explode(list)} as item from ${table('filmes_tmdb')}) as items
    ) as pairs`;
  return defineTable<string>({
    name,
    kind: 'bridge',
    description: `A ${member} of a film`,
    grain: ['fato_filmes_id_filme', memberColumn],
    columns: {
      fato_filmes_id_filme: {
        type: 'int',
        required: true,
        references: 'fato_filmes.id_filme',
        description: 'The film',
      },
      [memberColumn]: {
        type: 'int',
        required: true,
        references: `${dimension}.${surrogateKey}`,
        description: `The ${member}`,
      },
    },
    sql: (context) => `
    select fato_filmes.id_filme as fato_filmes_id_filme, ${dimension}.${surrogateKey} as ${memberColumn}
    from ${pairs(context)}
    inner join ${context.table('fato_filmes')} on fato_filmes.movie_id = pairs.movie_id
    inner join ${context.table(dimension)} on ${dimension}.${naturalKey} = pairs.item`,
    checks: [
      reconcile(
        `no film loses a ${member}`,
        name,
        'count(*)',
        (context) => `select count(item) from ${pairs(context)}`,
      ),
    ],
  });
}

export const bridges = [
  bridge('dim_paises', 'id_pais', 'iso_3166_1', 'countries', 'country'),
  bridge('dim_generos', 'id_genero', 'genre_name', 'genres', 'genre'),
  bridge('dim_empresas', 'id_empresa', 'company_name', 'companies', 'company'),
];
