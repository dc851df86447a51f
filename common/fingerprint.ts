import { createHash } from 'node:crypto';
import { isPattern } from './names';

/** A short digest of plain data. */
export function fingerprint(...parts: readonly unknown[]): string {
  const text = JSON.stringify(parts, (_, value: unknown) => (isPattern(value) ? String(value) : value));
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
