// Which of some people the current release of a model holds, so that a mistyped identifier does not pass in silence.
import { RefineryError } from '../common/errors';
import { SqlError } from '../engines/engine';
import { hashListStep, identifierHashSql, isListedSql } from '../lake/releases/forgotten-sql';
import type { Manifest } from '../lake/releases/manifest';
import type { Step } from '../modeling/job';
import { sourceRelation } from '../modeling/plan';
import { identifyingColumns } from '../pipeline/forget/forgotten-people';
import { releasedSourceSteps } from '../trusted/rows/released-rows';
import type { LakeAccess } from './lake-access';
import { releasedTableSteps } from './query-release';

export interface Matches {
  readonly found: readonly string[];
  /** The sources and tables that could not be searched. */
  readonly unread: readonly string[];
}

interface Place {
  readonly label: string;
  readonly relation: string;
  readonly columns: readonly string[];
  open(): Promise<Step[]>;
}

/** Tables count too, since history holds people whom the sources have dropped. */
function placesOf(lake: LakeAccess, manifest: Manifest, subject: string): Place[] {
  const { model, settings: options } = lake;
  const sources = model.sources.flatMap((defined): Place[] => {
    const { name } = defined;
    const record = manifest.sources[name];
    if (!record) return [];
    const open = (): Promise<Step[]> =>
      releasedSourceSteps(lake, { name, release: manifest.release, record, defined, options });
    const columns = identifyingColumns(defined, subject);
    return [{ label: `source ${name}`, relation: sourceRelation(name), columns, open }];
  });
  const tables = model.tables.flatMap((table): Place[] => {
    const { name } = table;
    const record = manifest.tables[name];
    if (!record) return [];
    const open = (): Promise<Step[]> => releasedTableSteps(lake, manifest, name, record);
    return [{ label: `table ${name}`, relation: name, columns: identifyingColumns(table, subject), open }];
  });
  return [...sources, ...tables].filter(({ columns }) => columns.length > 0);
}

/** `hashes` were made with `key`. Needs the DuckDB engine. */
export async function matchPeople(
  lake: LakeAccess,
  subject: string,
  key: string,
  hashes: readonly string[],
): Promise<Matches> {
  const { releases, engine, signal } = lake;
  const fn = engine.dialect;
  const manifest = await releases.baseline(await releases.checkedPointer());
  if (!manifest) return { found: [], unread: [`model ${releases.model}, which has no release`] };
  const found = new Set<string>();
  const unread: string[] = [];
  for (const place of placesOf(lake, manifest, subject)) {
    const wanted = hashes.filter((hash) => !found.has(hash));
    if (wanted.length === 0) break;
    const queries = place.columns.map((column): Step => {
      const value = fn.identifier(column);
      const sql = `select distinct ${identifierHashSql(value)} from ${fn.identifier(place.relation)} where ${isListedSql(value)}`;
      return { kind: 'query', sql };
    });
    try {
      const results = await engine.run([...(await place.open()), hashListStep(key, wanted), ...queries], signal);
      for (const [hash] of results.flatMap(({ rows }) => rows)) found.add(hash as string);
    } catch (error) {
      if (signal.aborted || !(error instanceof RefineryError || error instanceof SqlError)) throw error;
      unread.push(`${place.label} of ${releases.model}`);
    }
  }
  return { found: [...found], unread };
}
