// A source as a model's SQL sees it: its present state, and the versions of its members.
import { fingerprint } from '../../common/fingerprint';
import type { SourceRecord } from '../../lake/releases/source-record';
import { type VersionsInput, versionsRelation, versionsSql } from '../../modeling/history';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { sourceRelation } from '../../modeling/plan';
import type { SourceDefinition } from '../../modeling/sources';
import type { InputFiles } from '../../tables/input-files';
import { columnsFingerprint } from '../reading-rules';
import { deliveredVersionSteps, findStored } from './delivered-versions';
import { feedSightingSteps } from './feed-sightings';
import { allRowsOf, type FileRows, fileRowSteps, keptFileRows } from './file-rows';
import type { QueryContext } from './read-context';
import { readIndex, type SourceIndex, usableRowsOf } from './source-index';
import { asRead, changesOf } from './stored-source';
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
  record: SourceRecord,
  index: SourceIndex,
  input: VersionsInput,
  name: string,
): Step[] {
  const read = asRead(source, true);
  if (!changesOf(read)) {
    const history = { source, index, input };
    return deliveredVersionSteps(context, history, findStored(context, history, record.versions), name);
  }

  const fn = context.engine.dialect;
  const files = index.files.filter((file) => usableRowsOf(file) > 0).map(allRowsOf);
  const [rows, changes] = [`_rows_of_${name}`, `_changes_of_${name}`];
  return [
    ...fileRowSteps(context, read, index.layouts, files, rows),
    ...feedSightingSteps(read, files, rows, changes, fn),
    { kind: 'view', name, sql: versionsSql(source, input, changes, fn) },
  ];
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
      .flatMap((input) => versionSteps(context, source, record, index, input, versionsRelation(input))),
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
    deliveries: files.map(({ rank }) => rank),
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
      ...versionSteps(context, source, record, index, input, `_all_${name}`),
      { kind: 'view', name, sql: `select *, 0 as ${FILE_INDEX} from _all_${name} where ${indexes.length > 0}` },
    ],
  };
}
