import { accessSync, constants } from 'node:fs';
import path from 'node:path';
import { codeOf, PassingError, RefineryError } from './errors';

/** Space can be freed, so these are worth another attempt. */
const NO_ROOM: Readonly<Record<string, string>> = {
  ENOSPC: 'No space left on the disk (ENOSPC). Free some, or choose a location on a larger disk.',
  EDQUOT: "This user's disk quota is used up (EDQUOT). Free some space, or raise the quota.",
  EFBIG: "File too large for this disk or for the process's limit (EFBIG). Raise `ulimit -f`, or choose another disk.",
};

/** The error for a write that failed with a system error's `code`, if that means a full or a read-only disk. */
export function diskFault(code: unknown, location: string): RefineryError | undefined {
  if (code === 'EROFS')
    return new RefineryError(
      'configuration',
      `Cannot write ${location}: The disk is read-only (EROFS). Mount it for writing, or choose a location on another disk.`,
    );
  const reason = NO_ROOM[String(code)];
  return reason === undefined ? undefined : new PassingError('service', `Cannot write ${location}: ${reason}`);
}

/** Why the nearest folder that exists cannot be written to, if it cannot. */
function refusalAbove(folder: string): unknown {
  try {
    accessSync(folder, constants.W_OK);
    return undefined;
  } catch (error) {
    const parent = path.dirname(folder);
    return codeOf(error) === 'ENOENT' && parent !== folder ? refusalAbove(parent) : codeOf(error);
  }
}

/** The code of a failed recursive `mkdir`. Node.js gives `ENOENT` for most causes, a read-only disk among them. */
export function mkdirCodeOf(error: unknown, folder: string): unknown {
  return codeOf(error) === 'ENOENT' ? (refusalAbove(folder) ?? 'ENOENT') : codeOf(error);
}
