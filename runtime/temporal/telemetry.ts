import { DefaultLogger, type LogEntry, type Logger, makeTelemetryFilterString, Runtime } from '@temporalio/worker';
import { messageOf } from '../../common/errors';

export interface TelemetryOptions {
  readonly logFormat: 'text' | 'json' | 'none';
  /** `host:port` at which to serve Prometheus metrics. */
  readonly metricsAddress?: string | undefined;
}

/** The SDK attaches task tokens and whole inputs, which do not belong in a log. */
const LOGGED_FIELDS = [
  'workflowId',
  'workflowType',
  'activityType',
  'attempt',
  'taskQueue',
  'state',
  'step',
  'durationMs',
  'error',
];

function format({ level, message, meta = {} }: LogEntry, asJson: boolean): string {
  const fields = LOGGED_FIELDS.flatMap((name): [string, string | number][] => {
    const value: unknown = meta[name];
    return value === undefined ? [] : [[name, typeof value === 'number' ? value : messageOf(value)]];
  });
  const time = new Date().toISOString();
  if (asJson) return JSON.stringify({ time, level, message, ...Object.fromEntries(fields) });
  return [time, level, message, ...fields.map(([name, value]) => `${name}=${JSON.stringify(value)}`)].join(' ');
}

let installed: Logger | undefined;

/** Sets up the SDK's logs and metrics, once per process. Signals are left to the caller. */
export function installTelemetry({ logFormat, metricsAddress }: TelemetryOptions): Logger {
  if (installed) return installed;
  const logger = new DefaultLogger('INFO', (entry) => {
    const isSdkChatter =
      entry.level === 'INFO' &&
      entry.meta?.['sdkComponent'] !== 'activity' &&
      entry.meta?.['sdkComponent'] !== undefined;
    // The worker on the queue of builds is meant to have none.
    const isExpected = entry.message.startsWith('No workflows registered');
    if (logFormat !== 'none' && !isSdkChatter && !isExpected)
      process.stderr.write(`${format(entry, logFormat === 'json')}\n`);
  });
  Runtime.install({
    logger,
    shutdownSignals: [],
    telemetryOptions: {
      logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
      ...(metricsAddress && { metrics: { prometheus: { bindAddress: metricsAddress } } }),
    },
  });
  installed = logger;
  return logger;
}
