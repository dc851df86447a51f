import { didYouMean } from '../../common/names';
import type { SourceFile } from '../../lake/stores/store';
import { hasMarks, HIDDEN } from '../../modeling/marks';
import type { SourceDefinition } from '../../modeling/sources';
import { describeFiles } from '../judge/delivered-files';
import { ColumnMatcher } from './match-columns';
import { folderValuesOf, type Gaps, type OpenedFile } from './opened-file';

const NAMES_SHOWN = 40;

export function gapsOf(
  source: SourceDefinition,
  { file, layout, names, hint, hasRows }: OpenedFile,
  matcher: ColumnMatcher,
): Gaps | undefined {
  // A table's own schema is judged, once.
  if (file.inTable) return undefined;
  const inFolders = folderValuesOf(file.path, matcher);
  const columns = Object.keys(source.columns).filter((name) => !layout.fields[name] && !Object.hasOwn(inFolders, name));
  if (columns.length === 0 || !hasRows) return undefined;
  const lacksAll = Object.keys(layout.fields).length === 0 && names.length > 0;
  // A file with no header has a row's values for names.
  const shown = lacksAll && hasMarks(source) ? names.map(() => HIDDEN) : names;
  return { columns, names: shown.slice(0, NAMES_SHOWN), hint, lacksAll };
}

/** The names of a file's columns that the source does not declare. */
export function undeclaredOf({ file, names }: OpenedFile, matcher: ColumnMatcher): string[] | undefined {
  const undeclared = file.inTable ? [] : names.filter((name) => matcher.columnOf(name) === undefined);
  return undeclared.length > 0 ? undeclared.slice(0, NAMES_SHOWN) : undefined;
}

/** `files` describes the files that lack the column, and `gaps` are those of the first. */
export function missingColumnProblem(
  source: SourceDefinition,
  column: string,
  files: string,
  { names, hint }: Pick<Gaps, 'names' | 'hint'> = { names: [] },
): string {
  const matcher = new ColumnMatcher(source);
  const undeclared = names.filter((name) => matcher.columnOf(name) === undefined);
  const nearest = didYouMean(column, undeclared) || ` Found: ${names.join(', ')}.`;
  const advice = source.columns[column]?.required ? '' : ' If files may lack it, declare it mayBeAbsent.';
  return `column ${column} is missing from ${files}.${nearest}${advice}${hint ? ` ${hint}` : ''}`;
}

interface FileWithRows {
  readonly file: Pick<SourceFile, 'location'>;
  readonly gaps: Gaps | undefined;
}

/** Why these files cannot be read as the source at all. A column that only some deliveries lack is judged later. */
export function columnProblems(
  source: SourceDefinition,
  withRows: readonly FileWithRows[],
  mayDeletesLack: (column: string) => boolean = () => false,
): string[] {
  const foreign = withRows.filter(({ gaps }) => gaps?.lacksAll);
  const problems = foreign.map(({ file, gaps }) =>
    [
      `${file.location} has none of the declared columns. Found: ${gaps?.names.join(', ')}.`,
      gaps?.hint,
      `If it is no data, leave it out with the source's "files".`,
    ]
      .filter(Boolean)
      .join(' '),
  );
  const files = withRows.filter(({ gaps }) => !gaps?.lacksAll);
  for (const [column, { required, mayBeAbsent }] of Object.entries(source.columns)) {
    const lacking = files.filter(({ gaps }) => gaps?.columns.includes(column));
    const isNeededInAll = required && !mayDeletesLack(column);
    const isInNone = lacking.length === files.length && !mayBeAbsent;
    if (lacking.length > 0 && (isNeededInAll || isInNone))
      problems.push(missingColumnProblem(source, column, describeFiles(lacking), lacking[0]?.gaps));
  }
  return problems;
}
