import { defineTable } from '../../modeling';
import { DATE_PART_COLUMNS, dateParts, decadeOf } from '../shared/calendar';

export const dimData = defineTable({
  name: 'dim_data',
  kind: 'dimension',
  description: 'A release date of any TMDB film',
  grain: ['data'],
  columns: {
    data: { type: 'date', required: true, description: 'The date' },
    ...DATE_PART_COLUMNS,
    trimestre: { type: 'int', required: true, description: 'Quarter, 1 to 4' },
    semestre: { type: 'int', required: true, description: 'Half of the year, 1 or 2' },
    dia_semana: { type: 'int', required: true, description: 'Day of the week, 1 on Sunday' },
    dia_ano: { type: 'int', required: true, description: 'Day of the year' },
    fim_semana: { type: 'boolean', required: true, description: 'Saturday or Sunday' },
    decada: { type: 'int', required: true, description: "The decade's first year" },
    periodo_historico: { type: 'string', required: true, description: 'Before 1993, 1993 to 2013, or after 2013' },
  },
  sql: ({ source, fn }) => `
    with dates as (select distinct lancamento as data from ${source('tmdb')} where lancamento is not null)

    select
      data,
      ${dateParts('data')},
      quarter(data) as trimestre,
      case when month(data) <= 6 then 1 else 2 end as semestre,
      ${fn.dayOfWeek('data')} as dia_semana,
      dayofyear(data) as dia_ano,
      ${fn.dayOfWeek('data')} in (1, 7) as fim_semana,
      ${decadeOf('year(data)')} as decada,
      case
        when year(data) < 1993 then 'guerra fria'
        when year(data) > 2013 then 'russia x ucrania'
        else 'pos guerra fria'
      end as periodo_historico
    from dates`,
});
