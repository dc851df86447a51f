import { groupBy } from '../../common/groups';
import { declaredColumns, emptyRelation, perFile } from '../../engines/relations';
import type { SourceRecord } from '../../lake/releases/manifest';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { sourceRelation } from '../../modeling/plan';
import type { SourceDefinition } from '../../modeling/sources';
import { locateCopy } from './copies';
import type { ReadContext } from './read-context';
import { type Copy, type FileReading, keptRowsOf, readIndex, type SourceIndex } from './source-index';
import { columnList, hasRequiredValues, plainRows, USABLE, valueItems } from './typed-rows';

/** Some rows of one Trusted file: all the usable ones, or those that a `thinned` copy holds. */
export interface Piece {
  readonly reading: FileReading;
  readonly thinned?: Copy | undefined;
}

/** The pieces that hold a source's kept rows. */
export function keptPieces({ files }: SourceIndex): Piece[] {
  return files.filter((file) => keptRowsOf(file) > 0).map((reading) => ({ reading, thinned: reading.fate.thinned }));
}

/** Steps that offer pieces under `name`: the declared columns, and in `FILE_INDEX` each row's piece. */
export function pieceSteps(
  { releases, engine }: Pick<ReadContext, 'releases' | 'engine'>,
  source: SourceDefinition,
  layouts: SourceIndex['layouts'],
  pieces: readonly Piece[],
  name: string,
): Step[] {
  const fn = engine.dialect;
  const columns = declaredColumns(source.columns);
  if (pieces.length === 0) return [emptyRelation(name, [...columns, { name: FILE_INDEX, type: 'int' }], fn)];

  const numbered = pieces.map(({ reading, thinned }, index) => ({
    reading,
    index,
    thinned,
    copy: thinned ?? reading.converted,
  }));
  const steps: Step[] = [];
  const selects = groupBy(numbered, ({ reading, copy }) => copy?.engine ?? reading.inPlace?.layout ?? '').map(
    (group, number) => {
      const from = `_${name}_${number}`;
      const files = group.map(({ reading, copy }) => (copy ? locateCopy(releases, copy) : [reading.file]));
      steps.push({ kind: 'scan', name: from, files: files.flat() });
      const piece = `${perFile(
        group.flatMap(({ index }, position) => files[position]?.map(() => index) ?? []),
        'int',
        fn,
      )} as ${FILE_INDEX}`;
      const hasRejects = group.some(({ reading, thinned }) => reading.rejected > 0 && !thinned);
      const layout = group[0]?.copy ? undefined : layouts[group[0]?.reading.inPlace?.layout ?? ''];
      if (!layout) {
        const items = columns.map(
          (column) => `${fn.cast(fn.identifier(column.name), column.type)} as ${fn.identifier(column.name)}`,
        );
        return `select ${items.join(', ')}, ${piece} from ${from}${hasRejects ? ` where ${USABLE}` : ''}`;
      }
      const all = (list: 'padded' | 'marked'): string[] => [
        ...new Set(group.flatMap(({ reading }) => reading.inPlace?.[list] ?? [])),
      ];
      const batch = { layout, files: group.map(({ reading }) => reading.file), from, isText: false };
      const select = `select ${valueItems(plainRows(source, batch, { padded: all('padded'), marked: all('marked') }, fn), fn)}, ${piece} from ${from}`;
      return hasRejects ? `select * from (${select}) as typed where ${hasRequiredValues(source, fn)}` : select;
    },
  );
  return [...steps, { kind: 'view', name, sql: selects.join(' union all ') }];
}

/** Steps that offer a source's kept rows to a model's SQL. */
export async function sourceSteps(
  context: Pick<ReadContext, 'releases' | 'engine'>,
  source: SourceDefinition,
  record: SourceRecord,
): Promise<Step[]> {
  const index = await readIndex(context.releases, record);
  const pieces = `_pieces_of_${source.name}`;
  return [
    ...pieceSteps(context, source, index.layouts, keptPieces(index), pieces),
    {
      kind: 'view',
      name: sourceRelation(source.name),
      sql: `select ${columnList(source, context.engine.dialect)} from ${pieces}`,
    },
  ];
}
