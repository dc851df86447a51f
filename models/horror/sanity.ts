import type { SanityQuery } from '../../modeling';

export const sanity: readonly SanityQuery[] = [
  {
    name: 'films of the 1980s with a female lead',
    sql: "select count(*) from dim_filme where decada_protagonista_feminina = 'anos_80'",
  },
  { name: 'Stephen King films', sql: 'select count(*) from dim_filme where baseado_em_stephen_king' },
  { name: 'psychological horror films', sql: "select count(*) from dim_filme where categoria_terror <> 'Outros'" },
  {
    name: 'films with an age rating',
    sql: "select count(*) from dim_filme where classificacao_indicativa <> 'Não Classificado'",
  },
  { name: 'films with a budget', sql: 'select count(*) from fato_filme where orcamento > 0' },
  { name: 'films', sql: 'select count(*) from dim_filme' },
  { name: 'artists', sql: 'select count(*) from dim_artista' },
  { name: 'directors', sql: 'select count(*) from dim_diretor where sk_diretor <> 0' },
];
