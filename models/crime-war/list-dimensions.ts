import { defineTable, type TableDefinition } from '../../modeling';

/** A dimension of the items in one of the source's lists. */
interface ListDimension {
  readonly name: string;
  readonly description: string;
  readonly list: string;
  readonly surrogateKey: string;
  /** The natural key, and any label beside it: the table's column, the list item's field, and a description. */
  readonly key: readonly [column: string, field: string, description: string];
  readonly label?: readonly [column: string, field: string, description: string];
}

function listDimension({ name, description, list, surrogateKey, key, label }: ListDimension): TableDefinition {
  const [keyColumn, keyField] = key;
  return defineTable<string>({
    name,
    kind: 'dimension',
    description,
    grain: [keyColumn],
    surrogateKey,
    columns: {
      [surrogateKey]: { type: 'int', description: 'Surrogate key' },
      [keyColumn]: { type: 'string', required: true, description: key[2] },
      ...(label && { [label[0]]: { type: 'string', description: label[2] } }),
    },
    sql: ({ source, fn }) => `
      select item.${keyField} as ${keyColumn}${label ? `, min(item.${label[1]}) as ${label[0]}` : ''}
      from (select ${fn.explode(list)} as item from ${source('tmdb')}) as items
      where item.${keyField} is not null
      group by item.${keyField}`,
  });
}

export const listDimensions = [
  listDimension({
    name: 'dim_idiomas',
    description: 'A spoken language',
    list: 'spoken_languages',
    surrogateKey: 'id_idioma',
    key: ['iso_639_1', 'iso_639_1', 'ISO 639-1 code'],
    label: ['english_name', 'english_name', 'Name in English'],
  }),
  listDimension({
    name: 'dim_paises',
    description: 'A production country',
    list: 'production_countries',
    surrogateKey: 'id_pais',
    key: ['iso_3166_1', 'iso_3166_1', 'ISO 3166-1 code'],
    label: ['country_name', 'name', 'Name'],
  }),
  listDimension({
    name: 'dim_empresas',
    description: 'A production company',
    list: 'production_companies',
    surrogateKey: 'id_empresa',
    key: ['company_name', 'name', 'Name'],
  }),
  listDimension({
    name: 'dim_generos',
    description: 'A genre',
    list: 'genres',
    surrogateKey: 'id_genero',
    key: ['genre_name', 'name', 'Name'],
  }),
];
