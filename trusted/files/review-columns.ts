import { didYouMean } from '../../common/names';
import type { Notice } from '../../common/notices';
import type { SourceDefinition } from '../../modeling/sources';
import { sourceNotice } from '../source-notice';
import { UNDATED } from './deliveries';
import { ColumnMatcher } from './match-columns';
import { folderValuesOf, type OpenedFile } from './opened-file';

const NAMES_SHOWN = 40;

/** What a file with rows lacks. */
export interface Gaps {
  readonly columns: readonly string[];
  /** The file's own names, and whatever else may explain it. */
  readonly names: readonly string[];
  readonly hint?: string | undefined;
  readonly lacksAll: boolean;
}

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
  return {
    columns,
    names: names.slice(0, NAMES_SHOWN),
    hint,
    lacksAll: Object.keys(layout.fields).length === 0 && names.length > 0,
  };
}

export interface ColumnReview {
  /** Why the source cannot be read. */
  readonly problems: readonly string[];
  readonly notices: readonly Notice[];
}

interface Reviewed {
  readonly location: string;
  readonly deliveredAt: string;
  readonly gaps: Gaps | undefined;
}

/** Old files may lack a column that was added later. A column that the newest ones lack was dropped or renamed. */
export function reviewColumns(
  source: SourceDefinition,
  withRows: readonly Reviewed[],
  mayAnyLack: (column: string) => boolean = () => false,
): ColumnReview {
  const strangers = withRows.filter(({ gaps }) => gaps?.lacksAll);
  const problems = strangers.map(({ location, gaps }) =>
    `${location} has none of the declared columns. Found: ${gaps?.names.join(', ')}. ${gaps?.hint ?? ''} If it is no data, leave it out with the source's "files".`.replace(
      '  ',
      ' ',
    ),
  );
  const notices: Notice[] = [];
  const files = withRows.filter(({ gaps }) => !gaps?.lacksAll);
  const newest = files.reduce((latest, { deliveredAt }) => (deliveredAt > latest ? deliveredAt : latest), UNDATED);
  const latest = files.filter(({ deliveredAt }) => deliveredAt === newest);
  const matcher = new ColumnMatcher(source);

  for (const [column, { required, mayBeAbsent }] of Object.entries(source.columns)) {
    const lacks = ({ gaps }: Reviewed): boolean => gaps?.columns.includes(column) ?? false;
    const lacking = files.filter(lacks);
    const judged = mayAnyLack(column) ? files : latest;
    const culprit = required && !mayAnyLack(column) ? lacking[0] : judged.every(lacks) && !mayBeAbsent && judged[0];
    if (culprit) {
      const { names = [], hint } = culprit.gaps ?? {};
      const others = lacking.length > 1 ? ` and ${lacking.length - 1} more files` : '';
      const nearest = didYouMean(
        column,
        names.filter((name) => matcher.columnOf(name) === undefined),
      );
      const advice = required ? '' : ' If files may lack it, declare it mayBeAbsent.';
      problems.push(
        `column ${column} is missing from ${culprit.location}${others}.${nearest || ` Found: ${names.join(', ')}.`}${advice}${hint ? ` ${hint}` : ''}`,
      );
    } else if (lacking.length > 0 && lacking.length < files.length) {
      const finding = `${column} is absent from ${lacking.length} of ${files.length} files, and null in their rows`;
      notices.push(sourceNotice('column-absent', source.name, finding, { column }));
    }
  }
  return { problems, notices };
}
