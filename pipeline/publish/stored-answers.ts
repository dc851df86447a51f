// Sanity queries over files that an earlier release has already been asked about, without fetching those again.
import { mapInParallel } from '../../common/parallel';
import { SqlError } from '../../engines/engine';
import { currentTables } from '../../lake/catalogs/catalog';
import { inspectNewFiles, isOfRelease } from '../../lake/files/inspect';
import { damagedTables } from '../../lake/releases/damage';
import { type Manifest, publishedRecords, type TableRecord } from '../../lake/releases/manifest';
import { asRowWise } from '../../modeling/sql/row-wise';
import { StoredTotals } from '../../tables/incremental/stored-totals';
import { type InputFiles, tableInputFiles } from '../../tables/input-files';
import { canUseStoredTotals } from '../audit/run-checks';
import type { StepContext } from '../context';

export interface StoredAnswers {
  /** The tables that need no query to be counted. */
  readonly rows: ReadonlyMap<string, number>;
  /** A query that gives the same number as `sql`, and reads as little as it can. */
  cheapest(sql: string): Promise<string>;
}

/** The tables with files of earlier releases, if the catalog names exactly their files and those are intact. */
async function reusedTables({ releases, catalog }: StepContext, manifest: Manifest): Promise<[string, TableRecord][]> {
  const candidates = publishedRecords(manifest).filter(([, { dataFiles }]) =>
    dataFiles?.some((file) => !isOfRelease(file, manifest.release)),
  );
  const pointer = await releases.pointer();
  if (candidates.length === 0 || pointer.release !== manifest.release) return [];
  if ((await catalog.differences(await currentTables(releases, pointer, manifest))).length > 0) return [];
  const damaged = await damagedTables(
    releases,
    manifest,
    candidates.map(([name]) => name),
  );
  return candidates.filter(([name]) => !Object.hasOwn(damaged, name));
}

/** The release's own files are read again. Those of earlier releases count with what was recorded of them. */
export async function storedAnswers(context: StepContext, manifest: Manifest): Promise<StoredAnswers> {
  const { releases, queries, engine, signal } = context;
  const tables = new Map(queries.fetchesFiles ? await reusedTables(context, manifest) : []);
  const counts = await mapInParallel([...tables], async ([name, record]) => {
    const { rows } = await inspectNewFiles(releases, record, manifest.release);
    return [name, rows] as const;
  });
  const earlier = tables.size > 0 ? await releases.manifestIfWhole(manifest.previous) : undefined;
  const inputFilesOf = (name: string): Promise<InputFiles> =>
    tableInputFiles(releases, tables.get(name) as TableRecord, engine.dialect);
  const totals = new StoredTotals({ engine, signal, inputFilesOf }, earlier?.fileFacts?.totals);
  return {
    rows: new Map(counts),
    async cheapest(sql) {
      if (!tables.has(asRowWise(sql)?.relation ?? '')) return sql;
      if (!(await canUseStoredTotals(context, { model: await context.model(), tables: manifest.tables }, sql)))
        return sql;
      try {
        return (await totals.asConstant(sql)) ?? sql;
      } catch (error) {
        if (error instanceof SqlError) return sql;
        throw error;
      }
    },
  };
}
