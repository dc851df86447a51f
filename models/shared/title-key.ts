import type { Dialect } from '../../modeling';

/** A title without case, accents, punctuation or English articles. Letters of every script stay. */
export function titleKey(title: string, fn: Dialect): string {
  const words = `' ' || ${fn.replaceAll(fn.fold(title), '[^\\p{L}\\p{N}]+', '  ')} || ' '`;
  return `replace(${fn.replaceAll(words, ' (?:the|a|an) ', '')}, ' ', '')`;
}
