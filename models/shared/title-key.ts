import type { Dialect } from '../../modeling';

/** Letters that have no accent to drop, and their usual spelling in ASCII. */
const PLAIN_LETTERS = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ı: 'i' };

const NUMERALS = [
  ['one'],
  ['two', 'ii'],
  ['three', 'iii'],
  ['four', 'iv'],
  ['five'],
  ['six', 'vi'],
  ['seven', 'vii'],
  ['eight', 'viii'],
  ['nine', 'ix'],
  ['ten'],
];
const DIGITS = Object.fromEntries(
  NUMERALS.flatMap((words, index) => words.map((word) => [` ${word} `, ` ${index + 1} `])),
);

/** Words that one catalogue writes and the other leaves out. Articles of other languages go only at the start. */
const FIRST_FILLERS = ['le', 'la', 'les', 'l', 'el', 'los', 'las', 'il', 'lo', 'gli', 'der', 'das', 'os'];
const ANY_FILLERS = ['the', 'a', 'an', 'and'];
const FILLERS = `^ +(?:${FIRST_FILLERS.join('|')}) | (?:${ANY_FILLERS.join('|')}) `;

/** Cyrillic and Greek letters that take two Latin ones or none, and then those that take one. */
const LONG_SPELLINGS = {
  ж: 'zh',
  х: 'kh',
  ц: 'ts',
  ч: 'ch',
  ш: 'sh',
  щ: 'shch',
  ъ: '',
  ь: '',
  ю: 'yu',
  я: 'ya',
  є: 'ye',
  ου: 'ou',
  μπ: 'b',
  θ: 'th',
  ψ: 'ps',
};
const SINGLE_LETTERS = [
  'абвгдезиклмнопрстуфыэіјαβγδεζηικλμνξοπρστυφχω',
  'abvgdeziklmnoprstufyeijavgdeziiklmnxoprstyfho',
];

/** Applies the replacements, behind one test that spares most titles the work. */
function replaceEach(text: string, replacements: Readonly<Record<string, string>>, fn: Dialect): string {
  const replaced = Object.entries(replacements).reduce(
    (inner, [from, to]) => `replace(${inner}, ${fn.literal(from)}, ${fn.literal(to)})`,
    text,
  );
  return `case when ${fn.matches(text, Object.keys(replacements).join('|'))} then ${replaced} else ${text} end`;
}

/** A title's words, without case, accents or punctuation, each with a space of its own on both sides. */
export function titleWords(title: string, fn: Dialect): string {
  return `' ' || ${fn.replaceAll(fn.fold(title), '[^\\p{L}\\p{N}]+', '  ')} || ' '`;
}

/** The key of a column of `titleWords`: numerals as digits, and no articles or spaces. Every script's letters stay. */
export function titleKey(words: string, fn: Dialect): string {
  return `replace(${fn.replaceAll(replaceEach(words, { ...PLAIN_LETTERS, ...DIGITS }, fn), FILLERS, '')}, ' ', '')`;
}

/**
 * Up to `length` plain letters that start a title after a filler, at a small part of the cost of its key. The key starts
 * with them too, unless they are `doubtful`: the start of a numeral, or of another filler.
 */
export function keyStart(title: string, length: number, fn: Dialect): { sql: string; doubtful: string[] } {
  const fillers = [...FIRST_FILLERS, ...ANY_FILLERS];
  const doubtful = new Set(
    [...fillers, ...NUMERALS.flat()].flatMap((word) => [...word].map((_, index) => word.slice(0, index + 1))),
  );
  const pastFiller = 1 + Math.max(...fillers.map((word) => word.length));
  const start = fn.extract(
    `lower(left(${title}, ${pastFiller + length}))`,
    `^(?:(?:${fillers.join('|')}) )?([a-z0-9]{0,${length}})`,
    1,
  );
  // Most titles start with a long plain word, and a test costs less than an extraction.
  const isPlain = fn.matches(title, `^[A-Za-z0-9]{${Math.max(length, pastFiller)}}`);
  return {
    sql: `case when ${isPlain} then lower(left(${title}, ${length})) else ${start} end`,
    doubtful: [...doubtful],
  };
}

/** A column of `titleWords` with Cyrillic and Greek in Latin letters, as IMDb writes them. */
export function romanised(words: string, fn: Dialect): string {
  const latin = `translate(${replaceEach(words, LONG_SPELLINGS, fn)}, ${SINGLE_LETTERS.map((letters) => fn.literal(letters)).join(', ')})`;
  return `case when ${fn.matches(words, '[α-ωа-ј]')} then ${latin} else ${words} end`;
}

/** What stands before a subtitle, or the empty string. */
export function mainTitle(title: string, fn: Dialect): string {
  return fn.extract(title, '^(.+?)(?:: | [-–] | \\()', 1);
}
