// Values that are read without a fault, and that the user still has to hear of.
import { counted } from '../../common/format';
import { type DataType, isNumeric } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import type { Guess } from '../files/opened-file';

/** What writers put for null, and nobody for a name. `NA` and `None` are ordinary text. */
const NULL_WORDS = ['NULL', 'null', '\\\\N'];

/** A kind of odd value: a condition that finds it, and what to say of so many. */
export interface Oddity {
  readonly test: string;
  readonly guess: (count: number) => Guess;
}

export function nullWordsIn(column: string, text: string, fn: Dialect): Oddity {
  return {
    test: `(${NULL_WORDS.map((word) => `${text} = ${fn.literal(word)}`).join(' or ')})`,
    guess: (count) => ({
      code: 'null-word',
      finding: `column ${column} has NULL, null or \\\\N (with two backslashes) in ${counted(count, 'row')}, which was kept as text. If it means null, list it in the source's nullValues, and else set nullValues to []`,
    }),
  };
}

/** With `trim: false`, even the usual mark of a null stays text. */
export function nullMarksIn(column: string, text: string, fn: Dialect): Oddity {
  return {
    test: `(${text} = ${fn.literal('\\N')})`,
    guess: (count) => ({
      code: 'null-word',
      finding: `column ${column} has \\N in ${counted(count, 'row')}, which trim: false kept as text. If it means null, list it in the source's nullValues, and else set nullValues to []`,
    }),
  };
}

/** A stored value, or null where it is one of the source's `nullValues`. */
export function withoutNullValues(
  stored: string,
  type: DataType,
  nullValues: readonly string[],
  fn: Dialect,
  isExact = false,
): string {
  const isText = type.kind === 'string';
  const literals = isText
    ? nullValues.map((text) => fn.literal(isExact ? text : text.trim()))
    : nullValues.filter((text) => isNumeric(type) && /^-?\d+(?:\.\d+)?$/.test(text));
  if (literals.length === 0) return stored;
  return `(case when ${isText && !isExact ? fn.trim(stored) : stored} in (${literals.join(', ')}) then null else ${stored} end)`;
}
