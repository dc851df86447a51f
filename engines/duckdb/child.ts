// The program that holds DuckDB, so that a crash or a kill of DuckDB does not take the worker with it.
import { existsSync, readFileSync, writeFile } from 'node:fs';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { messageOf } from '../../common/errors';
import { toResultSet } from './cells';
import type { InstanceSettings, Reply, Request } from './messages';

const PROCESS_LIMITS = '/proc/self/limits';

/** A quarter of what the process may have open, where the system says. */
function openFilesAllowed(): number {
  const limits = existsSync(PROCESS_LIMITS) ? readFileSync(PROCESS_LIMITS, 'utf8') : '';
  return Math.min(10_000, Math.floor(Number(/Max open files +(\d+)/.exec(limits)?.[1] ?? 4096) / 4));
}

async function createInstance(settings: InstanceSettings): Promise<DuckDBInstance> {
  const created = await DuckDBInstance.create(':memory:', settings);
  const connection = await created.connect();
  // ICU takes both from the machine otherwise.
  await connection.run("set global TimeZone = 'UTC'; set global Calendar = 'gregorian'");
  // A partition whose file has to be closed goes on in a second one.
  await connection.run(`set global partitioned_write_max_open_files = ${openFilesAllowed()}`);
  connection.closeSync();
  return created;
}

const instance = createInstance(JSON.parse(process.argv[2] ?? '{}') as InstanceSettings);
const connections = new Map<number, DuckDBConnection>();

async function connect(id: number): Promise<DuckDBConnection> {
  const connection = await (await instance).connect();
  connections.set(id, connection);
  await connection.run('set enable_progress_bar_print = false; set enable_progress_bar = true');
  return connection;
}

async function execute(id: number, sql: string): Promise<Reply> {
  let connection = connections.get(id);
  try {
    connection ??= await connect(id);
    return { kind: 'result', connection: id, result: await toResultSet(await connection.runAndReadAll(sql)) };
  } catch (error) {
    return { kind: connection ? 'refused' : 'unavailable', connection: id, message: messageOf(error) };
  }
}

/** `process.exit` would wait for the running queries. */
function die(): void {
  process.kill(process.pid, 'SIGKILL');
}

function reply(message: Reply): void {
  process.send?.(message, (error: Error | null) => error && die());
}

function handle(request: Request): void {
  const id = request.connection;
  const connection = connections.get(id);
  switch (request.kind) {
    case 'execute':
      return void execute(id, request.sql).then(reply);
    case 'interrupt':
      return connection?.interrupt();
    case 'progress':
      return reply({ kind: 'progress', connection: id, percentage: connection?.progress.percentage ?? -1 });
    case 'close':
      connections.delete(id);
      return connection?.closeSync();
  }
}

// Each statement reports a failure to start.
instance.catch(() => undefined);
// The kernel closes the channel when the parent dies, however it dies.
process.on('disconnect', die);
if (!process.connected) die();
// A service manager signals every process of the worker, whose steps need DuckDB while it drains.
process.on('SIGTERM', () => undefined);
process.on('message', handle);
// When memory runs out, Linux is to kill this process and not the worker. Other systems have no such file.
writeFile('/proc/self/oom_score_adj', '1000', () => undefined);
