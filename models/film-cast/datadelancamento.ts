import { defineTable } from '../../modeling';
import { DATE_PART_COLUMNS, dateParts } from '../shared/calendar';

export const datadelancamento = defineTable({
  name: 'datadelancamento',
  kind: 'dimension',
  description: 'A release date',
  grain: ['datadelancamento'],
  columns: { datadelancamento: { type: 'date', required: true, description: 'The date' }, ...DATE_PART_COLUMNS },
  sql: ({ table }) => `
    select distinct data_de_lancamento as datadelancamento, ${dateParts('data_de_lancamento')}
    from ${table('filmes_tmdb')}
    where data_de_lancamento is not null`,
});
