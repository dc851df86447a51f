import { fingerprint } from '../../common/fingerprint';
import { groupBy } from '../../common/groups';
import { definitionFingerprint } from '../../config/definition-fingerprint';
import { declaredColumns, emptyRelation, perFile } from '../../engines/relations';
import type { SourceRecord } from '../../lake/releases/manifest';
import type { Dialect } from '../../modeling/dialects/dialect';
import { SIGHTING, type VersionsInput, versionsRelation, versionsSql } from '../../modeling/history';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { sourceRelation } from '../../modeling/plan';
import type { SourceDefinition } from '../../modeling/sources';
import type { Pieces } from '../../tables/pieces';
import { UNDATED } from '../files/deliveries';
import { asTimestamp } from '../files/path-times';
import { locateCopy } from './copies';
import type { ReadContext } from './read-context';
import {
  type Copy,
  type FileReading,
  type IndexedFile,
  keptRowsOf,
  momentOfRank,
  readIndex,
  type SourceIndex,
  usableRowsOf,
} from './source-index';
import { asRead, changesOf, hasRequiredValues, isDelete, rankOfRow, type ReadSource } from './stored-source';
import { columnList, plainRows, USABLE, valueItems } from './typed-rows';

/** Some rows of one Trusted file: all the usable ones, or those that a `thinned` copy holds. */
export interface Piece {
  readonly reading: FileReading;
  readonly rank: string;
  readonly thinned?: Copy | undefined;
}

export const wholePiece = (reading: IndexedFile): Piece => ({ reading, rank: reading.fate.rank });

/** The pieces that hold a source's kept rows. */
export function keptPieces({ files }: SourceIndex): Piece[] {
  return files
    .filter((file) => keptRowsOf(file) > 0)
    .map((reading) => ({ ...wholePiece(reading), thinned: reading.fate.thinned }));
}

function derivedItems({ derived }: ReadSource, pieces: readonly Piece[], fn: Dialect): string[] {
  return Object.entries(derived).map(([name, { type, from, sql }]) => {
    const ofFile = (piece: Piece): string | null =>
      from === 'file' ? piece.reading.file.path : timeOfRank(piece.rank);
    const value =
      sql === undefined
        ? perFile(pieces.map(ofFile), from === 'file' ? 'string' : 'timestamp', fn)
        : `(${typeof sql === 'string' ? sql : sql({ fn })}\n)`;
    return `${fn.cast(value, type)} as ${fn.identifier(name)}`;
  });
}

function timeOfRank(rank: string): string | null {
  return momentOfRank(rank) === UNDATED ? null : asTimestamp(momentOfRank(rank));
}

/** Steps that offer pieces under `name`: the declared columns, and in `FILE_INDEX` each row's piece. */
export function pieceSteps(
  { releases, engine }: Pick<ReadContext, 'releases' | 'engine'>,
  source: ReadSource,
  layouts: SourceIndex['layouts'],
  pieces: readonly Piece[],
  name: string,
  which: 'usable' | 'rejected' = 'usable',
): Step[] {
  const fn = engine.dialect;
  const columns = declaredColumns(source.columns);
  const not = which === 'rejected' ? 'not ' : '';
  if (pieces.length === 0)
    return [emptyRelation(name, [...declaredColumns(source.declared), { name: FILE_INDEX, type: 'int' }], fn)];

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
        return `select ${items.join(', ')}, ${piece} from ${from}${hasRejects ? ` where ${not}${USABLE}` : ''}`;
      }
      const all = (list: 'padded' | 'marked'): string[] => [
        ...new Set(group.flatMap(({ reading }) => reading.inPlace?.[list] ?? [])),
      ];
      const batch = { layout, files: group.map(({ reading }) => reading.file), from, isText: false };
      const select = `select ${valueItems(plainRows(source, batch, { padded: all('padded'), marked: all('marked') }, fn), fn)}, ${piece} from ${from}`;
      return hasRejects ? `select * from (${select}) as typed where ${not}${hasRequiredValues(source, fn)}` : select;
    },
  );
  const derived = derivedItems(source, pieces, fn);
  const rows = selects.join(' union all ');
  return [
    ...steps,
    { kind: 'view', name, sql: derived.length > 0 ? `select *, ${derived.join(', ')} from (${rows}) as stored` : rows },
  ];
}

/** Steps that offer some of a source's kept rows to a model's SQL. */
function keptSteps(
  context: Pick<ReadContext, 'releases' | 'engine'>,
  source: SourceDefinition,
  index: SourceIndex,
  pieces: readonly Piece[],
  name: string,
): Step[] {
  const all = `_pieces_of_${name}`;
  return [
    ...pieceSteps(context, asRead(source, false), index.layouts, pieces, all),
    { kind: 'view', name, sql: `select ${columnList(source, context.engine.dialect)} from ${all}` },
  ];
}

function versionSteps(
  context: Pick<ReadContext, 'releases' | 'engine'>,
  source: SourceDefinition,
  index: SourceIndex,
  input: VersionsInput,
  name: string = versionsRelation(input),
): Step[] {
  const fn = context.engine.dialect;
  const pieces = index.files.filter((file) => usableRowsOf(file) > 0).map(wholePiece);
  const times = [...new Set(index.files.flatMap(({ fate }) => timeOfRank(fate.rank) ?? []))].sort();
  const next = new Map<string | null, string | null>(times.map((time, place) => [time, times[place + 1] ?? null]));
  const timeOf = (pick: (time: string | null) => string | null): string =>
    perFile(
      pieces.map(({ rank }) => pick(timeOfRank(rank))),
      'timestamp',
      fn,
    );
  const [changedAt] = changesOf(source)?.order ?? [];
  const items = [
    `${changedAt === undefined ? timeOf((time) => time) : fn.cast(fn.identifier(changedAt), 'timestamp')} as ${SIGHTING.at}`,
    `${rankOfRow(
      source,
      pieces.map(({ rank }) => rank),
      fn,
    )} as ${SIGHTING.rank}`,
    `${isDelete(source)} as ${SIGHTING.isDelete}`,
    `${timeOf((time) => next.get(time) ?? null)} as ${SIGHTING.nextAt}`,
  ];
  return [
    ...pieceSteps(context, asRead(source, true), index.layouts, pieces, `_pieces_of_${name}`),
    {
      kind: 'view',
      name,
      sql: versionsSql(source, input, `(select *, ${items.join(', ')} from _pieces_of_${name}) as sightings`, fn),
    },
  ];
}

/** Steps that offer a source's present state, and these of its versions, to a model's SQL. */
export async function sourceSteps(
  context: Pick<ReadContext, 'releases' | 'engine'>,
  source: SourceDefinition,
  record: SourceRecord,
  versions: readonly VersionsInput[] = [],
  except: readonly string[] = [],
): Promise<Step[]> {
  const index = await readIndex(context.releases, record);
  const name = sourceRelation(source.name);
  return [
    ...(except.includes(name) ? [] : keptSteps(context, source, index, keptPieces(index), name)),
    ...versions
      .filter((each) => each.source === source.name && !except.includes(versionsRelation(each)))
      .flatMap((each) => versionSteps(context, source, index, each)),
  ];
}

/** A source's present state, a part for each file. A part's id covers all that its rows depend on. */
export async function sourcePieces(
  context: Pick<ReadContext, 'releases' | 'engine'>,
  source: SourceDefinition,
  record: SourceRecord,
): Promise<Pieces> {
  const index = await readIndex(context.releases, record);
  const pieces = keptPieces(index);
  const rules = fingerprint(index.rules, definitionFingerprint(source.columns));
  return {
    ids: pieces.map(({ reading: { file, conventions }, rank, thinned }) =>
      fingerprint(
        rules,
        file,
        conventions,
        rank,
        thinned?.files.map(({ name }) => name),
      ).slice(0, 16),
    ),
    steps: (indexes, name) =>
      pieceSteps(
        context,
        asRead(source, false),
        index.layouts,
        indexes.map((place) => pieces[place] as Piece),
        name,
      ),
  };
}

/** A source's versions are one part, since any file can change any of them. */
export async function versionPieces(
  context: Pick<ReadContext, 'releases' | 'engine'>,
  source: SourceDefinition,
  record: SourceRecord,
  input: VersionsInput,
): Promise<Pieces> {
  const index = await readIndex(context.releases, record);
  return {
    ids: [fingerprint(record.fingerprint, input).slice(0, 16)],
    steps: (indexes, name) => [
      ...versionSteps(context, source, index, input, `_all_${name}`),
      { kind: 'view', name, sql: `select *, 0 as ${FILE_INDEX} from _all_${name} where ${indexes.length > 0}` },
    ],
  };
}
