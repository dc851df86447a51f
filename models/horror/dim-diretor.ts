import { defineTable } from '../../modeling';
import { DIRECTORS } from './sources';

export const dimDiretor = defineTable({
  name: 'dim_diretor',
  kind: 'dimension',
  description: 'A director',
  grain: ['id_diretor'],
  surrogateKey: 'sk_diretor',
  unknownMember: { nome_diretor: 'Desconhecido' },
  columns: {
    id_diretor: { type: 'bigint', required: true, description: 'TMDB id' },
    nome_diretor: { type: 'string', description: 'Name' },
    sk_diretor: { type: 'int', description: 'Surrogate key; 0 is the unknown director' },
  },
  sql: ({ source }) => `
    select diretor_id as id_diretor, min(diretor) as nome_diretor
    from ${source(DIRECTORS)}
    where diretor_id is not null
    group by diretor_id`,
});
