import { parseType } from '../../modeling/column-types';
import { WHITESPACE } from '../../modeling/dialects/dialect';
import type { SourceColumn } from '../../modeling/sources';

const PADDING = new RegExp(`^[${WHITESPACE}]+|[${WHITESPACE}]+$`, 'g');

/**
 * The text to hash for what a user typed: the value that the column would hold, as text and without padding. So `007`
 * is `7` in an int column, as is `C007` under the prefix `C`. Undefined if the column cannot hold it.
 */
export function canonicalIdentifier({ type, prefix }: SourceColumn, typed: string): string | undefined {
  const text = typed.replace(PADDING, '');
  if (parseType(type).kind === 'string') return text === '' ? undefined : text;
  const hasPrefix = prefix !== undefined && text.toLowerCase().startsWith(prefix.toLowerCase());
  // `7.000` is left out, since it may be seven thousand.
  const digits = /^([+-]?\d+)(?:\.0{1,2})?$/.exec(hasPrefix ? text.slice(prefix.length) : text)?.[1];
  return digits === undefined ? undefined : BigInt(digits).toString();
}
