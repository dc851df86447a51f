import { defineTable } from '../../modeling';

/** What follows a comma inside a country's name, as in "Korea, Republic of". */
const NAME_TAIL =
  '\\|([^|]* of(?: the)?|The|South|North|British|U\\.S\\.|Sint Eustatius and Saba|Ascension and Tristan da Cunha)(\\||$)';

export const dimPais = defineTable({
  name: 'dim_pais',
  kind: 'dimension',
  description: 'A production country of any TMDB film',
  grain: ['codigo_pais'],
  surrogateKey: 'id_pais',
  columns: {
    id_pais: { type: 'int', description: 'Surrogate key' },
    codigo_pais: { type: 'string', required: true, description: 'ISO 3166-1 code' },
    nome_pais: { type: 'string', description: 'Name; null where no row shows which name belongs to the code' },
  },
  sql: ({ source, fn }) => `
    -- Codes and names are two lists split on commas, so a name with a comma makes its list too long.
    with lists as (
      select distinct
        paises_codigo as codes,
        case
          when ${fn.size('paises_nome')} > ${fn.size('paises_codigo')}
            then ${fn.split(fn.replaceAll(fn.join('paises_nome', '|'), NAME_TAIL, ', $1$2'), '|')}
          else paises_nome
        end as names
      from ${source('tmdb')}
    ),

    places as (
      select codes, names, place, ${fn.elementAt('codes', 'place')} as codigo_pais, ${fn.size('names')} - ${fn.size('codes')} as surplus
      from (select codes, names, ${fn.explode(fn.positions('codes'))} as place from lists) as exploded
    ),

    certain as (
      select codigo_pais, min(case when surplus = 0 then ${fn.elementAt('names', 'place')} end) as nome_pais
      from places
      where codigo_pais is not null
      group by codigo_pais
    ),

    -- In a list that is still too long, the surplus belongs to the one code whose name is not known to be plain.
    suspects as (
      select places.*, count(*) over (partition by codes, names) as suspects_in_list
      from places
      inner join certain on certain.codigo_pais = places.codigo_pais
      where surplus > 0 and (certain.nome_pais is null or certain.nome_pais like '%,%')
    ),

    deduced as (
      select codigo_pais, min(${fn.join(fn.slice('names', 'place', 'surplus + 1'), ', ')}) as nome_pais
      from suspects
      where suspects_in_list = 1
      group by codigo_pais
    )

    select certain.codigo_pais, coalesce(certain.nome_pais, deduced.nome_pais) as nome_pais
    from certain
    left join deduced on deduced.codigo_pais = certain.codigo_pais`,
});
