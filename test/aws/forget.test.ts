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

/** Publishes, forgets through the command, and runs once more. Returns the tables of that last run. */
async function forgetIn(request) {
  await refinery.publish(request);
  expect(await filesHoldingPlanted(await download(request.refined))).not.toEqual([]);

  const cli = cliIn(tempFolder(), { REFINERY_CONFIG: writePeopleConfig(tempFolder(), config) });
  const [, ...flags] = flagsOf(request);
  const result = await cli.json('forget', 'customer', PLANTED.id, '--yes', '--json', ...flags);
  expect([result.status, result.models[0].droppedReleases.length]).toEqual(['forgotten', 1]);
  expect(await filesHoldingPlanted(await download(request.refined))).toEqual([]);

  const { status, tables } = await refinery.publish(request);
  expect([status, tables.dim_customer.rows, tables.fact_order.rows]).toEqual(['unchanged', 11, 12]);
  return tables;
}

// The emulator's Athena cannot read Iceberg, so these tables are in no Glue database.
test('a person is forgotten in Iceberg tables on S3', async () => {
  const { model, trusted, refined } = await aws.request('shop', deliverNight(tempFolder(), 1));
  const tables = await forgetIn({ model, trusted, refined, tableFormat: 'iceberg' });
  expect(JSON.parse(await aws.read(tables.dim_customer.metadata)).snapshots).toHaveLength(1);
}, 300_000);

test('a person is forgotten in Hive tables on S3, and Glue shows the new release', async () => {
  const request = await aws.request('shop', deliverNight(tempFolder(), 1));
  const tables = await forgetIn(request);
  const { TableList } = await aws.glue.getTables({ DatabaseName: request.database });
  expect(holdsPlanted(JSON.stringify(TableList))).toBe(false);
  expect(JSON.stringify(TableList)).toContain(tables.dim_customer.location);
}, 300_000);
