import { readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { Worker } from '@temporalio/worker';
import { Releases } from '../../lake/releases/releases';
import { dropLease, takeLease } from '../../lake/releases/run-documents';
import { FolderStore } from '../../lake/stores/folder-store';
import { WORKFLOW_BUNDLE } from '../../runtime/package-root';
import { cliIn, until } from '../support/cli';
import { allRows, filesBelow, readJson, tempFolder, writeFile } from '../support/files';
import {
  deliverNight,
  filesHoldingPlanted,
  forgetRequest,
  historyText,
  holdsPlanted,
  peopleConfig,
  PLANTED,
  writePeopleConfig,
} from '../support/people';
import { useRefinery } from '../support/temporal';

const refinery = useRefinery(peopleConfig);
const contentsOf = (folder) =>
  filesBelow(folder).map((file) => [file, readFileSync(path.join(folder, file), 'base64')]);

function project() {
  const folder = tempFolder();
  writePeopleConfig(folder);
  const [trusted, refined, home] = ['trusted', 'refined', '.refinery'].map((name) => path.join(folder, name));
  return { folder, trusted, refined, home, cli: cliIn(folder), flags: ['--trusted', trusted, '--refined', refined] };
}

test('bad arguments get a clear error that repeats no value', async () => {
  const { cli, flags } = project();
  for (const [args, message] of [
    [[PLANTED.id, 'c1'], /not a subject of this project. Subjects: customer/],
    [['customer'], /at least one value/],
    [['customer', `--${PLANTED.id}`], /starts with a dash/],
    [['customer', '--from', PLANTED.id], /cannot be read/],
  ]) {
    const { code, stdout, stderr } = await cli('forget', ...args, ...flags, '--json');
    expect([code, stderr, holdsPlanted(stdout + stderr)]).toEqual([2, expect.stringMatching(message), false]);
  }
});

test('a forgotten person is in no stored file, and the next night does not bring them back', async () => {
  const { folder, trusted, refined, home, cli, flags } = project();
  const night = async (number) => {
    deliverNight(trusted, number);
    return (
      await refinery.result(await refinery.start({ all: true, settings: { trusted, refined } }, {}, 'buildModels'))
    ).models;
  };
  const first = await night(1);
  const second = await night(2);
  expect([first.shop.error, second.shop.error, second.mail.status]).toEqual([undefined, undefined, 'published']);
  const before = await allRows(second.shop);
  rmSync(path.join(trusted, 'customers/dt=2026-01-01'), { recursive: true });
  const holders = (await filesHoldingPlanted(refined)).join('\n');
  for (const place of ['shop/_retained', 'shop/_keys', 'shop/fact_order', 'mail/_keys'])
    expect(holders).toContain(place);

  writeFile(path.join(folder, 'values.txt'), `${PLANTED.id}\r\n\r\nzq7-mistyped\r\n`);
  const untouched = contentsOf(refined);
  const dry = await cli('forget', 'customer', '--from', 'values.txt', ...flags);
  expect(dry).toMatchObject({ code: 0, stderr: expect.stringContaining('Value 2 of 2 matches no row') });
  expect(dry.stdout).toContain(first.shop.release);
  expect(dry.stdout).toMatch(/orders: 0 rows removed, 2 blanked/);
  expect(dry.stdout + dry.stderr).not.toMatch(/zq7|Value 1 of/);
  expect(contentsOf(refined)).toEqual(untouched);
  expect(await filesHoldingPlanted(home)).toEqual([]);

  await cli('run', 'shop', '--preview', '--force', ...flags);
  expect(await filesHoldingPlanted(home)).not.toEqual([]);
  const done = await cli('forget', 'customer', PLANTED.id, '--yes', '--json', ...flags);
  expect(done).toMatchObject({ code: 0, stdout: expect.stringContaining('"status": "forgotten"') });
  expect(holdsPlanted(done.stdout + done.stderr)).toBe(false);
  expect(await filesHoldingPlanted(refined, home)).toEqual([]);

  const receipt = readJson(JSON.parse(done.stdout).receipts[0]);
  expect(receipt).toMatchObject({ formatVersion: 3, status: 'forgotten', subject: 'customer' });
  const [shop, mail] = receipt.models;
  expect([shop.droppedReleases, mail.model]).toEqual([[first.shop.release, second.shop.release], 'mail']);
  expect(shop.sources.orders).toEqual({ removed: 0, blanked: 2 });
  expect(shop.trustedFiles.map(({ location }) => path.relative(trusted, location))).toEqual([
    'customers/dt=2026-01-02/part.csv',
    'orders/dt=2026-01-01/part.csv',
    'orders/dt=2026-01-02/part.csv',
  ]);

  const third = await night(3);
  expect([third.shop.error, third.mail.error]).toEqual([undefined, undefined]);
  const after = await allRows(third.shop);
  expect(after.dim_customer).toEqual(before.dim_customer.filter((row) => !holdsPlanted(JSON.stringify(row))));
  expect([after.dim_customer.length, after.fact_order.length]).toEqual([11, 36]);
  expect(await filesHoldingPlanted(refined)).toEqual([]);
}, 300_000);

test('a model that fails is named, and a second try finishes once an older run has ended', async () => {
  const settings = { trusted: deliverNight(tempFolder(), 1), refined: tempFolder() };
  for (const model of ['shop', 'mail']) await refinery.publish({ model, ...settings });
  const store = new FolderStore();
  const request = await forgetRequest(store, settings);
  const forget = (input) => refinery.start(input, {}, 'forgetPeople');

  const otherKey = await refinery.result(
    await forget({ ...request, people: [{ ...request.people[0], keyCheck: '0'.repeat(64) }] }),
  );
  expect(otherKey.error.message).toMatch(/another key/);

  // The run is forced, and still refuses an export that has lost most customers.
  const truncated = path.join(settings.trusted, 'customers/dt=2026-01-02/part.csv');
  writeFile(truncated, 'id,email,city\nc0,c0@example.com,Recife\n');
  const failing = await forget(request);
  const failed = await refinery.result(failing);
  expect(failed.error.message).toMatch(/not yet forgotten in: shop, mail\./);
  expect(failed.models.map(({ error }) => error.message)).toEqual([
    expect.stringMatching(/--max-shrink/),
    expect.stringMatching(/It reads shop/),
  ]);
  rmSync(truncated);
  expect(readJson(failed.receipts[0]).status).toBe('failed');

  const [releases, older] = [new Releases(store, settings.refined, 'mail'), '20200101T000000Z-00000000'];
  await takeLease(releases, older, { expiresAt: '2999-01-01T00:00:00Z', reads: [(await releases.pointer()).release] });
  const handle = await forget(request);
  await until(async () => (await handle.query('progress')).some(({ detail }) => detail?.includes(older)), 'the wait');
  await dropLease(releases, older);
  expect(await refinery.result(handle)).toMatchObject({ status: 'forgotten' });
  expect(await filesHoldingPlanted(settings.refined)).toEqual([]);

  for (const parent of [failing, handle]) {
    const history = await parent.fetchHistory();
    await Worker.runReplayHistory({ workflowBundle: { codePath: WORKFLOW_BUNDLE } }, history);
    const children = history.events
      .flatMap((event) => event.childWorkflowExecutionStartedEventAttributes?.workflowExecution ?? [])
      .map(({ workflowId, runId }) => refinery.client.workflow.getHandle(workflowId, runId));
    const texts = await Promise.all([parent, ...children].map(historyText));
    expect(texts[0]).toContain(request.people[0].hashes[0]);
    expect([texts.length > 1, texts.some(holdsPlanted)]).toEqual([true, false]);
  }
}, 300_000);
