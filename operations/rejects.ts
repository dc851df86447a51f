import { RefineryError } from '../common/errors';
import { tableRelations } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import { verifyFileSet } from '../lake/files/verify';
import type { Manifest } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import { readRunRecord } from '../lake/releases/run-record';
import { onlyNumber, type ResultSet } from '../modeling/job';
import { REJECT_COLUMNS } from '../trusted/rows/rejects';
import type { LakeAccess } from './lake-access';

export interface Rejects {
  readonly rows: ResultSet;
  /** How many there are, shown or not. */
  readonly total: number;
}

/** The sources as a kept release read them, or as the last run did. */
export async function recordedSources(releases: Releases, release: string | undefined): Promise<Manifest['sources']> {
  const recorded = await (release === undefined ? readRunRecord(releases) : releases.find(release));
  if (recorded && Object.keys(recorded.sources).length > 0) return recorded.sources;
  throw new RefineryError(
    'input',
    `The last run of ${releases.model}, if there was one, did not get as far as reading rows. Look at Trusted itself with --trusted.`,
  );
}

async function assertRejectsWhole(releases: Releases, sources: Manifest['sources']): Promise<void> {
  for (const { rejects } of Object.values(sources)) {
    const damage = rejects && (await verifyFileSet(releases, rejects)).damage;
    if (damage !== undefined)
      throw new RefineryError(
        'input',
        `The stored rejects are damaged: ${damage}. Look at Trusted itself with --trusted.`,
      );
  }
}

/** The rejected rows and bad values of some sources. */
export async function listRejects(
  { engine, releases, signal }: LakeAccess,
  sources: Manifest['sources'],
  { limit, wholeRows }: { readonly limit: number | undefined; readonly wholeRows: boolean },
): Promise<Rejects> {
  const fn = engine.dialect;
  const tables = Object.entries(sources).flatMap(([name, { rejects }]) =>
    rejects ? [locateTable(releases, name, { ...rejects, columns: REJECT_COLUMNS, partitionBy: [] })] : [],
  );
  const columns = ['source', ...REJECT_COLUMNS.map(({ name }) => name).filter((name) => wholeRows || name !== 'row')];
  const none = { columns, rows: [] };
  if (tables.length === 0) return { rows: none, total: 0 };

  await assertRejectsWhole(releases, sources);
  const all = tables
    .map(({ name }) => `select ${fn.literal(name)} as source, * from ${fn.identifier(name)}`)
    .join(' union all ');
  const select = `select ${columns.map((name) => fn.identifier(name)).join(', ')} from (${all}) order by all ${limit === undefined ? '' : `limit ${limit}`}`;
  const [rows = none, total] = await engine.run(
    [
      ...(await tableRelations(releases.store, tables, fn)),
      { kind: 'query', sql: select },
      { kind: 'query', sql: `select count(*) from (${all})` },
    ],
    signal,
  );
  return { rows, total: onlyNumber(total) };
}
