import { defineWideView } from '../../modeling';
import { builtInModels } from '../../models';
import { portabilityNotices } from '../../tables/analysis/portability';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { tempFolder, writeSample } from '../support/files';
import { awkwardLake, awkwardStar, totalsOf } from '../support/wide-views';

const direct = useDirect();
const forAthena = (model, request) =>
  direct.open(model, request, async ({ duckdb }) =>
    portabilityNotices(duckdb, await completeModel(model), { database: 'db' }),
  );

test('roles, a snowflake, keys of several columns, versions and three bridges keep one row for each fact', async () => {
  const model = awkwardStar();
  const request = { trusted: await awkwardLake(), refined: tempFolder() };
  const { error, notices } = await direct.run(model, request);
  expect([error, notices.filter(({ subject }) => subject.table === 'sale_wide')]).toEqual([undefined, []]);
  expect(await forAthena(model, request)).toEqual([]);

  const rows = await direct.query(model, request, 'select * from sale_wide order by id');
  const byColumn = Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
  expect(byColumn).toMatchObject({
    total: [10, 20, 40],
    ordered_name: ['Mon', 'Tue', 'Mon'],
    shipped_name: ['Tue', null, 'Mon'],
    seller_name: ['Bia', 'Ana', null],
    seller_boss_name: ['Ana', null, null],
    seller_country_name: [null, 'Brasil', null],
    shelf_name: ['own', 'own', 'own'],
    shelf_name_2: ['low', 'floor', null],
    price_amount: [1.5, 2.25, null],
    label_tag_id: [[1, 2, 3], [1], null],
    label_tag_name: [['new', null, 'açaí'], ['new'], null],
    label_weight: [[10, 20, 30], [5], null],
    search_tag_name: [['açaí', 'açaí'], null, null],
    seller_tag_name: [['new', 'açaí'], null, null],
  });
  const listed = await direct.open(model, request, ({ catalog }) => catalog.listViews());
  expect(listed.map(({ name }) => name)).toEqual(['sale_wide']);
});

test('options rename it and leave tables out, and a mistake is named', async () => {
  const { views } = await completeModel(awkwardStar({ name: 'slim', omit: ['dim_seller', 'bridge_label'] }));
  expect(views).toMatchObject([{ name: 'slim', grain: ['id'] }]);
  expect(Object.keys(views[0].columns).filter((name) => /seller_|label|tag/.test(name))).toEqual([
    'tag_id',
    'tag_name',
  ]);
  await expect(completeModel(awkwardStar({ omit: ['dim_seler'] }))).rejects.toThrow(
    /omit names "dim_seler".*dim_seller/,
  );
  expect(() => defineWideView('dim_filme', builtInModels[0].tables)).toThrow('is no option');
  expect(() => defineWideView('dim_filme', { tables: builtInModels[0].tables })).toThrow(
    /"dim_filme" is no fact.*fato_filme/,
  );
});

test.each(builtInModels)("the wide view of $name has its fact's rows and sums, in portable SQL", async (model) => {
  const request = { trusted: await writeSample(model, 20), refined: tempFolder() };
  const { error, warnings } = await direct.run(model, request);
  expect([error, warnings, await forAthena(model, request)]).toEqual([undefined, [], []]);
  const [ofView, ofFact] = await Promise.all(totalsOf(model).map((sql) => direct.query(model, request, sql)));
  expect(ofFact[0].row_count).toBeGreaterThan(0);
  expect(ofView).toEqual(ofFact);
});
