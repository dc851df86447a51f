// The SQL of `horror` for the peers that run on DuckDB.
import type { SqlContext, TableDefinition } from '../modeling/definitions';
import { duckdbDialect as fn } from '../modeling/dialects/duckdb';
import { surrogateKeyOf } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';
import { finalSelect } from '../modeling/sql/table-sql';

/** The columns in which the sample has `\N`. */
const MARKED = ['genero', 'personagem', 'titulos_mais_conhecidos'];

/** The least that makes the sample readable. The peers trust their input, where Refinery examines every value. */
export function sourceSql({ name, columns }: SourceDefinition, trusted: string): string {
  const items = Object.entries(columns).map(([column, { type, required }]) => {
    if (column === 'id_imdb')
      return `${required ? 'cast(substr(id_filme, 3) as int)' : 'cast(null as int)'} as id_imdb`;
    if (column === 'nota_media') return 'round(cast(nota_media as double), 1) as nota_media';
    if (type === 'date') return `try_cast(${column} as date) as ${column}`;
    return MARKED.includes(column) ? `nullif(${column}, '\\N') as ${column}` : column;
  });
  return `select ${items.join(', ')} from read_parquet(${fn.literal(`${trusted}/${name}/*.parquet`)})`;
}

/** A table as a first build gives it. The peers keep no key maps. */
export function tableSql(table: TableDefinition, context: SqlContext): string {
  const key = surrogateKeyOf(table);
  const numbering = key ? `, row_number() over (order by ${table.grain.join(', ')}) as ${key.column}` : '';
  return finalSelect(table, `(select *${numbering} from (${table.sql(context)}\n))`, fn);
}
