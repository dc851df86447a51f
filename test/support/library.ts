import { defineModel, defineSource, defineTable } from '../../modeling';
import { tempFolder, writeLake } from './files';

const dimAutor = defineTable({
  name: 'dim_autor',
  kind: 'dimension',
  description: 'An author',
  grain: ['nome'],
  surrogateKey: 'sk_autor',
  unknownMember: { nome: '?' },
  columns: { sk_autor: { type: 'int', description: 'Key' }, nome: { type: 'string', required: true } },
  sql: ({ source }) => `select nome from ${source('autores')}`,
});

const dimGenero = defineTable({
  name: 'dim_genero',
  kind: 'dimension',
  grain: ['genero'],
  columns: { genero: { type: 'string' } },
  sql: ({ source }) => `select distinct genero from ${source('livros')}`,
});

const fatoLivro = defineTable({
  name: 'fato_livro',
  kind: 'fact',
  grain: ['id'],
  partitionBy: ['genero'],
  columns: {
    id: { type: 'int', required: true },
    sk_autor: { type: 'int', required: true, references: 'dim_autor.sk_autor' },
    paginas: { type: 'int' },
    genero: { type: 'string', references: 'dim_genero.genero' },
  },
  sql: ({ source, table }) => `
    select id, coalesce(sk_autor, 0) as sk_autor, paginas, genero
    from ${source('livros')} as livros left join ${table('dim_autor')} on dim_autor.nome = livros.autor`,
  checks: [
    {
      name: 'pages are positive',
      failingRows: ({ table }) => `select * from ${table('fato_livro')} where paginas <= 0`,
    },
  ],
});

/** A small model with a keyed dimension and a partitioned fact, for tests of everything but the films. */
export const library = defineModel({
  name: 'library',
  sources: [
    defineSource({ name: 'autores', key: ['nome'], columns: { nome: { type: 'string', required: true } } }),
    defineSource({
      name: 'livros',
      key: ['id'],
      columns: {
        id: { type: 'int', required: true },
        autor: { type: 'string' },
        genero: { type: 'string' },
        paginas: { type: 'int' },
      },
    }),
  ],
  tables: [dimAutor, dimGenero, fatoLivro],
  sanity: [{ name: 'pages', sql: 'select sum(paginas) from fato_livro' }],
});

export const authors = (...names) => names.map((nome) => ({ nome }));

export const books = (count, change = {}) =>
  Array.from({ length: count }, (_, index) => ({
    id: index + 1,
    autor: ['Bia', 'Caio', 'Nobody'][index % 3],
    genero: ['poesia', 'drama'][index % 2],
    paginas: 100 + index,
    ...change,
  }));

/** A request to build `library` from a new lake. */
export async function libraryRequest(folders = {}) {
  const trusted = await writeLake({ autores: authors('Bia', 'Caio'), livros: books(6), ...folders });
  return { model: 'library', trusted, refined: tempFolder() };
}

/** A model with one table changed. */
export function withTable(model, name, change) {
  return {
    ...model,
    tables: model.tables.map((table) => (table.name === name ? { ...table, ...change(table) } : table)),
  };
}
