import { type ChildProcess, fork } from 'node:child_process';
import type { Socket } from 'node:net';
import path from 'node:path';
import { reportProgress } from '../../common/progress';
import { Scratch } from '../../common/scratch';
import type { ResultSet } from '../../modeling/job';
import { CrashError } from '../engine';
import { deathFault, isFatal, statementFault } from './faults';
import type { InstanceSettings, Reply, Request } from './messages';

export interface DuckDbOptions {
  /** Such as `2GiB`. Default: DuckDB's own, 80% of the machine. */
  readonly memoryLimit?: string | undefined;
  readonly threads?: number | undefined;
  /** Without one, nothing spills. */
  readonly scratchFolder?: string | undefined;
  /** How long the process stays, and holds its memory, after its last job. */
  readonly idleSeconds?: number | undefined;
}

/** Runs one statement at a time, in a temporary schema of its own. */
export interface Connection {
  execute(sql: string): Promise<ResultSet>;
}

interface Statement {
  resolve(result: ResultSet): void;
  reject(error: Error): void;
  percentage?: number;
}

/** Plain Node.js runs the built program, also where this file runs from its source, as under the tests. */
const PROGRAM = path.join(__dirname, __filename.endsWith('.ts') ? '../../dist/engines/duckdb' : '.', 'child.js');
const IDLE_SECONDS = 30;
const INTERRUPT_EVERY_MS = 50;
/** Some of DuckDB's loops never look for an interrupt. Only ending the process stops those. */
const KILL_AFTER_INTERRUPTS = 200;
const PROGRESS_EVERY_MS = 1000;
const REMEMBERED_OUTPUT = 8000;
/** Each running statement takes one of Node.js's threads, of which there are 4 by default. */
const STATEMENT_THREADS = '32';
/** Otherwise the allocator keeps hundreds of freed megabytes, which the limit does not count. */
const RETURN_FREED_MEMORY = { allocator_flush_threshold: '1MiB', allocator_bulk_deallocation_flush_threshold: '1MiB' };

function instanceSettings({ memoryLimit, threads }: DuckDbOptions, spillFolder: string): InstanceSettings {
  return {
    temp_directory: spillFolder,
    preserve_insertion_order: 'false',
    autoinstall_known_extensions: 'false',
    enable_external_file_cache: 'false',
    ...(memoryLimit === undefined ? {} : { memory_limit: memoryLimit, ...RETURN_FREED_MEMORY }),
    ...(threads === undefined ? {} : { threads: String(threads) }),
  };
}

/** One child process with a DuckDB in it. It keeps this process alive only while it has work, and never outlives it. */
export class DuckDbProcess {
  /** Resolves once the process is gone. */
  readonly ended: Promise<void>;
  /** Why it takes no more statements. */
  private fault: Error | undefined;
  private readonly child: ChildProcess;
  private readonly spill: Scratch | undefined;
  /** The running statement of each connection. */
  private readonly statements = new Map<number, Statement>();
  private opened = 0;
  private open = 0;
  private idleTimer: NodeJS.Timeout | undefined;

  constructor(private readonly options: DuckDbOptions) {
    this.spill = options.scratchFolder === undefined ? undefined : new Scratch(options.scratchFolder);
    const settings = instanceSettings(options, this.spill?.newPath() ?? '');
    // In a group of its own, so that Ctrl-C reaches only us and we choose when it stops.
    this.child = fork(PROGRAM, [JSON.stringify(settings)], {
      detached: true,
      execArgv: [],
      env: { ...process.env, UV_THREADPOOL_SIZE: STATEMENT_THREADS },
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    let output = '';
    this.child.stderr?.on('data', (text) => (output = (output + String(text)).slice(-REMEMBERED_OUTPUT)));
    this.child.on('message', (reply) => this.receive(reply as Reply));
    this.ended = new Promise<Error>((resolve) => {
      this.child.on('error', resolve);
      this.child.once('close', (_code, signal) => resolve(deathFault(signal, output, options.memoryLimit)));
    }).then((fault) => {
      this.fault ??= fault;
      clearTimeout(this.idleTimer);
      for (const statement of this.statements.values()) statement.reject(this.fault);
      this.statements.clear();
      this.spill?.remove();
    });
    this.rest();
  }

  get isUsable(): boolean {
    return this.fault === undefined;
  }

  /** Lends a connection, and interrupts it when the signal aborts. */
  async withConnection<T>(work: (connection: Connection) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const connection = ++this.opened;
    this.open++;
    this.wake();
    try {
      return await work({ execute: (sql) => this.execute(connection, sql, signal) });
    } finally {
      this.send({ kind: 'close', connection });
      if (--this.open === 0) this.rest();
    }
  }

  /** Running statements fail with `fault`, but only once the process can write no more. */
  stop(fault: Error = new Error('DuckDB was closed.')): Promise<void> {
    this.fault ??= fault;
    this.wake();
    this.child.kill('SIGKILL');
    // Now as well, for a process that exits without waiting.
    if (this.open === 0) this.spill?.remove();
    return this.ended;
  }

  private async execute(connection: number, sql: string, signal: AbortSignal | undefined): Promise<ResultSet> {
    signal?.throwIfAborted();
    if (this.fault) throw this.fault;
    let interrupts = 0;
    // An interrupt that comes before the statement has started is lost, so it is repeated.
    const watch = setInterval(() => {
      if (!signal?.aborted) return;
      this.send({ kind: 'interrupt', connection });
      if (++interrupts === KILL_AFTER_INTERRUPTS)
        void this.stop(new CrashError('DuckDB was ended, to stop a cancelled query', undefined));
    }, INTERRUPT_EVERY_MS);
    // A timer keeps the context of its step, which a reply does not.
    const progress = setInterval(() => {
      const percentage = this.statements.get(connection)?.percentage ?? -1;
      if (percentage >= 0) reportProgress(`query at ${Math.floor(percentage)}%`);
      this.send({ kind: 'progress', connection });
    }, PROGRESS_EVERY_MS);
    try {
      return await new Promise<ResultSet>((resolve, reject) => {
        this.statements.set(connection, { resolve, reject });
        this.send({ kind: 'execute', connection, sql });
      });
    } finally {
      clearInterval(watch);
      clearInterval(progress);
    }
  }

  /** A message is lost only if the process has died, which `ended` reports. */
  private send(request: Request): void {
    if (this.child.connected) this.child.send(request, () => undefined);
  }

  private receive(reply: Reply): void {
    const statement = this.statements.get(reply.connection);
    if (!statement) return;
    if (reply.kind === 'progress') {
      statement.percentage = reply.percentage;
    } else if (reply.kind !== 'result' && isFatal(reply.message)) {
      void this.stop(new CrashError(`DuckDB crashed with ${reply.message.split('\n')[0]}`, undefined));
    } else if (reply.kind === 'unavailable') {
      void this.stop(new Error(`DuckDB could not start: ${reply.message}`));
    } else {
      this.statements.delete(reply.connection);
      if (reply.kind === 'result') statement.resolve(reply.result);
      else statement.reject(statementFault(reply.message, this.options.memoryLimit));
    }
  }

  private handles(): ({ ref(): unknown; unref(): unknown } | null | undefined)[] {
    return [this.child, this.child.channel, this.child.stderr as Socket | null];
  }

  private wake(): void {
    clearTimeout(this.idleTimer);
    for (const handle of this.handles()) handle?.ref();
  }

  private rest(): void {
    if (this.fault) return;
    for (const handle of this.handles()) handle?.unref();
    this.idleTimer = setTimeout(() => void this.stop(), (this.options.idleSeconds ?? IDLE_SECONDS) * 1000).unref();
  }
}
