// With ALL=1, the first release of each built-in model is of the real lake.
import path from 'node:path';
import { shop } from '../../examples/shop/shop';
import { builtInModels } from '../../models';
import { useAws } from '../support/aws';
import { useDirect } from '../support/direct';
import { SHARED, writeSample } from '../support/files';
import { isLongForm } from '../support/long-form';
import { useTrino } from '../support/trino';
import { readerOf } from './reader';

jest.setTimeout(600_000);
const aws = useAws();
const direct = useDirect();
const reader = readerOf(direct, useTrino(aws));

// Each run's own sanity queries go to Trino too.
test.each([...builtInModels, shop])('Trino reads $name as DuckDB does, over releases and a rollback', async (model) => {
  const isReal = isLongForm && model !== shop;
  const trusted = isReal ? path.join(SHARED, 'lake', model.name) : await writeSample(model, 60);
  const request = await aws.request(model.name, trusted, {
    allowShrink: true,
    tablePrefix: model === builtInModels[1] ? 'war_' : undefined,
  });
  const first = await direct.run(model, request);
  expect([first.error, first.warnings]).toEqual([undefined, []]);
  await reader.expectSameAnswers(model, request);

  await aws.upload(await writeSample(model, 30, 2), `${request.trusted}-2`);
  const second = await direct.run(model, { ...request, trusted: `${request.trusted}-2` });
  expect([second.error, second.status]).toEqual([undefined, 'published']);
  await reader.expectSameRows(model, request);

  expect(await direct.rollback(model, request)).toMatchObject({ status: 'published', release: first.release });
  await reader.expectSameRows(model, request);
});
