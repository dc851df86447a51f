import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { RefineryError } from '../../common/errors';
import { tryLockFile, type Unlock } from '../../common/file-lock';
import { OwnedProcess } from '../../common/owned-process';
import { decodeDocument, encodeDocument } from '../../lake/releases/documents';
import { temporalBinary } from './temporal-binary';

const LOOPBACK = '127.0.0.1';
const RESTART_DELAY_MS = 200;
const START_ATTEMPTS = 3;

/** `server.json`: how to reach the server of a state folder. It holds only while the folder's lock is taken. */
export interface ServerInfo {
  readonly address: string;
  readonly ui?: string | undefined;
  readonly taskQueue: string;
  readonly serverPid?: number | undefined;
}

export interface ServerOptions {
  /** Default: any free port. */
  readonly port?: number;
  /** Default: no Web UI. */
  readonly uiPort?: number;
  readonly taskQueue: string;
  readonly say: (message: string) => void;
  /** Called once the server's process exists, for work that can overlap with its start. */
  readonly meanwhile?: (ready: Promise<ServerInfo>) => void;
}

/** The port if it is free, or with 0 any free one. */
export function freePort(port = 0): Promise<number | undefined> {
  return new Promise((resolve) => {
    const probe = createServer().once('error', () => resolve(undefined));
    probe.listen(port, LOOPBACK, () => {
      const found = (probe.address() as AddressInfo).port;
      probe.close(() => resolve(found));
    });
  });
}

/** The server of a state folder, if another process is running one. */
export async function runningServer(folder: string): Promise<ServerInfo | undefined> {
  const file = path.join(folder, 'server.json');
  if (!existsSync(file)) return undefined;
  const unlock = await tryLockFile(path.join(folder, 'lock'));
  await unlock?.();
  const bytes = unlock ? undefined : await readFile(file).catch(() => undefined);
  return bytes && decodeDocument<ServerInfo>(file, { bytes, etag: '' });
}

/** The real Temporal dev server, on loopback, with its SQLite database in a state folder. Restarted if it dies. */
export class LocalServer {
  private process: OwnedProcess | undefined;
  private port = 0;
  private stopping = false;

  private constructor(
    private readonly folder: string,
    private readonly binary: string,
    private readonly options: ServerOptions,
    private readonly unlock: Unlock,
  ) {}

  /** Undefined if another process holds the folder. */
  static async start(folder: string, options: ServerOptions): Promise<LocalServer | undefined> {
    await mkdir(folder, { recursive: true });
    const unlock = await tryLockFile(path.join(folder, 'lock'));
    if (!unlock) return undefined;
    try {
      await rm(path.join(folder, 'server.json'), { force: true });
      const server = new LocalServer(folder, await temporalBinary(options.say), options, unlock);
      await server.prepareLaunch();
      const launched = server.launchOnFreePorts();
      options.meanwhile?.(launched.then(() => server.info));
      await launched;
      return server;
    } catch (error) {
      await unlock();
      throw error;
    }
  }

  get info(): ServerInfo {
    const { uiPort, taskQueue } = this.options;
    const ui = uiPort === undefined ? undefined : `http://${LOOPBACK}:${uiPort}`;
    return { address: `${LOOPBACK}:${this.port}`, ui, taskQueue, serverPid: this.process?.pid };
  }

  /** A graceful stop takes over a second, and SQLite loses nothing to a kill. */
  async stop(): Promise<void> {
    this.stopping = true;
    await rm(path.join(this.folder, 'server.json'), { force: true });
    await this.process?.stop();
    await this.unlock();
  }

  private async prepareLaunch(): Promise<void> {
    this.port = this.options.port ?? (await freePort()) ?? 0;
    // A database whose first start was killed has half a schema, and the server would refuse it for good.
    if (existsSync(path.join(this.folder, 'initialised'))) return;
    await Promise.all(
      ['', '-wal', '-shm', '-journal'].map((suffix) =>
        rm(path.join(this.folder, `temporal.db${suffix}`), { force: true }),
      ),
    );
  }

  /** Another process can take a free port before the server does. */
  private async launchOnFreePorts(): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.launch();
      } catch (error) {
        if (attempt === START_ATTEMPTS) throw error;
        await this.prepareLaunch();
      }
    }
  }

  private async launch(): Promise<void> {
    const file = (name: string): string => path.join(this.folder, name);
    const { uiPort } = this.options;
    const server = new OwnedProcess(
      this.binary,
      [
        ...['server', 'start-dev', '--ip', LOOPBACK, '--port', String(this.port), '--db-filename', 'temporal.db'],
        ...['--sqlite-pragma', 'journal_mode=WAL', '--log-level', 'error'],
        // Runs take turns on the queue of builds.
        ...['--dynamic-config-value', 'matching.enableFairness=true'],
        ...(uiPort === undefined ? ['--headless'] : ['--ui-port', String(uiPort)]),
      ],
      { TEMPORAL_VERSION_CHECK_DISABLED: '1' },
      this.folder,
    );
    this.process = server;
    if (!(await server.prints(/Server: +\S+/))) {
      throw new RefineryError(
        'configuration',
        `The Temporal server did not start in ${this.folder}:\n${server.output.trim().slice(-1000)}`,
      );
    }
    await writeFile(file('initialised'), '');
    await writeFile(file('server.json.tmp'), encodeDocument(this.info));
    await rename(file('server.json.tmp'), file('server.json'));
    void server.ended.then(() => this.restart());
  }

  private async restart(): Promise<void> {
    if (this.stopping) return;
    this.options.say('The Temporal server died. Starting it again.');
    for (await sleep(RESTART_DELAY_MS); !this.stopping; await sleep(10 * RESTART_DELAY_MS)) {
      try {
        return await this.launch();
      } catch (error) {
        this.options.say((error as Error).message);
      }
    }
  }
}
