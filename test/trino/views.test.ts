import { defineTable } from '../../modeling';
import { builtInModels } from '../../models';
import { useAws } from '../support/aws';
import { useDirect } from '../support/direct';
import { everyType, modelOver, numbers } from '../support/every-type';
import { writeLake, writeSample } from '../support/files';
import { useTrino } from '../support/trino';
import { awkwardLake, awkwardStar } from '../support/wide-views';
import { readerOf } from './reader';

jest.setTimeout(600_000);
const aws = useAws();
const direct = useDirect();
const reader = readerOf(direct, useTrino(aws));

async function expectReadable(model, request) {
  const { error, notices } = await direct.run(model, request);
  expect([error, notices.filter(({ code }) => code === 'view-unreadable')]).toEqual([undefined, []]);
  await reader.expectSameRows(model, request, undefined, 'views');
}

test('Trino reads every type through a view of a view, with a prefix, over Hive and Iceberg', async () => {
  const view = (name, sql) => defineTable({ name, kind: 'view', description: 'Described', sql });
  const base = modelOver(everyType);
  const views = [
    view('all_types', `with own as (select * from {{ table('${everyType.name}') }}) select * from own -- all`),
    // Trino gives a varchar(1), and a decimal of another size.
    view('over_all', "select a.*, 'x' as letter, 1.5 * 2 as product from {{ table('all_types') }} as a"),
  ];
  const model = { ...base, tables: [...base.tables, ...views] };
  const request = await aws.request(model.name, await writeLake(numbers(1)), { tablePrefix: 'p_' });
  await expectReadable(model, request);
  await expectReadable(model, { ...request, tableFormat: 'iceberg' });
});

test('Trino reads the wide view of an awkward star as DuckDB does', async () => {
  await expectReadable(awkwardStar(), await aws.request('awkward', await awkwardLake()));
});

test.each(builtInModels)('Trino reads the wide view of $name as DuckDB does', async (model) => {
  await expectReadable(model, await aws.request(model.name, await writeSample(model, 20)));
});
