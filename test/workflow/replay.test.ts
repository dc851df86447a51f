import { readFileSync } from 'node:fs';
import path from 'node:path';
import { historyFromJSON } from '@temporalio/common/lib/proto-utils';
import { Worker } from '@temporalio/worker';
import { WORKFLOW_BUNDLE } from '../../runtime/package-root';
import { installTelemetry } from '../../runtime/temporal/telemetry';
import { filesBelow, readJson, ROOT } from '../support/files';

const folder = path.join(ROOT, 'test/histories');
const files = filesBelow(folder);
const code = readFileSync(WORKFLOW_BUNDLE, 'utf8');

/** Each history's replay error, by file. The SDK yields these and does not throw. */
async function replay(bundleCode, names) {
  installTelemetry({ logFormat: 'none' });
  const histories = names
    .map((name) => readJson(path.join(folder, name)))
    .map(({ workflowId, history }) => ({ workflowId, history: historyFromJSON(history) }));
  const errors = {};
  for await (const { workflowId, error } of Worker.runReplayHistories(
    { workflowBundle: { code: bundleCode } },
    histories,
  )) {
    errors[names[histories.findIndex((history) => history.workflowId === workflowId)]] = error?.name ?? null;
  }
  return errors;
}

test('every recorded history replays', async () => {
  expect(files.map((file) => path.basename(file))).toEqual(
    expect.arrayContaining(['success.json', 'failed-audit.json', 'retry.json']),
  );
  expect(await replay(code, files)).toEqual(Object.fromEntries(files.map((file) => [file, null])));
});

test('a workflow with two steps swapped fails the replay', async () => {
  const reordered = code.replace(/^(.*steps\.run\("publish release".*\n)(.*steps\.run\("run crawler".*\n)/m, '$2$1');
  expect(reordered).not.toBe(code);
  const success = files.find((file) => file.endsWith('success.json'));
  expect(await replay(reordered, [success])).toEqual({ [success]: 'DeterminismViolationError' });
});
