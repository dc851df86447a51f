import { fingerprint } from '../../common/fingerprint';
import { definitionFingerprint } from '../../config/definition-fingerprint';
import { perFile } from '../../engines/relations';
import type { SourceRecord } from '../../lake/releases/manifest';
import { SIGHTING, type VersionsInput, versionsRelation, versionsSql } from '../../modeling/history';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { sourceRelation } from '../../modeling/plan';
import type { SourceDefinition } from '../../modeling/sources';
import type { Pieces } from '../../tables/pieces';
import { keptPieces, type Piece, pieceSteps, timeOfRank, wholePiece } from './piece-steps';
import type { ReadContext } from './read-context';
import { readIndex, type SourceIndex, usableRowsOf } from './source-index';
import { asRead, changesOf, isDelete, rankOfRow } from './stored-source';
import { columnList } from './typed-rows';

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
