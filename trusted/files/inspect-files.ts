import { RefineryError } from '../../common/errors';
import { didYouMean } from '../../common/names';
import { mapInParallel } from '../../common/parallel';
import { notParquet, tryReadFooter } from '../../lake/parquet/footer';
import { lastSegment, partitionValues } from '../../lake/stores/locations';
import type { SourceFile, Store } from '../../lake/stores/store';
import type { Field } from '../../modeling/column-types';
import type { SourceDefinition } from '../../modeling/definitions';
import type { ReadOptions } from '../options';
import { type TextContext, TextFiles } from '../text/text-files';
import { extractionDates } from './extraction-date';
import type { DatedFile, FileContent, FileGroup } from './file-group';
import { ColumnMatcher } from './match-columns';

const TEXT_NAME = /\.(?:[ctp]sv|txt|json|jsonl|ndjson)$/i;

export interface Inspection {
  readonly groups: readonly FileGroup[];
  readonly problems: readonly string[];
  readonly notes: readonly string[];
}

function dateFiles(files: readonly SourceFile[], matcher: ColumnMatcher, options: ReadOptions): DatedFile[] {
  const extractions = extractionDates(
    files.map((file) => file.path),
    options.dateOrder,
  );
  return files.map((file, index) => {
    const values = [...partitionValues(file.path)].flatMap(([name, value]) => {
      const column = matcher.columnOf(name);
      return column === undefined ? [] : [[column, value] as const];
    });
    return { ...file, extraction: extractions[index] ?? 0, folderValues: Object.fromEntries(values) };
  });
}

/** Old files may lack a column that was added later. A column that the newest ones lack was dropped or renamed. */
function reviewColumns(source: SourceDefinition, contents: readonly FileContent[]): Omit<Inspection, 'groups'> {
  const problems: string[] = [];
  const notes: string[] = [];
  const withRows = contents.filter((content) => content.rows > 0);
  const newest = withRows.reduce((latest, content) => Math.max(latest, content.file.extraction), 0);
  const latest = withRows.filter((content) => content.file.extraction === newest);
  for (const [column, { required, mayBeAbsent }] of Object.entries(source.columns)) {
    const lacks = (content: FileContent): boolean =>
      !content.columns.includes(column) && !Object.hasOwn(content.file.folderValues, column);
    const lacking = withRows.filter(lacks);
    const culprit = required ? lacking[0] : latest.every(lacks) && !mayBeAbsent && latest[0];
    if (culprit) {
      const others = lacking.length > 1 ? ` and ${lacking.length - 1} more files` : '';
      const matcher = new ColumnMatcher(source);
      const hint = didYouMean(
        column,
        culprit.names.filter((name) => matcher.columnOf(name) === undefined),
      );
      problems.push(
        `column ${column} is missing from ${culprit.file.location}${others}.${hint || ` Found: ${culprit.names.slice(0, 40).join(', ')}.`}`,
      );
    } else if (lacking.length > 0 && lacking.length < withRows.length) {
      notes.push(`${column} is absent from ${lacking.length} of ${withRows.length} files, and null in their rows`);
    }
  }
  return { problems, notes };
}

/** A file that has no Parquet footer is text, unless its name says that it should have had one. */
function mayBeText({ path, size }: DatedFile): boolean {
  return !/\.(?:parquet|parq|pqt)(?:\.|$)/i.test(lastSegment(path)) && (size > 0 || TEXT_NAME.test(path));
}

type ParquetContent = FileContent & Pick<FileGroup, 'fields'>;

async function inspectParquet(
  store: Store,
  file: DatedFile,
  matcher: ColumnMatcher,
): Promise<ParquetContent | undefined> {
  const footer = await tryReadFooter(store, file);
  if (!footer && mayBeText(file)) return undefined;
  if (!footer) throw notParquet(file);
  const names = footer.fields.map((field) => field.name);
  const positions = [...matcher.match(names, file.location)].sort();
  const fields = Object.fromEntries(positions.map(([column, position]) => [column, footer.fields[position] as Field]));
  return { file, rows: footer.rows, names, columns: Object.keys(fields), fields };
}

function groupBySchema(contents: readonly ParquetContent[]): FileGroup[] {
  const groups = new Map<string, { files: DatedFile[]; fields: FileGroup['fields'] }>();
  for (const { file, fields } of contents.filter((content) => content.rows > 0)) {
    const schema = JSON.stringify(fields);
    if (!groups.get(schema)?.files.push(file)) groups.set(schema, { files: [file], fields });
  }
  return [...groups.values()];
}

/** Looks into every file, and groups the files by schema. Collects all problems in place of throwing the first. */
export async function inspectFiles(
  context: TextContext,
  source: SourceDefinition,
  listed: readonly SourceFile[],
  options: ReadOptions,
): Promise<Inspection> {
  const matcher = new ColumnMatcher(source);
  const unreadable: string[] = [];
  const noteProblem = (error: unknown): [] => {
    if (!(error instanceof RefineryError) || error.kind !== 'input') throw error;
    unreadable.push(error.message);
    return [];
  };

  const files = dateFiles(listed, matcher, options);
  const inspected = await mapInParallel(files, (file) =>
    inspectParquet(context.store, file, matcher).then((content) => [content], noteProblem),
  );
  const parquet = inspected.flat().filter((content) => content !== undefined);
  const textual = files.filter((_, index) => inspected[index]?.some((content) => content === undefined));
  if (textual[0] && context.engine.dialect.engine !== 'duckdb') {
    return {
      groups: [],
      notes: [],
      problems: [
        `${textual[0].location} is not Parquet, and only the duckdb engine reads CSV and JSON. Convert it, or use --engine duckdb.`,
      ],
    };
  }

  const text = new TextFiles(context, source);
  const parsed = await mapInParallel(textual, (file) => text.add(file).then((content) => [content], noteProblem), 1);
  const review = reviewColumns(source, [...parquet, ...parsed.flat()]);
  const problems = [...unreadable.sort(), ...review.problems];
  const textGroup =
    problems.length === 0 && parsed.flat().some((content) => content.rows > 0) ? await text.toGroup() : undefined;
  const [guessed, ...more] = text.guessed;
  const guess =
    guessed === undefined
      ? []
      : [
          `${guessed}${more.length > 0 ? ` and ${more.length} more files` : ''}: not UTF-8, so read as Windows-1252. If that is wrong, set --encoding`,
        ];
  return {
    groups: [...groupBySchema(parquet), ...(textGroup ? [textGroup] : [])],
    problems,
    notes: [...review.notes, ...guess],
  };
}
