import { randomUUID } from 'node:crypto';
import type { SourceRecord } from '../../lake/releases/source-record';
import { type Cell, toObjects } from '../../modeling/job';
import { sourceRelation } from '../../modeling/plan';
import type { SourceDefinition } from '../../modeling/sources';
import { sourceSteps } from '../../trusted/rows/source-rows';
import { validateSources } from '../../trusted/validate';
import type { LakeAccess } from '../lake-access';

/** A source as a run would read it. */
export interface Trial {
  readonly record: SourceRecord;
  /** The one row of a query over the kept rows, which it knows as `_rows`. */
  readonly ask: (sql: string) => Promise<Record<string, Cell>>;
}

/** Reads the files by the real rules, so that what `init` writes is known to run. */
export async function tryReading(lake: LakeAccess, source: SourceDefinition, location: string): Promise<Trial> {
  const context = { ...lake, options: lake.settings, buildId: randomUUID(), locations: { [source.name]: location } };
  const records = await validateSources(context, { name: 'trial', sources: [source], tables: [] });
  const record = records[source.name] as SourceRecord;
  const steps = [
    ...(await sourceSteps(lake, source, record)),
    { kind: 'view', name: '_rows', sql: `select * from ${sourceRelation(source.name)}` } as const,
  ];
  return {
    record,
    ask: async (sql) =>
      (await lake.duckdb.run([...steps, { kind: 'query', sql }], lake.signal)).flatMap(toObjects)[0] ?? {},
  };
}
