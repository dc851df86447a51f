/** What kind of fault a `RefineryError` is. `configuration` exits with 2, the others with 1. */
export type ErrorKind = 'configuration' | 'input' | 'model' | 'audit' | 'conflict' | 'service' | 'verification';

/** A fault that a retry cannot mend. Its message is for the user: what, where, and what to do. */
export class RefineryError extends Error {
  override readonly name = 'RefineryError';

  constructor(
    readonly kind: ErrorKind,
    message: string,
  ) {
    super(message);
  }
}

/** As clear to the user as any `RefineryError`, but worth another attempt. */
export class PassingError extends RefineryError {}

const LISTED_PROBLEMS = 50;

/** Throws one error that lists the problems, if there are any. */
export function failOnProblems(kind: ErrorKind, heading: string, problems: readonly string[]): void {
  if (problems.length === 0) return;
  const lines = problems.slice(0, LISTED_PROBLEMS).map((problem) => `  - ${problem}`);
  if (problems.length > LISTED_PROBLEMS) lines.push(`  ... and ${problems.length - LISTED_PROBLEMS} more`);
  throw new RefineryError(kind, [`${heading}:`, ...lines].join('\n'));
}

/** The message of anything thrown, also across realms where `instanceof` fails. */
export function messageOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'message' in error ? String(error.message) : String(error);
}

/** The `code` of a Node.js system error, such as `ENOENT`. */
export function codeOf(error: unknown): unknown {
  return typeof error === 'object' && error !== null && 'code' in error ? error.code : undefined;
}
