// The SQL that offers the rows of some Trusted files, from the files themselves or from their converted files.
import { groupBy } from '../../common/groups';
import { declaredColumns, emptyRelation, perFile } from '../../engines/relations';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step } from '../../modeling/job';
import type { SourceColumn } from '../../modeling/sources';
import { timeOfRank } from '../files/deliveries';
import type { Layout } from '../files/opened-file';
import { convertedScan } from './converted-files';
import type { QueryContext } from './read-context';
import {
  type ConvertedFiles,
  type FileProfile,
  type IndexedFile,
  type KeptRows,
  keptRowsOf,
  type SourceIndex,
} from './source-index';
import { hasRequiredValues, isTruncate, keepsLines, LINE, type ReadSource, sameKey, storedList } from './stored-source';
import { hasTruncates } from './truncates';
import { plainRows, USABLE, valueItems } from './typed-rows';

/** Rows of one Trusted file: all of them, or only the kept ones if `deduplicated` is given. */
export interface FileRows {
  readonly profile: FileProfile;
  readonly rank: string;
  readonly deduplicated?: KeptRows | undefined;
}

type Wanted = 'usable' | 'rejected';

export function allRowsOf(file: IndexedFile): FileRows {
  return { profile: file, rank: file.rank };
}

/** The rows that make up a source's present state. */
export function keptFileRows({ files }: SourceIndex): FileRows[] {
  return files
    .filter((file) => keptRowsOf(file) > 0)
    .map((file) => ({ ...allRowsOf(file), deduplicated: file.deduplicated }));
}

function copyOf({ deduplicated }: FileRows): ConvertedFiles | undefined {
  return deduplicated?.isPatch ? undefined : deduplicated;
}

/** Undefined for a file that is read in place. */
function convertedOf(rows: FileRows): ConvertedFiles | undefined {
  return copyOf(rows) ?? rows.profile.converted;
}

/** A computed column's value, before it gets its declared type. */
export function computedValue(sql: NonNullable<SourceColumn['sql']>, fn: Dialect): string {
  // The line break ends a comment in the user's SQL.
  return `(${typeof sql === 'string' ? sql : sql({ fn })}\n)`;
}

/** Adds the derived columns to a query of stored rows. Computed ones come last, since they may use a row's origin. */
export function withDerived({ derived }: ReadSource, files: readonly FileRows[], stored: string, fn: Dialect): string {
  const valueOf = ({ from, sql }: SourceColumn): string => {
    if (sql !== undefined) return computedValue(sql, fn);
    if (from === 'line') return LINE;
    const values = files.map(({ profile, rank }) => (from === 'file' ? profile.file.path : timeOfRank(rank)));
    return perFile(values, from === 'file' ? 'string' : 'timestamp', fn);
  };
  const adding = (option: 'from' | 'sql', inner: string): string => {
    const items = Object.entries(derived)
      .filter(([, column]) => column[option] !== undefined)
      .map(([name, column]) => `${fn.cast(valueOf(column), column.type)} as ${fn.identifier(name)}`);
    return items.length > 0 ? `select *, ${items.join(', ')} from (${inner}) as stored` : inner;
  };
  return adding('sql', adding('from', stored));
}

/** A truncate may have filler in its key, which must not pass for a member. */
function withoutKeysOfTruncates(source: ReadSource, stored: string, fn: Dialect): string {
  const items = Object.keys(source.columns).map((name) => {
    const column = fn.identifier(name);
    return source.key?.includes(name) ? `case when not ${isTruncate(source)} then ${column} end as ${column}` : column;
  });
  return `select ${[...items, ...(keepsLines(source) ? [LINE] : [])].join(', ')}, ${FILE_INDEX} from (${stored}) as changes`;
}

/** Files that one scan reads. */
interface ScanGroup {
  readonly files: readonly FileRows[];
  /** The name of the scan. */
  readonly from: string;
  /** The select item that gives each row's `FILE_INDEX`. */
  readonly fileIndex: string;
}

/** The `where` clause that picks the wanted rows. Most files have no rejected rows, and need none. */
function filterOf({ files }: ScanGroup, isUsable: string, wanted: Wanted): string {
  if (!files.some((rows) => rows.profile.rejected > 0 && !copyOf(rows))) return '';
  return wanted === 'usable' ? ` where ${isUsable}` : ` where not ${isUsable}`;
}

function convertedItems(source: ReadSource, fn: Dialect): string {
  const items = declaredColumns(source.columns).map(
    ({ name, type }) => `${fn.cast(fn.identifier(name), type)} as ${fn.identifier(name)}`,
  );
  return [...items, ...(keepsLines(source) ? [LINE] : [])].join(', ');
}

function selectConverted(source: ReadSource, group: ScanGroup, wanted: Wanted, fn: Dialect): string {
  return `select ${convertedItems(source, fn)}, ${group.fileIndex} from ${group.from}${filterOf(group, USABLE, wanted)}`;
}

/** Leaves out of `stored` the keys that each file's patch names, and adds the rows that the patch keeps of them. */
function withPatches(
  { releases, engine: { dialect: fn } }: QueryContext,
  source: ReadSource,
  files: readonly FileRows[],
  stored: string,
  name: string,
): { steps: Step[]; sql: string } {
  const owners = files.flatMap(({ deduplicated }, index) =>
    deduplicated?.isPatch ? [[index, deduplicated] as const] : [],
  );
  if (owners.length === 0) return { steps: [], sql: stored };
  const patches = `_${name}_patches`;
  const scans = groupBy(owners, ([, { engine }]) => engine).map((alike, number) => ({
    ...convertedScan(releases, alike, fn),
    from: `${patches}_${number}`,
  }));
  const selects = scans.map(
    ({ index, from }) => `select ${convertedItems(source, fn)}, ${USABLE}, ${index} as ${FILE_INDEX} from ${from}`,
  );
  const items = `${storedList(source, fn)}, ${FILE_INDEX}`;
  return {
    steps: [
      ...scans.map((scan): Step => ({ kind: 'scan', name: scan.from, files: scan.files })),
      { kind: 'view', name: patches, sql: selects.join(' union all ') },
    ],
    sql: `
      select ${items} from (${stored}) as unpatched
      anti join ${patches} on ${sameKey(source, 'unpatched', patches, fn)} and unpatched.${FILE_INDEX} = ${patches}.${FILE_INDEX}
      union all
      select ${items} from ${patches} where ${USABLE}`,
  };
}

function selectInPlace(source: ReadSource, group: ScanGroup, layout: Layout, wanted: Wanted, fn: Dialect): string {
  const { files, from, fileIndex } = group;
  const inAnyFile = (list: 'padded' | 'marked'): string[] => [
    ...new Set(files.flatMap(({ profile }) => profile.inPlace?.[list] ?? [])),
  ];
  const batch = { layout, files: files.map(({ profile }) => profile.file), from, isText: false };
  const rows = plainRows(source, batch, fn, { padded: inAnyFile('padded'), marked: inAnyFile('marked') });
  const select = `select ${valueItems(rows, fn)}, ${fileIndex} from ${from}`;
  const filter = filterOf(group, hasRequiredValues(source, fn), wanted);
  return filter ? `select * from (${select}) as typed${filter}` : select;
}

/** Steps that offer the rows under `name`: the declared columns, and in `FILE_INDEX` each row's place in `files`. */
export function fileRowSteps(
  context: QueryContext,
  source: ReadSource,
  layouts: SourceIndex['layouts'],
  files: readonly FileRows[],
  name: string,
  wanted: Wanted = 'usable',
): Step[] {
  const { releases, engine } = context;
  const fn = engine.dialect;
  if (files.length === 0)
    return [
      emptyRelation(
        name,
        [...declaredColumns(source.declared), { name: LINE, type: 'bigint' }, { name: FILE_INDEX, type: 'int' }],
        fn,
      ),
    ];

  const numbered = files.map((rows, index) => ({ rows, index, converted: convertedOf(rows) }));
  const alike = groupBy(numbered, ({ rows, converted }) =>
    converted ? `${converted.engine} ${converted.part === undefined}` : (rows.profile.inPlace?.layout ?? ''),
  );
  const scans: Step[] = [];
  const selects: string[] = [];
  for (const [number, members] of alike.entries()) {
    const owners = members.flatMap(({ index, converted }) => (converted ? [[index, converted] as const] : []));
    const scan =
      owners.length > 0
        ? convertedScan(releases, owners, fn)
        : {
            files: members.map(({ rows }) => rows.profile.file),
            index: perFile(
              members.map(({ index }) => index),
              'int',
              fn,
            ),
            isShared: false,
          };
    const group = {
      files: members.map(({ rows }) => rows),
      from: `_${name}_${number}`,
      fileIndex: `${scan.index} as ${FILE_INDEX}`,
    };
    const layout = owners.length > 0 ? undefined : layouts[group.files[0]?.profile.inPlace?.layout ?? ''];
    const select = layout
      ? selectInPlace(source, group, layout, wanted, fn)
      : selectConverted(source, group, wanted, fn);
    scans.push({ kind: 'scan', name: group.from, files: scan.files });
    selects.push(scan.isShared ? `select * from (${select}) as shared where ${FILE_INDEX} is not null` : select);
  }

  const union = selects.join(' union all ');
  const stored = files.some(({ profile }) => hasTruncates(profile)) ? withoutKeysOfTruncates(source, union, fn) : union;
  const patched = withPatches(context, source, files, stored, name);
  return [...scans, ...patched.steps, { kind: 'view', name, sql: withDerived(source, files, patched.sql, fn) }];
}
