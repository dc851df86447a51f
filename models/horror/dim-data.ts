import { defineTable } from '../../modeling';
import { DATE_PART_COLUMNS, dateKey, decadeOf, monthName } from '../shared/calendar';
import { tmdbSources } from './sources';

export const dimData = defineTable({
  name: 'dim_data',
  kind: 'dimension',
  description: "A date: TMDB's release dates, and 1 January of IMDb's years",
  grain: ['data_completa'],
  unknownMember: { sk_data: 0, mes_nome: 'Desconhecido' },
  columns: {
    sk_data: { type: 'int', required: true, description: 'The date as yyyymmdd; 0 is the unknown date' },
    data_completa: { type: 'date', required: true, description: 'The date' },
    ano: DATE_PART_COLUMNS.ano,
    mes_numero: DATE_PART_COLUMNS.mes,
    mes_nome: { type: 'string', required: true, description: "The month's name in Portuguese" },
    dia: DATE_PART_COLUMNS.dia,
    trimestre: { type: 'string', required: true, description: 'Quarter, T1 to T4' },
    decada: { type: 'string', required: true, description: 'Decade, as in 1990s' },
  },
  sql: ({ source, table, fn }) => `
    with years as (
      select distinct ano_lancamento from ${table('filmes_imdb')} where ano_lancamento between 1 and 9999
    ),

    dates as (
      select make_date(ano_lancamento, 1, 1) as data_completa from years
      ${tmdbSources.map(({ name }) => `union select filme_data_lancamento from ${source(name)}`).join('\n      ')}
    )

    select
      ${dateKey('data_completa')} as sk_data,
      data_completa,
      year(data_completa) as ano,
      month(data_completa) as mes_numero,
      ${monthName('data_completa', fn)} as mes_nome,
      day(data_completa) as dia,
      'T' || ${fn.cast('quarter(data_completa)', 'string')} as trimestre,
      ${fn.cast(decadeOf('year(data_completa)'), 'string')} || 's' as decada
    from dates
    where data_completa is not null`,
});
