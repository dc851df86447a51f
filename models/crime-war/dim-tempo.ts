import { defineTable } from '../../modeling';
import { DATE_PART_COLUMNS, dateParts } from '../shared/calendar';

export const dimTempo = defineTable({
  name: 'dim_tempo',
  kind: 'dimension',
  description: 'A release date',
  grain: ['data'],
  surrogateKey: 'id_tempo',
  columns: {
    id_tempo: { type: 'int', description: 'Surrogate key' },
    data: { type: 'date', required: true, description: 'The date' },
    ...DATE_PART_COLUMNS,
  },
  sql: ({ source }) => `
    select distinct release_date as data, ${dateParts('release_date')} from ${source('tmdb')} where release_date is not null`,
});
