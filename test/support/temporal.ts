import { randomUUID } from 'node:crypto';
import { Client } from '@temporalio/client';
import { NativeConnection, Worker } from '@temporalio/worker';
import { createActivities } from '../../activities';
import { resultOf } from '../../cli/runs/workflow-outcome';
import { Project } from '../../config/project';
import { WORKFLOW_BUNDLE } from '../../runtime/package-root';
import { Host } from '../../runtime/ports/ports';
import { installTelemetry } from '../../runtime/temporal/telemetry';
import { BUILD_WORKFLOW, ROLLBACK_WORKFLOW } from '../../workflows/contract';

/**
 * Runs the real workflows and activities on the shared Temporal server for the tests of one file. Before a run, a test
 * may set `config`, wrap activities with `around`, and wrap ports with `wrapPorts`. These reset after each test.
 */
export function useRefinery(defaultConfig = {}) {
  const taskQueue = `test-${randomUUID()}`;
  const defaults = () => ({ config: defaultConfig, around: {}, wrapPorts: (ports) => ports, calls: [], notified: [] });
  let connection, worker, running, host, activitySet;

  const refinery = {
    ...defaults(),
    client: undefined,
    start: (request, options = {}, type = BUILD_WORKFLOW) =>
      refinery.client.workflow.start(type, { taskQueue, workflowId: randomUUID(), args: [request], ...options }),
    result: (handle) => resultOf(handle, ''),
    run: async (request, options) => refinery.result(await refinery.start(request, options)),
    rollback: async (request) => refinery.result(await refinery.start(request, {}, ROLLBACK_WORKFLOW)),
    /** A run that must succeed, with no warnings but those of the `tolerated` codes. */
    async publish(request, ...tolerated) {
      const result = await refinery.run(request);
      const warnings = result.notices.filter(({ level, code }) => level === 'warning' && !tolerated.includes(code));
      expect([result.error, warnings]).toEqual([undefined, []]);
      return result;
    },
  };

  beforeAll(async () => {
    installTelemetry({ logFormat: 'none' });
    host = new Host(new Project(defaultConfig).worker);
    activitySet = createActivities({
      loadProject: async () => new Project(refinery.config),
      openPorts: async (run) => refinery.wrapPorts(await host.openPorts(run.model, run.settings, run.release)),
      notify: async (result) => refinery.notified.push(result) > 0,
    });
    const activities = Object.entries(activitySet.activities).map(([name, real]) => [
      name,
      (...args) => {
        refinery.calls.push(name === 'buildTable' ? args[1] : name);
        return refinery.around[name] ? refinery.around[name](() => real(...args), ...args) : real(...args);
      },
    ]);
    connection = await NativeConnection.connect({ address: process.env.TEST_TEMPORAL_ADDRESS });
    refinery.client = new Client({ connection, identity: 'client' });
    worker = await Worker.create({
      connection,
      taskQueue,
      identity: 'worker',
      workflowBundle: { codePath: WORKFLOW_BUNDLE },
      activities: Object.fromEntries(activities),
      maxHeartbeatThrottleInterval: '200 milliseconds',
    });
    running = worker.run();
  });

  afterEach(() => {
    Object.assign(refinery, defaults());
  });

  afterAll(async () => {
    worker.shutdown();
    await running;
    await Promise.all([connection.close(), activitySet.close()]);
    await host.close();
  });
  return refinery;
}

/** A promise with its `resolve`, to line up what happens side by side. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { opened, open };
}

/** Ports whose engine, at its first write, does nothing until the activity is cancelled. */
export function stallOnWrite(ports, onStall = () => {}) {
  const run = (steps, signal) => {
    if (!steps.some((step) => step.kind === 'write')) return ports.engine.run(steps, signal);
    onStall();
    return new Promise((_, reject) =>
      signal.aborted ? reject(signal.reason) : signal.addEventListener('abort', () => reject(signal.reason)),
    );
  };
  const { name, dialect, capabilities } = ports.engine;
  return { ...ports, engine: { name, dialect, capabilities, close: (ended) => ports.engine.close(ended), run } };
}
