import { statSync } from 'node:fs';
import path from 'node:path';
import { runPreview } from '../../cli/runs/preview';
import { Project } from '../../config/project';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { filesBelow } from '../support/files';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();
const modelOf = (value = 'valor', more = {}) => ({
  name: 'm',
  sources: [
    { name: 'vendas', columns: { dia: 'int', nome: 'string', valor: 'decimal(9,2)' } },
    { name: 'outra', columns: { n: 'int' } },
  ],
  tables: [
    {
      name: 'dim',
      kind: 'dimension',
      grain: ['nome'],
      surrogateKey: 'sk',
      sql: "select distinct nome from {{ source('vendas') }}",
    },
    {
      name: 'fato',
      kind: 'fact',
      grain: ['dia'],
      partitionBy: ['dia'],
      incremental: true,
      columns: { sk: { references: 'dim.sk' } },
      sql: `select dia, sk, ${value} from {{ source('vendas') }} join {{ table('dim') }} using (nome)`,
      ...more,
    },
    { name: 'alheia', kind: 'fact', grain: ['n'], sql: "select n from {{ source('outra') }}" },
  ],
});

describe.each(['hive', 'iceberg'])('%s', (tableFormat) => {
  test('a preview says what the run then does, and leaves every file of the lake as it is', async () => {
    const lake = lakeOf(direct, modelOf(), { tableFormat });
    const state = () =>
      filesBelow(lake.request.refined).map(
        (file) => `${file} ${statSync(path.join(lake.request.refined, file)).ctimeMs}`,
      );
    const preview = async (model, only) => {
      const [before, steps] = [state(), []];
      const selection = { project: new Project(), model: await completeModel(model), layer: lake.request };
      const result = await runPreview(selection, only, (name, detail) => steps.push(`${name}: ${detail}`));
      expect(state()).toEqual(before);
      return { ...result, steps };
    };
    const sell = (day, name, value) => lake.put(`vendas/${day}.csv`, 'dia,nome,valor', `${day},${name},${value}`);
    lake.put('outra/a.csv', 'n', '1');
    sell(1, 'Zed', '1.50');
    sell(2, 'Zed', '2.00');
    expect(await preview(lake.model)).toMatchObject({
      release: null,
      tables: { fato: { rowsBefore: null, added: 2 } },
    });
    const { release } = await lake.publish();

    sell(2, 'Ana', '3.00');
    sell(3, 'Bia', '0.25');
    expect(await preview(lake.model)).toMatchObject({
      status: 'previewed',
      release,
      steps: expect.arrayContaining([says('fato: 2 of 3 slices')]),
      tables: {
        dim: { added: 2, newKeys: 2 },
        fato: {
          rowsBefore: 2,
          rows: 3,
          added: 1,
          removed: 0,
          changed: 1,
          totals: { valor: { before: 3.5, after: 4.75 } },
        },
        alheia: { added: 0, changed: 0 },
      },
    });

    // The other source is not even read.
    lake.remove('outra');
    const failing = await preview(modelOf('-valor as custo', { checks: [{ column: 'custo', min: -2 }] }), 'fato');
    expect([failing.error.message, Object.keys(failing.tables), failing.tables.fato.schema]).toEqual([
      says('custo is at least -2: 1 failing row'),
      ['dim', 'fato'],
      ['column valor removed', 'column custo added (decimal(9,2))'],
    ]);

    // The previews used up no key.
    lake.put('outra/a.csv', 'n', '1');
    sell(2, 'Zed', '3.00');
    await lake.publish();
    expect(await lake.rows('select nome, sk from dim order by sk')).toEqual(['Zed 1', 'Bia 2']);
  });
});

test('a table that --only leaves out is not taken for a removed one', async () => {
  const model = modelOf();
  const lake = lakeOf(direct, model);
  lake.put('outra/a.csv', 'n', '1');
  lake.put('vendas/a.csv', 'dia,nome,valor', '1,Ana,1', '2,Bia,2');
  await lake.publish();
  const grown = await completeModel({ ...model, tables: [...model.tables, { ...model.tables[0], name: 'dim_b' }] });
  const preview = (only) => runPreview({ project: new Project(), model: grown, layer: lake.request }, only, () => {});
  const [part, whole] = [await preview('dim_b'), await preview(undefined)];
  expect([part.warnings, whole.warnings]).toEqual([[], []]);
  expect(part.tables.dim_b.newKeys).toBe(whole.tables.dim_b.newKeys);
});
