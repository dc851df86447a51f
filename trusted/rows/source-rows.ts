// A source as a model's SQL sees it: its present state, and the versions of its members.
import { fingerprint } from '../../common/fingerprint';
import { perFile } from '../../engines/relations';
import type { SourceRecord } from '../../lake/releases/source-record';
import { SIGHTING, type VersionsInput, versionsRelation, versionsSql } from '../../modeling/history';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { sourceRelation } from '../../modeling/plan';
import type { SourceDefinition } from '../../modeling/sources';
import type { InputFiles } from '../../tables/input-files';
import { timeOfRank } from '../files/deliveries';
import { columnsFingerprint } from '../reading-rules';
import { feedSightingSteps } from './feed-sightings';
import { allRowsOf, type FileRows, fileRowSteps, keptFileRows } from './file-rows';
import type { QueryContext } from './read-context';
import { readIndex, type SourceIndex, usableRowsOf } from './source-index';
import { asRead, changesOf, rankOfRow } from './stored-source';
import { columnList } from './typed-rows';

function presentStateSteps(context: QueryContext, source: SourceDefinition, index: SourceIndex, name: string): Step[] {
  const rows = `_rows_of_${name}`;
  return [
    ...fileRowSteps(context, asRead(source, false), index.layouts, keptFileRows(index), rows),
    { kind: 'view', name, sql: `select ${columnList(source, context.engine.dialect)} from ${rows}` },
  ];
}

function versionSteps(
  context: QueryContext,
  source: SourceDefinition,
  index: SourceIndex,
  input: VersionsInput,
  name: string,
): Step[] {
  const fn = context.engine.dialect;
  const files = index.files.filter((file) => usableRowsOf(file) > 0).map(allRowsOf);
  const read = asRead(source, true);
  const rows = `_rows_of_${name}`;
  const rowSteps = fileRowSteps(context, read, index.layouts, files, rows);
  if (changesOf(read)) {
    const changes = `_changes_of_${name}`;
    const sql = versionsSql(source, input, changes, fn);
    return [...rowSteps, ...feedSightingSteps(read, files, rows, changes, fn), { kind: 'view', name, sql }];
  }

  const ranks = files.map(({ rank }) => rank);
  const deliveryTimes = [...new Set(index.files.flatMap(({ rank }) => timeOfRank(rank) ?? []))].sort();
  const timeAfter = new Map<string | null, string | undefined>(
    deliveryTimes.map((time, place) => [time, deliveryTimes[place + 1]]),
  );
  const times = ranks.map(timeOfRank);
  const nextTimes = times.map((time) => timeAfter.get(time) ?? null);
  const items = [
    `${perFile(times, 'timestamp', fn)} as ${SIGHTING.at}`,
    `${rankOfRow(source, ranks, fn)} as ${SIGHTING.rank}`,
    `false as ${SIGHTING.isDelete}`,
    `${perFile(nextTimes, 'timestamp', fn)} as ${SIGHTING.nextAt}`,
  ];
  const sightings = `(select *, ${items.join(', ')} from ${rows}) as sightings`;
  return [...rowSteps, { kind: 'view', name, sql: versionsSql(source, input, sightings, fn) }];
}

/** Steps that offer a source's present state and these of its versions, but not the relations named in `except`. */
export async function sourceSteps(
  context: QueryContext,
  source: SourceDefinition,
  record: SourceRecord,
  versions: readonly VersionsInput[] = [],
  except: readonly string[] = [],
): Promise<Step[]> {
  const index = await readIndex(context.releases, record);
  const name = sourceRelation(source.name);
  return [
    ...(except.includes(name) ? [] : presentStateSteps(context, source, index, name)),
    ...versions
      .filter((input) => input.source === source.name && !except.includes(versionsRelation(input)))
      .flatMap((input) => versionSteps(context, source, index, input, versionsRelation(input))),
  ];
}

/** A source's present state, file by file. A file's id covers all that its kept rows depend on. */
export async function sourceInputFiles(
  context: QueryContext,
  source: SourceDefinition,
  record: SourceRecord,
): Promise<InputFiles> {
  const index = await readIndex(context.releases, record);
  const files = keptFileRows(index);
  const rules = fingerprint(index.rules, columnsFingerprint(source.columns));
  const idOf = ({ profile, rank, deduplicated }: FileRows): string => {
    const keptIn = deduplicated?.files.map(({ path }) => path);
    return fingerprint(rules, profile.file, profile.conventions, rank, keptIn).slice(0, 16);
  };
  return {
    ids: files.map(idOf),
    steps: (indexes, name) => {
      const chosen = indexes.map((place) => files[place] as FileRows);
      const rows = `_rows_of_${name}`;
      const sql = `select ${columnList(source, context.engine.dialect)}, ${FILE_INDEX} from ${rows}`;
      return [
        ...fileRowSteps(context, asRead(source, false), index.layouts, chosen, rows),
        { kind: 'view', name, sql },
      ];
    },
  };
}

/** A source's versions count as one file, since any Trusted file can change any of them. */
export async function versionsInputFiles(
  context: QueryContext,
  source: SourceDefinition,
  record: SourceRecord,
  input: VersionsInput,
): Promise<InputFiles> {
  const index = await readIndex(context.releases, record);
  return {
    ids: [fingerprint(record.fingerprint, input).slice(0, 16)],
    steps: (indexes, name) => [
      ...versionSteps(context, source, index, input, `_all_${name}`),
      { kind: 'view', name, sql: `select *, 0 as ${FILE_INDEX} from _all_${name} where ${indexes.length > 0}` },
    ],
  };
}
