import { failOnProblems } from '../../common/errors';
import type { Notice } from '../../common/notices';
import { isMarked } from '../../modeling/marks';
import type { DateOrder, DecimalMark, SourceDefinition } from '../../modeling/sources';
import { sourceNotice } from '../source-notice';
import { FIRST_DOUBTFUL_SIGN, SIGN } from './marks';
import type { Convention } from './value-sql';

/** The signs that one column of one file shows, and a doubtful value if it has one. */
export interface Signs {
  readonly bits: number;
  readonly example?: string | undefined;
}

/** What a file shows of how its values are written. */
export interface Evidence {
  readonly file: { readonly location: string };
  /** Files of one dialect are taken to come from one writer. */
  readonly dialect: string;
  readonly signs: Readonly<Record<string, Signs>>;
}

/** What a run's settings say of all its sources. A source's own options come first. */
export interface ReadOptions {
  readonly dateOrder?: DateOrder | undefined;
  readonly decimalMark?: DecimalMark | undefined;
  readonly encoding?: string | undefined;
}

export interface Settlement {
  /** For each file, the convention of each column that has a doubtful value. */
  readonly conventions: readonly Readonly<Record<string, Convention>>[];
  /** The columns that were read the customary way, for lack of evidence. */
  readonly notices: readonly Notice[];
}

const allBits = (signs: readonly (Signs | undefined)[]): number =>
  signs.reduce((bits, each) => bits | (each?.bits ?? 0), 0);

/** The choices that the nearest evidence shows. */
function nearest<Choice extends Convention>(choices: readonly Choice[], evidence: readonly number[]): Choice[] {
  return evidence.map((bits) => choices.filter((choice) => bits & SIGN[choice])).find((seen) => seen.length > 0) ?? [];
}

function settleMark(
  own: number,
  evidence: readonly number[],
  isWhole: boolean,
): { mark?: DecimalMark; isCustom?: boolean } {
  const seen = nearest(['point', 'comma'], evidence);
  if (own & (SIGN.point | SIGN.comma)) return seen.length === 1 ? { mark: seen[0] } : {};
  if (own & SIGN.doubtfulPoint && own & SIGN.doubtfulComma) return {};
  // In a count, 1,500 is no fraction, and 1.500 beside measures of 6.5 fits neither style.
  if (isWhole && own & SIGN.doubtfulComma) return { mark: 'point', isCustom: seen.join() !== 'point' };
  if (seen.length === 1) return isWhole && seen[0] === 'point' ? {} : { mark: seen[0] };
  return seen.length === 0 && !isWhole && own & SIGN.doubtfulPoint ? { mark: 'point', isCustom: true } : {};
}

/**
 * Decides how each file's values such as 1.234 and 01/02/2024 are read: by the run's settings, or else by the column's
 * other values in that file, the file's other columns, that column in files of the same dialect, and their others.
 */
export function settleConventions(
  source: SourceDefinition,
  files: readonly Evidence[],
  options: ReadOptions,
): Settlement {
  const inDialect = new Map<string, number>();
  for (const { dialect, signs } of files) {
    for (const [column, { bits }] of Object.entries(signs))
      for (const place of [dialect, `${dialect} ${column}`]) inDialect.set(place, (inDialect.get(place) ?? 0) | bits);
  }

  // Each holds the first finding of each column.
  const problems = new Map<string, string>();
  const guesses = new Map<string, string>();
  const conventions = files.map(({ file, dialect, signs }) => {
    const settled = Object.entries(signs).flatMap(([column, { bits, example }]): (readonly [string, Convention])[] => {
      if (bits < FIRST_DOUBTFUL_SIGN) return [];
      const evidence = [
        bits,
        allBits(Object.values(signs)),
        ...[`${dialect} ${column}`, dialect].map((place) => inDialect.get(place) ?? 0),
      ];
      const tell = (list: Map<string, string>, what: string): void =>
        void list.set(
          column,
          list.get(column) ??
            `column ${column}: ${isMarked(source.columns[column]) ? 'a hidden value' : JSON.stringify(example)} in ${file.location} ${what}.`,
        );
      if (bits & SIGN.doubtfulDate) {
        const [order, other] = options.dateOrder ? [options.dateOrder] : nearest(['dmy', 'mdy'], evidence);
        if (!order || other)
          tell(
            problems,
            "may have the day or the month first. Set the source's dateOrder, or --date-order, to dmy or mdy",
          );
        return order ? [[column, order] as const] : [];
      }
      const isWhole = /^(?:array<)?(?:big)?int\b/.test(source.columns[column]?.type ?? '');
      const { mark, isCustom } = options.decimalMark
        ? { mark: options.decimalMark }
        : settleMark(bits, evidence, isWhole);
      const advice = "Set the source's decimalMark, or --decimal-mark, to point or comma";
      if (!mark) tell(problems, `may be a fraction or thousands. ${advice}`);
      if (isCustom)
        tell(
          guesses,
          `was read as ${isWhole ? 'thousands' : 'a fraction'}, though no other value shows that. ${advice}`,
        );
      return mark ? [[column, mark] as const] : [];
    });
    return Object.fromEntries<Convention>(settled);
  });
  failOnProblems('input', 'some values can be read in two ways', [...problems.values()].sort());
  const notices = [...guesses]
    .sort()
    .map(([column, finding]) => sourceNotice('decimal-mark-guessed', source.name, finding, { column }));
  return { conventions, notices };
}

/** A first guess from a few values, for the columns that do not read as they would by default. */
export function likelyConventions(signs: Evidence['signs']): Record<string, Convention> {
  return Object.fromEntries(
    Object.entries(signs).flatMap(([column, { bits }]) =>
      nearest(['comma', 'mdy'], [bits]).map((convention) => [column, convention]),
    ),
  );
}
