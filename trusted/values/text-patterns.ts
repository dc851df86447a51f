// Regular expressions for values written as text, in the syntax that RE2, Java and JavaScript share.

const SPACES = ' \\t\\r\\n\u00a0\u202f';
const GROUP_SPACES = ' \u00a0\u202f';
const whole = (pattern: string): string => `^[${SPACES}]*(?:${pattern})[${SPACES}]*$`;
const TIME_OF_DAY = '(?:[T ] *[0-9]{1,2}:[0-9]{2}.*?)?';

export const PATTERNS = {
  /** What writers put for "no value" in a column that is not text. Match it against lower case. */
  noValue: whole('|\\\\n|nan|nat|none|null|n/a|#n/a|na|<na>'),

  /** 1,234.5 */
  pointNumber: whole(
    `[+-]?(?:(?:[0-9]+|[1-9][0-9]{0,2}(?:[,${GROUP_SPACES}][0-9]{3})+)(?:\\.[0-9]*)?|\\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?`,
  ),
  /** 1.234,5 */
  commaNumber: whole(`[+-]?(?:[0-9]+|[1-9][0-9]{0,2}(?:[.${GROUP_SPACES}][0-9]{3})+)(?:,[0-9]+)?`),
  /** The only numbers that both styles read, and read differently. */
  doubtfulPoint: whole('[+-]?[1-9][0-9]{0,2}\\.[0-9]{3}'),
  doubtfulComma: whole('[+-]?[1-9][0-9]{0,2},[0-9]{3}'),
  pointNoise: `[+,${SPACES}]`,
  commaNoise: `[+.${SPACES}]`,

  isoDate: '^[0-9]{4}-[0-9]{2}-[0-9]{2}$',
  /** Groups: year, month, day, and any time of day. */
  yearFirstDate: whole(`([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})(${TIME_OF_DAY})`),
  compactDate: whole('([0-9]{4})([0-9]{2})([0-9]{2})()'),
  /** Groups: day or month, month or day, year, and any time of day. */
  yearLastDate: whole(`([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})(${TIME_OF_DAY})`),
  isoTimestamp: '^[0-9-]+(?:[T ][0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:\\.[0-9]+)?(?:Z|[+-][0-9]{2}(?::?[0-9]{2})?)?)?$',

  trueWord: whole('true|t|yes|y|sim|verdadeiro|1|1\\.0'),
  falseWord: whole('false|f|no|n|não|nao|falso|0|0\\.0'),

  /** A list as Python or JSON prints it. */
  bracketedList: whole('\\[(.*)\\]'),
  quotedElement: whole(`"(.*)"|'(.*)'`),
} as const;
