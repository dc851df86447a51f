// `npm run record` runs this, to add the histories and the lake of the current version. It never replaces a recorded one.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { historyToJSON } from '@temporalio/common/lib/proto-utils';
import { FORMAT_VERSION } from '../../lake/releases/documents';
import { FolderStore } from '../../lake/stores/folder-store';
import { defineTable } from '../../modeling';
import { filesBelow, readJson, ROOT, tempFolder, writeFile, writeLake } from '../support/files';
import { authors, books, library, libraryRequest } from '../support/library';
import { chainOfModels } from '../support/many-models';
import { deliverNight, forgetRequest, peopleConfig } from '../support/people';
import { gate, stallOnWrite, useRefinery } from '../support/temporal';
import { shop } from '../../examples/shop/shop';

const refinery = useRefinery({ models: [library] });
const folder = path.join(ROOT, 'test/histories', readJson(path.join(ROOT, 'package.json')).version);

/** Takes this machine's paths out of a history. */
function anonymise(key, value) {
  if (key === 'stackTrace') return '';
  if (typeof value !== 'string') return value;
  const hide = (text) => text.replaceAll(process.env.TEST_ROOT, '/lake');
  const decoded = key === 'data' ? Buffer.from(value, 'base64').toString() : '';
  return decoded.includes(process.env.TEST_ROOT) ? Buffer.from(hide(decoded)).toString('base64') : hide(value);
}

async function record(name, handle, status) {
  expect((await refinery.result(handle)).status).toBe(status);
  const file = path.join(folder, `${name}.json`);
  // After a continue-as-new, the handle itself would give the history of the second run.
  const firstRun = refinery.client.workflow.getHandle(handle.workflowId, handle.firstExecutionRunId);
  const history = JSON.parse(historyToJSON(await firstRun.fetchHistory()), anonymise);
  if (!existsSync(file)) writeFile(file, `${JSON.stringify({ workflowId: handle.workflowId, history })}\n`);
}

test('a success, a night with nothing changed, a partial build and a rollback', async () => {
  const request = await libraryRequest();
  await record('success', await refinery.start(request, { workflowExecutionTimeout: '60 minutes' }), 'published');
  await record('unchanged', await refinery.start(request), 'unchanged');
  await writeLake({ livros: books(8) }, request.trusted);
  await record('partial', await refinery.start(request), 'published');
  await record('rollback', await refinery.start(request, {}, 'rollBackRelease'), 'published');
});

test('a failed audit', async () => {
  await record(
    'failed-audit',
    await refinery.start(await libraryRequest({ livros: books(3, { paginas: 0 }) })),
    'failed',
  );
});

test('a retry', async () => {
  refinery.around.auditTables = (real) =>
    Context.current().info.attempt === 1 ? Promise.reject(new Error('connection reset')) : real();
  await record('retry', await refinery.start(await libraryRequest()), 'published');
});

test('a restore', async () => {
  refinery.wrapPorts = (ports) => ({
    ...ports,
    queries: { quote: (name) => name, query: async () => ({ columns: [], rows: [] }) },
  });
  await record('restore', await refinery.start(await libraryRequest()), 'failed');
});

test('a cancellation', async () => {
  const stalled = gate();
  refinery.wrapPorts = (ports) => stallOnWrite(ports, stalled.open);
  const handle = await refinery.start(await libraryRequest());
  await stalled.opened;
  await handle.cancel();
  await record('cancelled', handle, 'failed');
});

test('more tables than are built at once', async () => {
  const copies = Array.from({ length: 65 }, (_, index) =>
    defineTable({
      name: `t${index}`,
      kind: 'dimension',
      grain: ['nome'],
      columns: { nome: { type: 'string' } },
      sql: ({ source }) => `select nome from ${source('autores')}`,
    }),
  );
  refinery.config = { models: [{ ...library, tables: copies, sanity: [] }] };
  // To keep the history small, only three tables start. t0 is built, which makes room for t64. Then t1 fails, and the
  // tables that wait for it never start.
  const inputs = { t0: [], t1: [], t64: [] };
  const tables = copies.map(({ name }) => ({ name, dependsOn: inputs[name] ?? ['t1'] }));
  const lastBuilt = gate();
  refinery.around.planRun = async (real) => ({ ...(await real()), tables });
  refinery.around.buildTable = async (real, _, name) => {
    if (name === 't64') return real().finally(lastBuilt.open);
    if (name !== 't1') return real();
    await lastBuilt.opened;
    throw ApplicationFailure.nonRetryable('bad SQL', 'model');
  };
  await record('many-tables', await refinery.start(await libraryRequest()), 'failed');
});

test('a table that fails while the others are finished', async () => {
  refinery.around.buildTable = (real, _, name) =>
    name === 'dim_autor' ? Promise.reject(ApplicationFailure.nonRetryable('bad SQL', 'model')) : real();
  await record('finish-other-tables', await refinery.start(await libraryRequest()), 'failed');
});

test('a step that first meets a worker with another version of the model', async () => {
  refinery.around.auditTables = () => {
    delete refinery.around.auditTables;
    throw ApplicationFailure.nonRetryable('another version', 'model', 1, 300);
  };
  await record('other-version', await refinery.start(await libraryRequest()), 'published');
});

test('a lost race, which ends in a continue-as-new', async () => {
  const request = await libraryRequest();
  refinery.around.publishRelease = async (real) => {
    delete refinery.around.publishRelease;
    await refinery.publish(request);
    return real();
  };
  // The second run starts from the winner's release, and finds nothing left to do.
  await record('lost-race', await refinery.start(request), 'unchanged');
});

test('several models, of which one fails and one is skipped', async () => {
  const { config, request } = await chainOfModels();
  refinery.config = config;
  await record('models', await refinery.start(request, {}, 'buildModels'), 'failed');
});

test('a person who is forgotten after a wait, and one who is not since a model fails', async () => {
  refinery.config = peopleConfig;
  const settings = { trusted: deliverNight(tempFolder(), 1), refined: tempFolder() };
  await refinery.publish({ model: 'shop', ...settings });
  const request = await forgetRequest(new FolderStore(), settings);
  refinery.around.auditTables = () => {
    delete refinery.around.auditTables;
    throw ApplicationFailure.nonRetryable('a check failed', 'audit');
  };
  await record('forget-failed', await refinery.start(request, {}, 'forgetPeople'), 'failed');
  refinery.around.purgeModel = async () => {
    delete refinery.around.purgeModel;
    return { waitingFor: 'another run has a lease' };
  };
  await record('forget', await refinery.start(request, {}, 'forgetPeople'), 'forgotten');
});

test('a lake in the current stored format', async () => {
  const request = await libraryRequest();
  await refinery.publish(request);
  await writeLake({ autores: authors('Ana', 'Caio'), livros: books(7) }, request.trusted);
  await refinery.publish(request);

  // The example adds retained files, history and an incremental table.
  refinery.config = { models: [shop] };
  for (const addedNights of [0, 1])
    await refinery.publish({
      model: 'shop',
      refined: request.refined,
      trusted: await writeLake(shop.sample({ size: 8, seed: 1, addedNights })),
    });

  const target = path.join(ROOT, 'test/stored-formats', String(FORMAT_VERSION));
  for (const file of existsSync(target)
    ? []
    : filesBelow(request.refined).filter((name) => !/\.(html|lock|duckdb)$/.test(name))) {
    const bytes = readFileSync(path.join(request.refined, file));
    writeFile(path.join(target, file), file.endsWith('.json') ? anonymise('', bytes.toString()) : bytes);
  }
});
