// Tells apart what DuckDB can fail of: the SQL or the data, memory, the disk, or a crash.
import { diskFault } from '../../common/disk-faults';
import { PassingError } from '../../common/errors';
import { CrashError, OutOfMemoryError, SqlError } from '../engine';

/** The system killed DuckDB's process, as it does when memory runs out. */
export class KilledError extends OutOfMemoryError {}

/** DuckDB gives a system error in the C library's words. */
const DISK_CODES: readonly (readonly [string, string])[] = [
  ['No space left on device', 'ENOSPC'],
  ['Disk quota exceeded', 'EDQUOT'],
  ['File too large', 'EFBIG'],
  ['Read-only file system', 'EROFS'],
];
/** A failing disk may recover, so these are retried. */
const PASSING_FAULT = /Input\/output error|Too many open files/;
const MEMORY_SETTING = '--memory-limit (REFINERY_MEMORY_LIMIT)';

/** After this, DuckDB refuses every statement until it is started again. */
export function isFatal(message: string): boolean {
  return /^(?:Failed to \w+ \w+: )?FATAL Error/.test(message);
}

export function statementFault(message: string, memoryLimit: string | undefined): Error {
  const [firstLine = ''] = message.split('\n');
  const shortage = /^(?:Failed to \w+ \w+: )?Out of Memory Error: (.*?)\.?$/.exec(firstLine)?.[1];
  if (shortage !== undefined && message.includes('max_temp_directory_size'))
    return new PassingError(
      'service',
      `The disk that DuckDB spills to is full (${shortage}). Free space on it, or set REFINERY_SCRATCH to a folder on a larger one.`,
    );
  if (shortage !== undefined) {
    const advice =
      memoryLimit === undefined
        ? 'It may use 80% of the machine. Give the machine more memory'
        : `Its limit is ${memoryLimit}. Raise ${MEMORY_SETTING}`;
    return new OutOfMemoryError(
      `DuckDB ran out of memory: ${shortage}. ${advice}, or lower --threads, since each thread needs memory of its own.`,
      undefined,
    );
  }
  const code = DISK_CODES.find(([words]) => message.includes(words))?.[1];
  const file = /"(.+)"/.exec(firstLine)?.[1] ?? "DuckDB's files";
  return diskFault(code, file) ?? (PASSING_FAULT.test(message) ? new Error(message) : new SqlError(message, undefined));
}

/** `output` is the end of what the process printed. */
export function deathFault(signal: string | null, output: string, memoryLimit: string | undefined): Error {
  if (signal === null) return new Error(`DuckDB's process could not run: ${output.trim()}`);
  if (output.includes('JavaScript heap out of memory'))
    return new OutOfMemoryError("A query's result did not fit in memory. Ask for fewer rows.", undefined);
  if (signal !== 'SIGKILL') return new CrashError(`DuckDB crashed with ${signal}`, undefined);
  const advice = memoryLimit === undefined ? `Set ${MEMORY_SETTING}` : `Lower ${MEMORY_SETTING} from ${memoryLimit}`;
  return new KilledError(
    `DuckDB was killed (SIGKILL), most likely because the machine or container ran out of memory. ${advice} to two thirds of the free memory or less, so that DuckDB spills to disk, or add memory.`,
    undefined,
  );
}
