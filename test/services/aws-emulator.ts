import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { OwnedProcess } from '../../common/owned-process';
import { poll } from '../../common/poll';
import { freePort } from '../../runtime/temporal/local-server';
import { pythonTools } from './python-tools';

export interface Emulator {
  readonly port: number;
  stop(): Promise<void>;
}

/** What points every AWS client at a loopback port, with dummy credentials and nothing of the developer's. */
export function emulatorEnvironment(port: number): Record<string, string> {
  return {
    AWS_ENDPOINT_URL: `http://127.0.0.1:${port}`,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'dummy-secret-key',
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: '/nonexistent',
    AWS_SHARED_CREDENTIALS_FILE: '/nonexistent',
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  };
}

/** Starts MiniStack, a third-party AWS emulator, on loopback. */
export async function startEmulator(): Promise<Emulator> {
  const folder = mkdtempSync(path.join(tmpdir(), 'refinery-emulator-'));
  const port = (await freePort()) ?? 0;
  const server = new OwnedProcess(path.join(await pythonTools('aws'), 'ministack'), [], {
    ...emulatorEnvironment(port),
    BIND_HOST: '127.0.0.1',
    GATEWAY_PORT: String(port),
    ATHENA_ENGINE: 'duckdb',
    S3_DATA_DIR: folder,
    TMPDIR: folder,
    LOG_LEVEL: 'WARNING',
    // It would open these on every interface, and tidy up containers of a Docker daemon that is not ours.
    SFTP_ENABLED: '0',
    IOT_MTLS_ENABLED: '0',
    DOCKER_HOST: `unix://${folder}/no-docker.sock`,
  });
  const isUp = async (): Promise<true | undefined> => {
    if (server.hasEnded) throw new Error(`The AWS emulator did not start:\n${server.output}`);
    return (await fetch(`http://127.0.0.1:${port}/_ministack/health`).catch(() => undefined))?.ok || undefined;
  };
  await poll(isUp, 200, AbortSignal.timeout(60_000));
  return { port, stop: () => server.stop().then(() => rmSync(folder, { recursive: true, force: true })) };
}
