import { CommanderError } from 'commander';
import { codeOf, messageOf, RefineryError } from '../common/errors';
import { loadDotEnv } from '../config/project';
import type { WorkerStarter } from '../runtime/worker-host';
import { complain, EXIT, printJson } from './output/terminal';
import { createProgram } from './program';

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.usage;
  complain(messageOf(error));
  if (error instanceof RefineryError) return error.kind === 'configuration' ? EXIT.usage : EXIT.failed;
  if (process.env['REFINERY_DEBUG']) console.error(error);
  else complain('Set REFINERY_DEBUG=1 to see where this happened.');
  return EXIT.failed;
}

/** Runs one command, and exits with its code. */
export async function main(args: readonly string[], startWorker: WorkerStarter): Promise<never> {
  // Each running query holds one of Node's four pool threads, and file reads would wait behind them.
  process.env['UV_THREADPOOL_SIZE'] ??= '16';
  process.env['AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED'] ??= 'true';
  for (const stream of [process.stdout, process.stderr]) {
    // A reader such as `head` may leave early. That is no reason to break off a run.
    stream.on('error', (error) => codeOf(error) === 'EPIPE' || process.exit(EXIT.failed));
  }
  try {
    loadDotEnv();
    await createProgram(startWorker).parseAsync(args, { from: 'user' });
  } catch (error) {
    process.exitCode = exitCodeOf(error);
    if (args.includes('--json') && process.exitCode !== EXIT.done) {
      const kind =
        error instanceof RefineryError ? error.kind : error instanceof CommanderError ? 'configuration' : 'unexpected';
      printJson({ status: 'failed', release: null, tables: {}, error: { kind, message: messageOf(error) } });
    }
  }
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
  );
  // Open connections and retry timers would keep the process for seconds more.
  process.exit();
}
