import type { Engine } from '../../engines/engine';
import type { ColumnFaults } from '../../lake/releases/manifest';
import { toObjects } from '../../modeling/job';
import type { SourceSql } from './source-sql';

export interface Profile {
  readonly read: number;
  readonly usable: number;
  /** False is certain. True needs a closer look, since different rows can hash alike. */
  readonly mayHaveDuplicates: boolean;
  readonly faults: readonly ColumnFaults[];
  /** The columns that were read by a shortcut which did not hold. If there are any, the rest of this is void. */
  readonly notPlain: readonly string[];
  readonly verbatim: readonly string[];
}

const EXAMPLE_LENGTH = 80;

/** Counts a source's rows and faults, and tests its shortcuts, in one scan. */
export async function profileSource(engine: Engine, sql: SourceSql, signal?: AbortSignal): Promise<Profile> {
  const { fn } = sql;
  const groups = sql.groupSql();
  const columns = Object.entries(sql.source.columns).map(([name, { required = false }], index) => ({
    name,
    required,
    index,
  }));
  const watched = columns.filter(
    ({ required, index }) => required || groups.some((group) => group.columns[index]?.isBad !== undefined),
  );
  const assumed = columns.filter(({ index }) => groups.some((group) => group.columns[index]?.shortcut));

  const rows = sql.typedRows((group) => [
    ...watched.map(
      ({ index }) =>
        `case when ${group.columns[index]?.isBad ?? 'false'} then ${group.columns[index]?.shown} end as _bad_${index}`,
    ),
    ...assumed.map(({ index }) => `${group.columns[index]?.shortcut?.holds ?? 'true'} as _holds_${index}`),
    ...assumed.map(({ index }) => `${group.columns[index]?.shortcut?.isMarker ?? 'true'} as _marker_${index}`),
  ]);
  const isUsable = sql.isUsable();
  const items = [
    'count(*) as rows_read',
    `count(case when ${isUsable} then 1 end) as usable`,
    `${sql.dropsDuplicates() ? `count(distinct ${fn.hash([sql.columnList])})` : 'null'} as hashes`,
    ...assumed.map(
      ({ index }) => `bool_and(_holds_${index}) as holds_${index}, bool_or(_marker_${index}) as marker_${index}`,
    ),
    ...watched.flatMap(({ name, required, index }) => [
      required
        ? `count(case when _fault is null and ${fn.identifier(name)} is null then 1 end) as faults_${index}`
        : `count(case when ${isUsable} then _bad_${index} end) as faults_${index}`,
      `count(${fn.identifier(name)}) as values_${index}`,
      `min(substr(_bad_${index}, 1, ${EXAMPLE_LENGTH})) as example_${index}`,
    ]),
  ];
  const [counts = {}] = (
    await engine.run([...sql.scans(), { kind: 'query', sql: `select ${items.join(', ')} from ${rows}` }], signal)
  ).flatMap(toObjects);

  const read = Number(counts['rows_read']);
  const faults = watched.map(({ name, required, index }): ColumnFaults => {
    const count = Number(counts[`faults_${index}`]);
    const of = required ? read : count + Number(counts[`values_${index}`]);
    return { column: name, count, of, rejects: required, example: counts[`example_${index}`] as string | null };
  });
  return {
    read,
    usable: Number(counts['usable']),
    mayHaveDuplicates: sql.dropsDuplicates() && Number(counts['hashes']) < read,
    faults: faults.filter((fault) => fault.count > 0),
    notPlain: assumed.filter(({ index }) => counts[`holds_${index}`] === false).map(({ name }) => name),
    verbatim: assumed.filter(({ index }) => counts[`marker_${index}`] === false).map(({ name }) => name),
  };
}
