import { writeLake } from '../support/files';
import { authors, books, library, libraryRequest, withTable } from '../support/library';
import { useRefinery } from '../support/temporal';

const refinery = useRefinery({ models: [library] });

async function failureWith(model, folders) {
  refinery.config = { models: [model] };
  return (await refinery.run(await libraryRequest(folders))).error?.message;
}

test('a null in a required column fails, except in the unknown member', async () => {
  const model = withTable(library, 'dim_autor', ({ columns }) => ({ unknownMember: {}, columns }));
  expect(await failureWith(model)).toBeUndefined();
  const withNull = withTable(model, 'dim_autor', ({ sql }) => ({
    unknownMember: { nome: '?' },
    sql: (context) => `${sql(context)} union all select null`,
  }));
  expect(await failureWith(withNull)).toContain('dim_autor, required (nome): 1 failing row');
});

test('two rows of one grain fail', async () => {
  expect(await failureWith(library, { livros: [...books(2), ...books(1, { paginas: 5 })] })).toContain(
    'fato_livro, grain (id): 1 failing row',
  );
});

test('a type that the engine wrote wrongly is found in the footers', async () => {
  refinery.wrapPorts = (ports) => {
    const miswrite = (step) =>
      step.kind === 'write' && step.partitionBy?.length
        ? { ...step, sql: `select * replace (paginas::double as paginas) from (${step.sql})` }
        : step;
    return {
      ...ports,
      engine: {
        name: ports.engine.name,
        dialect: ports.engine.dialect,
        capabilities: ports.engine.capabilities,
        close: async () => {},
        run: (steps, signal) => ports.engine.run(steps.map(miswrite), signal),
      },
    };
  };
  expect(await failureWith(library)).toContain(
    'fato_livro, written types: paginas is declared as int and written as double',
  );
});

test('a sanity query that must equal a row count blocks publishing', async () => {
  const model = {
    ...library,
    sanity: [
      { name: 'all join', equalsRowsOf: 'fato_livro', sql: 'select count(*) from fato_livro cross join dim_genero' },
    ],
  };
  expect(await failureWith(model)).toContain('fato_livro, all join: gave 12, and the table has 6 rows');
});

test('a typo in a check names the check', async () => {
  const model = withTable(library, 'fato_livro', () => ({
    checks: [{ name: 'mine', failingRows: ({ table }) => `select nope from ${table('fato_livro')}` }],
  }));
  expect(await failureWith(model)).toMatch(/Model library, table fato_livro, check "mine": .*nope/);
});

describe('in a large table, where cheap proofs come first', () => {
  const many = "select range::int as id, 'Bia' as autor, 'drama' as genero, 9 as paginas from range(100000)";
  const pointingAt = (key) =>
    withTable(library, 'fato_livro', ({ sql }) => ({
      sql: (context) => sql(context).replace('coalesce(sk_autor, 0)', `if(id = 5, ${key}, sk_autor)`),
    }));

  test('one repeated row still fails', async () => {
    expect(await failureWith(library, { livros: many })).toBeUndefined();
    expect(await failureWith(library, { livros: `${many} union all select 7, 'Bia', 'drama', 1` })).toContain(
      'grain (id): 1 failing row',
    );
  });

  test('so does one key outside the range, or in a gap', async () => {
    expect(await failureWith(pointingAt(3), { livros: many })).toContain('dim_autor.sk_autor: 1 failing row');
    const request = await libraryRequest({ autores: authors('Ada', 'Bia') });
    refinery.config = { models: [library] };
    await refinery.publish(request);
    await writeLake({ autores: authors('Bia'), livros: many }, request.trusted);
    refinery.config = { models: [pointingAt(1)] };
    expect((await refinery.run(request)).error.message).toContain('dim_autor.sk_autor: 1 failing row');
  });
});

test('columns that point at a whole grain are checked together', async () => {
  const pairs = {
    name: 'dim_par',
    kind: 'dimension',
    grain: ['a', 'b'],
    columns: { a: { type: 'int' }, b: { type: 'int' } },
    sql: () => 'from (values (1, 1), (1, null), (2, 2)) as t(a, b)',
  };
  const columns = { a: { type: 'int', references: 'dim_par.a' }, b: { type: 'int', references: 'dim_par.b' } };
  const withRows = (rows) => ({
    ...library,
    tables: [
      ...library.tables,
      pairs,
      { ...pairs, name: 'fato_par', columns, sql: () => `from (values ${rows}) as t(a, b)` },
    ],
  });
  expect(await failureWith(withRows('(1, 1), (1, null), (null, null)'))).toBeUndefined();
  expect(await failureWith(withRows('(1, 2), (2, null)'))).toContain('foreign key (a, b) -> dim_par: 2 failing rows');
});

describe('totals', () => {
  const reconciling = (actual, expected, tolerance) =>
    withTable(library, 'fato_livro', () => ({
      checks: [{ name: 'total', actual: () => `select ${actual}`, expected: () => `select ${expected}`, tolerance }],
    }));
  const ADDED_ONE_BY_ONE = 'list_sum(list_transform(range(5000000), x -> 0.1::double))';

  test('of doubles may differ by the error of adding them, and by no more', async () => {
    expect(await failureWith(reconciling(ADDED_ONE_BY_ONE, '500000'))).toBeUndefined();
    expect(await failureWith(reconciling(ADDED_ONE_BY_ONE, '500000.01'))).toContain('total: 1 failing row');
  });

  test.each([
    ['5000000000000', '5000000000001'],
    ['50000000000.01', '50000000000.02'],
  ])('of exact types must be equal, unless a tolerance is given: %s and %s', async (actual, expected) => {
    expect(await failureWith(reconciling(actual, expected))).toContain('total: 1 failing row');
    expect(await failureWith(reconciling(actual, expected, 1e-6))).toBeUndefined();
  });

  test('that the catalog adds in another order do not undo the release, and wrong ones do', async () => {
    const answering = (total) => (ports) => ({
      ...ports,
      queries: {
        quote: (name) => ports.queries.quote(name),
        query: (sql, ...rest) => ports.queries.query(sql === 'select 500000e0' ? `select ${total}` : sql, ...rest),
      },
    });
    const model = { ...library, sanity: [{ name: 'total', sql: 'select 500000e0' }] };
    refinery.wrapPorts = answering(ADDED_ONE_BY_ONE);
    expect(await failureWith(model)).toBeUndefined();
    refinery.wrapPorts = answering('500000.01');
    expect(await failureWith(model)).toContain('total: the catalog gives 500000.01');
  });
});
