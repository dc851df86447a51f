import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import type { Client, ConnectionOptions } from '@temporalio/client';
import type { NativeConnectionOptions } from '@temporalio/worker';
import { messageOf, RefineryError } from '../../common/errors';
import { stateFolder } from '../../config/worker-settings';
import { runningServer, type ServerInfo } from './local-server';
import { connectPatiently } from './patient-connect';

const CONNECT_TIMEOUT = '5 seconds';

/** A Temporal service to talk to. `connection` may hold secrets. */
export interface TemporalTarget {
  readonly connection: NativeConnectionOptions & { readonly address: string };
  readonly namespace: string;
  readonly taskQueue: string;
  readonly ui?: string | undefined;
  /** Whether Refinery runs the server. Such a server has one task queue. */
  readonly isLocal?: boolean | undefined;
  /** The state folder, for a server on this machine that another Refinery process runs. */
  readonly folder?: string | undefined;
}

export function devFolder(): string {
  return path.join(stateFolder(), 'dev');
}

export function localTarget({ address, taskQueue, ui }: ServerInfo, folder?: string): TemporalTarget {
  return { connection: { address }, namespace: 'default', taskQueue, ui, isLocal: true, folder };
}

/** Saves loading Temporal's configuration library where it would find nothing. */
function mayBeConfigured(): boolean {
  const folders = [
    process.env['XDG_CONFIG_HOME'] ?? path.join(homedir(), '.config'),
    path.join(homedir(), 'Library', 'Application Support'),
  ];
  return (
    Object.keys(process.env).some((name) => name.startsWith('TEMPORAL_')) ||
    folders.some((folder) => existsSync(path.join(folder, 'temporalio', 'temporal.toml')))
  );
}

/** The service that Temporal's own variables or profiles name. */
export async function configuredTarget(taskQueue: string): Promise<TemporalTarget | undefined> {
  if (!mayBeConfigured()) return undefined;
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  try {
    const { connectionOptions, namespace } = loadClientConnectConfig();
    const { address } = connectionOptions;
    return address
      ? { connection: { ...connectionOptions, address }, namespace: namespace || 'default', taskQueue }
      : undefined;
  } catch (error) {
    throw new RefineryError('configuration', `Cannot read Temporal's settings: ${messageOf(error)}`);
  }
}

export async function sharedTarget(folder: string): Promise<TemporalTarget | undefined> {
  const server = await runningServer(folder);
  return server && localTarget(server, folder);
}

/** The configured service, or else the one of a running `refinery dev`. */
export async function findTarget(taskQueue: string): Promise<TemporalTarget | undefined> {
  return (await configuredTarget(taskQueue)) ?? sharedTarget(devFolder());
}

function clientOptions({ connection: { address, tls, apiKey, metadata } }: TemporalTarget): ConnectionOptions {
  return { address, ...(tls !== undefined && { tls }), ...(apiKey && { apiKey }), ...(metadata && { metadata }) };
}

/** Makes a client's or a worker's connection, waiting for a service that is there but busy. */
export function reach<Made>(target: TemporalTarget, connect: () => Promise<Made>): Promise<Made> {
  return connectPatiently(target.connection.address, connect, async (deadline) => {
    const { Connection } = await import('@temporalio/client');
    const probe = Connection.lazy({ ...clientOptions(target), interceptors: [] });
    await probe.withDeadline(deadline, () => probe.workflowService.getSystemInfo({})).finally(() => probe.close());
  });
}

export async function connectClient(target: TemporalTarget): Promise<Client> {
  const { Client, Connection } = await import('@temporalio/client');
  const connection = await reach(target, async () => {
    const attempt = Connection.lazy({ ...clientOptions(target), connectTimeout: CONNECT_TIMEOUT });
    await attempt.ensureConnected().catch(async (error: unknown) => {
      await attempt.close();
      throw error;
    });
    return attempt;
  });
  return new Client({ connection, namespace: target.namespace });
}
