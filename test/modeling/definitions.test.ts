import { buildOrder } from '../../modeling/plan';
import { assertValidModel } from '../../modeling/validity/model-problems';
import { testTable } from '../../operations/test-table';
import { library, withTable } from '../support/library';

test('the build order follows SQL and foreign keys, whatever the order of declaration', () => {
  const reversed = { ...library, tables: [...library.tables].reverse() };
  expect(buildOrder(reversed).at(-1).name).toBe('fato_livro');
});

test('a wrong definition lists all its problems at once', () => {
  let model = withTable(library, 'dim_autor', () => ({
    grain: [],
    sql: ({ table }) => `select * from ${table('fato_livro')}`,
  }));
  model = withTable(model, 'dim_genero', () => ({
    grain: ['genro'],
    columns: { genero: { type: 'text', references: 'dim_nada.id' } },
    sql: ({ source }) => `select * from ${source('livro')}`,
  }));
  expect(() => assertValidModel(model)).toThrow(
    [
      'Model library is not valid:',
      "  - table dim_autor: has no grain. List the columns that make a row unique. If rows may repeat, write grain: 'none'.",
      '  - table dim_genero: column "genero" has the type "text". Use: string, int, bigint, float, double, boolean, date, timestamp, decimal(p,s), array<type>, struct<name:type,...>, map<string,type>.',
      '  - table dim_genero: grain column "genro" is not declared. Did you mean "genero"?',
      '  - table dim_genero: column "genero": referenced table "dim_nada" is not declared.',
      '  - table dim_genero: source "livro" is not declared. Did you mean "livros"?',
      '  - tables depend on each other in a cycle: dim_autor -> fato_livro -> dim_autor.',
    ].join('\n'),
  );
});

test.each([
  ['select distinct genro as genero from', /Model library[^]*table dim_genero: .*"genro" not found/],
  [
    'select distinct genero as genro from',
    /table dim_genero: column "genero" is declared, but the SQL does not return it. Did you mean "genro"/,
  ],
])('a typo names the model, the table and the column: %s', async (select, message) => {
  const model = withTable(library, 'dim_genero', () => ({ sql: ({ source }) => `${select} ${source('livros')}` }));
  await expect(testTable(model, 'dim_genero', {})).rejects.toThrow(message);
});

test('a fraction is never silently rounded into a whole-number column', async () => {
  const model = withTable(library, 'fato_livro', ({ sql }) => ({
    sql: (context) => sql(context).replace('paginas,', 'paginas / 2 as paginas,'),
  }));
  await expect(testTable(model, 'fato_livro', {})).rejects.toThrow(
    'column "paginas" is declared int, but the SQL returns DOUBLE',
  );
});

test('testTable takes rows for upstream tables, and refuses a mistyped column', async () => {
  const inputs = {
    sources: { livros: [{ id: 1, autor: "D'Ávila" }] },
    tables: { dim_autor: [{ sk_autor: 42, nome: "D'Ávila" }] },
  };
  expect(await testTable(library, 'fato_livro', inputs)).toEqual([
    { id: 1, sk_autor: 42, paginas: null, genero: null },
  ]);
  await expect(testTable(library, 'dim_autor', { sources: { autores: [{ nom: 'x' }] } })).rejects.toThrow(
    'Did you mean "nome"?',
  );
});
