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
const FILLERS = '^ +(?:le|la|les|l|el|los|las|il|lo|gli|der|das|os) | (?:the|a|an|and) ';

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

/** A column of `titleWords` with Cyrillic and Greek in Latin letters, as IMDb writes them. */
export function romanised(words: string, fn: Dialect): string {
  const latin = `translate(${replaceEach(words, LONG_SPELLINGS, fn)}, ${SINGLE_LETTERS.map((letters) => fn.literal(letters)).join(', ')})`;
  return `case when ${fn.matches(words, '[α-ωа-ј]')} then ${latin} else ${words} end`;
}

/** What stands before a subtitle, or the empty string. */
export function mainTitle(title: string, fn: Dialect): string {
  return fn.extract(title, '^(.+?)(?:: | [-–] | \\()', 1);
}
