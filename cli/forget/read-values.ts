import { readFileSync } from 'node:fs';
import { codeOf, RefineryError } from '../../common/errors';
import { formatCount } from '../../common/format';
import type { SourceColumn } from '../../modeling/sources';
import { canonicalIdentifier } from '../../trusted/values/identifiers';

/** Their hashes must fit in one Temporal payload. */
const MOST_VALUES = 10_000;

function linesOf(file: string): string[] {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(file)).split(/\r\n?|\n/);
  } catch (error) {
    throw new RefineryError(
      'configuration',
      `The file after --from cannot be read (${String(codeOf(error))}). It must be UTF-8 text, with one value a line.`,
    );
  }
}

/** For each value, the forms in which these columns would hold it. No message repeats one. */
export function readValues(
  given: readonly string[],
  file: string | undefined,
  columns: readonly SourceColumn[],
): string[][] {
  const dashed = given.findIndex((value) => /^-(?!\d+$)/.test(value));
  if (dashed >= 0)
    throw new RefineryError(
      'configuration',
      `Argument ${dashed + 1} after the subject starts with a dash, and is no option of forget. Check it against --help. If it is a value, put it in a file and pass --from <file>.`,
    );
  const blank = given.findIndex((value) => value.trim() === '');
  if (blank >= 0) throw new RefineryError('configuration', `Value ${blank + 1} of ${given.length} is empty.`);
  const values = [...given, ...(file === undefined ? [] : linesOf(file))].filter((value) => value.trim() !== '');
  if (values.length === 0)
    throw new RefineryError('configuration', 'Give at least one value after the subject, or in the file of --from.');
  if (values.length > MOST_VALUES)
    throw new RefineryError('configuration', `Give at most ${formatCount(MOST_VALUES)} values at a time.`);
  return values.map((value, index) => {
    const forms = new Set(columns.flatMap((column) => canonicalIdentifier(column, value) ?? []));
    if (forms.size > 0) return [...forms];
    const types = [...new Set(columns.map(({ type }) => type))].join(' or ');
    throw new RefineryError(
      'configuration',
      `Value ${index + 1} of ${values.length} cannot identify this subject, whose columns have the type ${types}.`,
    );
  });
}
