import path from 'node:path';
import { flagsOf, useAws } from '../support/aws';
import { cliIn } from '../support/cli';
import { tempFolder, writeFile } from '../support/files';
import {
  deliverNight,
  filesHoldingPlanted,
  holdsPlanted,
  peopleConfig,
  PLANTED,
  writePeopleConfig,
} from '../support/people';
import { useWorkerRole } from '../support/roles';
import { useRefinery } from '../support/temporal';

const aws = useAws();
useWorkerRole(aws);
const config = { models: peopleConfig.models.filter(({ name }) => name === 'shop') };
const refinery = useRefinery(config);

async function download(location) {
  const folder = tempFolder();
  for (const key of await aws.keys(location)) writeFile(path.join(folder, key), await aws.read(`${location}/${key}`));
  return folder;
}

test("a person is forgotten in Iceberg tables on S3, with the worker's role", async () => {
  const request = await aws.request('shop', deliverNight(tempFolder(), 1), { tableFormat: 'iceberg' });
  await refinery.publish(request);
  expect(await filesHoldingPlanted(await download(request.refined))).not.toEqual([]);

  const cli = cliIn(tempFolder(), { REFINERY_CONFIG: writePeopleConfig(tempFolder(), config) });
  const [, ...flags] = flagsOf(request);
  const result = await cli.json('forget', 'customer', PLANTED.id, '--yes', '--json', ...flags);
  expect([result.status, result.models[0].droppedReleases.length]).toEqual(['forgotten', 1]);
  expect(await filesHoldingPlanted(await download(request.refined))).toEqual([]);

  const { TableList } = await aws.glue.getTables({ DatabaseName: request.database });
  expect(holdsPlanted(JSON.stringify(TableList))).toBe(false);
  const { Parameters } = TableList.find(({ Name }) => Name === 'dim_customer');
  expect(JSON.parse(await aws.read(Parameters.metadata_location)).snapshots).toHaveLength(1);
  const { status, tables } = await refinery.publish(request);
  expect([status, tables.dim_customer.rows, tables.fact_order.rows]).toEqual(['unchanged', 11, 12]);
}, 300_000);
