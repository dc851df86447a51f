import pLimit from 'p-limit';
import { RefineryError } from '../../common/errors';
import { counted, formatCount } from '../../common/format';
import { mapInParallel } from '../../common/parallel';
import { reportProgress } from '../../common/progress';
import { type Footer, notParquet, tryReadFooter } from '../../lake/parquet/footer';
import { lastSegment } from '../../lake/stores/locations';
import type { SourceFile } from '../../lake/stores/store';
import { type DataType, type Field, MAX_PRECISION, partsOf } from '../../modeling/column-types';
import type { SourceDefinition } from '../../modeling/sources';
import { openDebeziumJson } from '../feeds/debezium-json';
import { openDebeziumParquet } from '../feeds/debezium-parquet';
import { dmsParquetSource, openDmsText, reviewDmsFile } from '../feeds/dms';
import type { PresetSource } from '../feeds/presets';
import type { ReadSource } from '../rows/stored-source';
import { asUtf8 } from '../text/decode';
import { openText } from '../text/open-text';
import { namingFile, type TextContext } from '../text/text-file';
import { clashingNamesOf } from './clashing-names';
import { ColumnMatcher } from './match-columns';
import { withNestedFields } from './nested-fields';
import { DeleteOpener } from './open-deletes';
import type { Layout, OpenedFile } from './opened-file';
import { openScrubbed, scrubNoteOf } from './scrubbed-copy';
import { layoutInTable } from './table-files';

const PARQUET_NAME = /\.(?:parquet|parq|pqt)(?:\.|$)/i;

const TEXT_NAME = /\.(?:[ctp]sv|txt|json|jsonl|ndjson)$/i;

/** A file that has no Parquet footer is text, unless its name says that it should have had one. */
function assertMayBeText(file: SourceFile, { format, delimiter, header, escape, rowsAt }: SourceDefinition): void {
  if (file.inTable || format === 'parquet' || (format === undefined && PARQUET_NAME.test(lastSegment(file.path))))
    throw notParquet(file);
  // Redshift leaves an empty part for a slice with no rows, but a failed write of Parquet looks the same.
  const expectsText = [format, delimiter, header, escape, rowsAt].some((option) => option !== undefined);
  if (file.size === 0 && !expectsText && !TEXT_NAME.test(file.path))
    throw new RefineryError(
      'input',
      `${notParquet(file).message} If it is text with no rows, set the source's format.`,
    );
}

function widestDecimal(type: DataType): number {
  return type.kind === 'decimal'
    ? type.precision
    : Math.max(0, ...partsOf(type).map((part) => widestDecimal(part.type)));
}

function openParquet(
  file: SourceFile,
  footer: Footer,
  matcher: ColumnMatcher,
  { tableColumns }: ReadSource,
): OpenedFile {
  const fields = withNestedFields(footer.fields, matcher);
  const names = fields.map(([name]) => name);

  const byName = (): Layout['fields'] => {
    const positions = [...matcher.match(names, file.location)].sort();
    return Object.fromEntries(positions.map(([column, position]) => [column, fields[position]?.[1] as Field]));
  };
  const stored = tableColumns ? layoutInTable(file, footer, tableColumns) : { fields: byName() };
  const tooWide = Object.values(stored.fields).find(({ type }) => widestDecimal(type) > MAX_PRECISION);
  if (tooWide && footer.rows > 0)
    throw new RefineryError(
      'input',
      `${file.location} stores ${tooWide.name} as a decimal of ${widestDecimal(tooWide.type)} digits, and no more than ${MAX_PRECISION} can be read. Write it with fewer, or as text.`,
    );
  const { remarks } = footer;
  const hasOldCalendar =
    /^[12]\./.test(remarks['org.apache.spark.version'] ?? '') || 'org.apache.spark.legacyDateTime' in remarks;
  const index = /"kind": "range", "name": ("[^"]+")/.exec(remarks['pandas'] ?? '')?.[1];
  return {
    file,
    dialect: 'parquet',
    hasRows: footer.rows > 0,
    names,
    layout: {
      ...stored,
      hasOldCalendar: hasOldCalendar || undefined,
      needsDuckDb: footer.needsDuckDb || undefined,
      clashingNames: clashingNamesOf(footer.fields, matcher),
    },
    hint: index && `pandas left out its index ${index}: write the file with index=True.`,
  };
}

/** Looks into every file. Names all that cannot be read in one error, in place of the first alone. */
export async function openFiles(
  context: TextContext,
  source: ReadSource & PresetSource,
  files: readonly SourceFile[],
): Promise<{ opened: OpenedFile[]; problems: string[] }> {
  const matcher = new ColumnMatcher(source);
  const deleteOpener = new DeleteOpener(context);
  const { format, preset } = source;

  const problems: string[] = [];
  // Parsing holds a part of a file in memory.
  const oneAtATime = pLimit(1);
  const open = async (file: SourceFile): Promise<OpenedFile> => {
    const mayBeParquet = format === undefined || format === 'parquet' || file.original !== undefined;
    const footer = mayBeParquet ? await tryReadFooter(context.store, file) : undefined;
    const note = scrubNoteOf(file, footer);
    if (footer && note)
      return openScrubbed(file, footer, note, matcher, await context.store.localCopy(file, context.signal));
    if (footer && preset === 'debezium' && footer.rows > 0)
      return namingFile(file, async () =>
        openDebeziumParquet(source, file, footer, await context.store.localCopy(file, context.signal)),
      );
    if (footer && preset === 'dms')
      return reviewDmsFile(
        openParquet(file, footer, new ColumnMatcher(dmsParquetSource(source, footer.fields)), source),
      );
    if (footer) {
      const deletes = file.inTable?.deletes && (await deleteOpener.open(file, footer, file.inTable.deletes));
      return { ...openParquet(file, footer, matcher, source), deletes };
    }
    assertMayBeText(file, source);
    const path = await context.store.localCopy(file, context.signal);
    return oneAtATime(() =>
      namingFile(file, async () => {
        if (preset === 'debezium')
          return openDebeziumJson({ context, source, matcher, file, text: await asUtf8(path) });
        if (preset === 'dms') return reviewDmsFile(await openDmsText(context, source, file, path));
        return openText(context, source, file, path);
      }),
    );
  };
  let count = 0;
  const report = (): void =>
    reportProgress(`${source.name}: ${formatCount(++count)} of ${counted(files.length, 'new file')} opened`);
  const opened = await mapInParallel(files, (file) =>
    open(file)
      .finally(report)
      .catch((error: unknown) => {
        if (!(error instanceof RefineryError) || error.kind !== 'input') throw error;
        problems.push(error.message);
        return [];
      }),
  );
  return { opened: opened.flat(), problems: problems.sort() };
}
