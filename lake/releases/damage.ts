import { failOnProblems } from '../../common/errors';
import { mapInParallel } from '../../common/parallel';
import { verifyFileSet } from '../files/verify';
import { mendSnapshot } from './iceberg-snapshots';
import type { Manifest } from './manifest';
import type { Releases } from './releases';

type Tables = Pick<Manifest, 'release' | 'tables'>;

/** What is wrong with each table whose files are no longer as they were written. */
export async function damagedTables(
  releases: Releases,
  manifest: Tables | undefined,
  only?: readonly string[],
): Promise<Record<string, string>> {
  const tables = Object.entries(manifest?.tables ?? {}).filter(([name]) => only?.includes(name) ?? true);
  const found = await mapInParallel(tables, async ([name, table]) => {
    const { damage, foreignFile } = await verifyFileSet(releases, table);
    // Athena reads whatever is in the folder.
    const fault = damage ?? (foreignFile && `${foreignFile} is no part of it`);
    return fault ? [[name, fault] as const] : [];
  });
  return Object.fromEntries(found.flat());
}

/** Builds lost snapshots again. Returns the tables that Iceberg's readers still cannot read, though Refinery may. */
export async function mendSnapshots(releases: Releases, manifest: Tables | undefined): Promise<Record<string, string>> {
  const found = await mapInParallel(Object.entries(manifest?.tables ?? {}), async ([name, table]) => {
    const fault = await mendSnapshot(releases, table);
    return fault ? [[name, fault] as const] : [];
  });
  return Object.fromEntries(found.flat());
}

/** Throws unless these tables of a release, by default all, are as they were written. */
export async function assertWhole(releases: Releases, manifest: Tables, only?: readonly string[]): Promise<void> {
  failOnProblems(
    'input',
    `Release ${manifest.release} is damaged. Restore its files from a backup, name another release, or publish a new one with "refinery run ${releases.model}"`,
    Object.entries(await damagedTables(releases, manifest, only)).map(([name, fault]) => `${name}: ${fault}`),
  );
}
