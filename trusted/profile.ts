import type { Engine } from '../engines/engine';
import type { ColumnFaults } from '../lake/manifest';
import { toObjects } from '../modeling/job';
import type { SourceSql } from './source-sql';

export interface Profile {
  readonly read: number;
  readonly usable: number;
  /** False is certain. True needs a closer look, since different rows can hash alike. */
  readonly mayHaveDuplicates: boolean;
  readonly faults: readonly ColumnFaults[];
}

const EXAMPLE_LENGTH = 80;

/** Counts a source's rows and faults in one scan. */
export async function profileSource(engine: Engine, sql: SourceSql, signal?: AbortSignal): Promise<Profile> {
  const { fn } = sql;
  const groups = sql.groupSql();
  const watched = Object.entries(sql.source.columns)
    .map(([name, { required = false }], index) => ({ name, required, index }))
    .filter(({ required, index }) => required || groups.some((group) => group.columns[index]?.isBad !== undefined));

  const rows = sql.typedRows((group) =>
    watched.map(({ index }) => {
      const column = group.columns[index];
      return `case when ${column?.isBad ?? 'false'} then ${column?.shown} end as _bad_${index}`;
    }),
  );
  const isUsable = sql.isUsable();
  const perColumn = watched.flatMap(({ name, required, index }) => [
    required
      ? `count(case when _fault is null and ${fn.identifier(name)} is null then 1 end) as faults_${index}`
      : `count(case when ${isUsable} then _bad_${index} end) as faults_${index}`,
    `count(${fn.identifier(name)}) as values_${index}`,
    `min(substr(_bad_${index}, 1, ${EXAMPLE_LENGTH})) as example_${index}`,
  ]);
  const hashes = sql.dropsDuplicates()
    ? `count(distinct case when ${isUsable} then ${fn.hash([sql.columnList])} end)`
    : 'null';
  const totals = ['count(*) as rows_read', `count(case when ${isUsable} then 1 end) as usable`, `${hashes} as hashes`];
  const query = `select ${[...totals, ...perColumn].join(', ')} from ${rows}`;
  const [counts = {}] = (await engine.run([...sql.scans(), { kind: 'query', sql: query }], signal)).flatMap(toObjects);

  const [read, usable] = [Number(counts['rows_read']), Number(counts['usable'])];
  const faults = watched.map(({ name, required, index }): ColumnFaults => {
    const count = Number(counts[`faults_${index}`]);
    const of = required ? read : count + Number(counts[`values_${index}`]);
    return { column: name, count, of, rejects: required, example: counts[`example_${index}`] as string | null };
  });
  return {
    read,
    usable,
    mayHaveDuplicates: sql.dropsDuplicates() && Number(counts['hashes']) < usable,
    faults: faults.filter((fault) => fault.count > 0),
  };
}
