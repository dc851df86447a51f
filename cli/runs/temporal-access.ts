import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { RefineryError } from '../../common/errors';
import { type ResolvedWorkerSettings, stateFolder } from '../../config/worker-settings';
import { LocalServer, runningServer } from '../../runtime/temporal/local-server';
import {
  connectClient,
  findTarget,
  localTarget,
  sharedTarget,
  type TemporalTarget,
} from '../../runtime/temporal/temporal-target';
import type { RunningWorker, WorkerStarter } from '../../runtime/worker-host';
import { say } from '../output/terminal';

export { workflowIdOf } from '../../config/workflow-ids';

const WATCH_MS = 250;

export interface Session {
  readonly client: Client;
  readonly target: TemporalTarget;
  /** Whether this process runs the server and the worker. */
  readonly isEmbedded: boolean;
  /** Resolves if the process that runs a local server goes away. */
  readonly lost: Promise<void>;
  close(): Promise<void>;
}

/** Each embedded run has a server of its own, so runs of different models neither share a worker nor fire schedules. */
export function embeddedFolder(workflowId: string): string {
  return path.join(stateFolder(), 'runs', workflowId);
}

export function needsService(what: string): RefineryError {
  return new RefineryError(
    'configuration',
    `${what} needs a Temporal service that stays up. Start "refinery dev" in another terminal, or set TEMPORAL_ADDRESS.`,
  );
}

export async function connectTo(target: TemporalTarget): Promise<Session> {
  const client = await connectClient(target);
  const closed = new AbortController();
  const watch = async (folder: string): Promise<void> => {
    do await sleep(WATCH_MS, undefined, { signal: closed.signal });
    while (await runningServer(folder));
  };
  const never = new Promise<void>(() => undefined);
  return {
    client,
    target,
    isEmbedded: false,
    lost: target.folder === undefined ? never : watch(target.folder).catch(() => never),
    close: () => Promise.resolve(closed.abort()),
  };
}

/** Starts a server in a state folder, and a worker if asked. Undefined if another process has the folder. */
export async function embed(
  folder: string,
  settings: ResolvedWorkerSettings,
  startWorker?: WorkerStarter,
): Promise<Session | undefined> {
  const { taskQueue } = settings;
  let worker: Promise<RunningWorker> | undefined;
  const server = await LocalServer.start(folder, {
    taskQueue,
    say,
    meanwhile: (ready) => {
      worker = startWorker?.(ready.then(localTarget), {
        settings,
        logFormat: process.env['REFINERY_DEBUG'] ? 'text' : 'none',
        drainSeconds: 0,
      });
      worker?.catch(() => undefined);
    },
  });
  if (!server) return undefined;
  const close = async (): Promise<void> => {
    await server.stop();
    await (await worker?.catch(() => undefined))?.abandon();
  };
  try {
    const target = localTarget(server.info);
    const [client] = await Promise.all([connectClient(target), worker]);
    return { client, target, isEmbedded: true, lost: new Promise(() => undefined), close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** The configured service, or `refinery dev`, or the server of `folder`: shared if it runs, and else started. */
export async function openSession(
  folder: string,
  settings: ResolvedWorkerSettings,
  startWorker?: WorkerStarter,
): Promise<Session> {
  for (; ; await sleep(WATCH_MS / 5)) {
    const target = (await findTarget(settings.taskQueue)) ?? (await sharedTarget(folder));
    const session = target
      ? await connectTo(target).catch(async (error: unknown) => {
          // A local server may have stopped since it was found.
          if (target.folder === undefined || (await runningServer(target.folder))) throw error;
        })
      : await embed(folder, settings, startWorker);
    if (session) return session;
  }
}
