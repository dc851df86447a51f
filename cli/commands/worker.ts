import { type Command, InvalidArgumentError, Option } from 'commander';
import { RefineryError } from '../../common/errors';
import { environmentLayer } from '../../config/layers';
import { loadProject } from '../../config/project';
import { ONE_OFF_SETTINGS, variableOf } from '../../config/settings';
import { freePort, LocalServer, runningServer } from '../../runtime/temporal/local-server';
import {
  configuredTarget,
  devFolder,
  findTarget,
  localTarget,
  type TemporalTarget,
} from '../../runtime/temporal/temporal-target';
import type { WorkerOptions, WorkerStarter } from '../../runtime/worker-host';
import { addCommand, wholeNumber, withDuckDbLimits } from '../options';
import { interrupted, print, say } from '../output/terminal';
import { needsService } from '../runs/temporal-access';

interface WorkerFlags {
  readonly logFormat: 'text' | 'json';
  readonly metrics?: string;
  readonly drainSeconds: number;
}

interface DevFlags extends WorkerFlags {
  readonly port?: number;
  readonly uiPort?: number;
}

function metricsAddress(text: string): string {
  if (!/^(?:(?:[\d.]+|\[[\da-f:]+\]):)?\d{1,5}$/i.test(text))
    throw new InvalidArgumentError('Write it as 9464, or as 0.0.0.0:9464 to serve other machines.');
  return text.includes(':') ? text : `127.0.0.1:${text}`;
}

function withWorkerFlags(command: Command, drainSeconds: number): Command {
  return withDuckDbLimits(command)
    .addOption(
      new Option('--log-format <format>', 'how to write the log')
        .choices(['text', 'json'])
        .default('text')
        .env('REFINERY_LOG_FORMAT'),
    )
    .addOption(
      new Option('--metrics <[address:]port>', 'serve Prometheus metrics, on loopback unless an address is given')
        .argParser(metricsAddress)
        .env('REFINERY_METRICS'),
    )
    .option(
      '--drain-seconds <seconds>',
      'how long running steps get to finish after SIGTERM',
      wholeNumber(0),
      drainSeconds,
    );
}

async function workUntilStopped(
  startWorker: WorkerStarter,
  target: TemporalTarget,
  settings: WorkerOptions['settings'],
  flags: WorkerFlags,
  stop: Promise<string>,
  onReady?: () => void,
): Promise<void> {
  const environment = environmentLayer();
  const worker = await startWorker(Promise.resolve(target), { ...flags, settings, metricsAddress: flags.metrics });
  worker.log(`Worker ready on ${target.connection.address}`, { taskQueue: target.taskQueue });
  for (const name of ONE_OFF_SETTINGS.filter((each) => environment[each]))
    worker.log(`${variableOf(name)} is set, and applies to this worker's runs, scheduled ones too`);
  onReady?.();
  const signal = await Promise.race([stop, worker.stopped]);
  worker.log(`Draining after ${signal ?? 'a fault'}`);
  await worker.drain();
  worker.log('Worker stopped');
}

async function choosePort(flag: string, wanted: number | undefined, usual: number): Promise<number> {
  const port = (await freePort(wanted ?? usual)) ?? (wanted === undefined ? await freePort() : undefined);
  if (port === undefined)
    throw new RefineryError('configuration', `Port ${wanted} is taken. Choose another with ${flag}.`);
  return port;
}

export function addWorker(program: Command, startWorker: WorkerStarter): void {
  const command = addCommand(program, 'worker', 'work for a Temporal service until stopped', [
    'worker --log-format json --metrics 9464',
  ]);
  withWorkerFlags(command, 60).action(async (flags: WorkerFlags) => {
    const { worker: settings } = await loadProject();
    const target = await findTarget(settings.taskQueue);
    if (!target) throw needsService('A worker');
    await workUntilStopped(startWorker, target, settings, flags, interrupted());
  });
}

export function addDev(program: Command, startWorker: WorkerStarter): void {
  const command = addCommand(program, 'dev', 'run a local Temporal server, its Web UI and a worker until Ctrl-C', [
    'dev',
    'dev --port 7300 --ui-port 8300',
  ]);
  withWorkerFlags(command, 2)
    .option('--port <port>', 'port of the server (default: 7233, or any free one)', wholeNumber(1, 65535))
    .option('--ui-port <port>', 'port of the Web UI (default: 8233, or any free one)', wholeNumber(1, 65535))
    .action(async (flags: DevFlags) => {
      const stop = interrupted();
      const { worker: settings } = await loadProject();
      const alreadyRunning = async (): Promise<RefineryError> =>
        new RefineryError(
          'configuration',
          `"refinery dev" is already running for ${devFolder()} (${(await runningServer(devFolder()))?.ui ?? 'starting'}).`,
        );
      if (await runningServer(devFolder())) throw await alreadyRunning();
      const ports = {
        port: await choosePort('--port', flags.port, 7233),
        uiPort: await choosePort('--ui-port', flags.uiPort, 8233),
      };
      const server = await LocalServer.start(devFolder(), { ...ports, taskQueue: settings.taskQueue, say });
      if (!server) throw await alreadyRunning();
      try {
        const { address, ui } = server.info;
        if (await configuredTarget(settings.taskQueue))
          say('A Temporal address is set, so other commands will use that service and not this one.');
        await workUntilStopped(startWorker, localTarget(server.info), settings, flags, stop, () =>
          print(
            `Temporal:   ${address}\nWeb UI:     ${ui}\nTask queue: ${settings.taskQueue}\nReady. Other commands in this folder use this server. Ctrl-C stops it.`,
          ),
        );
      } finally {
        await server.stop();
      }
    });
}
