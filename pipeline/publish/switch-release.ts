import { failOnProblems, RefineryError } from '../../common/errors';
import { syncCatalog } from '../../lake/catalogs/catalog';
import { assertWhole, mendSnapshots } from '../../lake/releases/damage';
import { readVerification } from '../../lake/releases/run-documents';
import type { Base, Progress } from '../../workflows/activity-contract';
import type { StepContext } from '../context';
import { holdLease } from '../validate/lease';
import { syncNotebookFile } from './notebook-file';

/** Puts the pointer and the catalog back as they were before a run switched them. */
export async function restoreRelease(context: StepContext, base: Base, failedRelease: string): Promise<Progress> {
  const { releases, catalog, run } = context;
  await releases.restore(base, failedRelease, failedRelease === run.release);
  await syncNotebookFile(context);
  await syncCatalog(releases, catalog);
  return { detail: (await releases.pointer()).release ?? 'the first release is withdrawn' };
}

/** Finds the release to roll back to, and makes sure that it is whole. */
export async function chooseRollback(
  context: StepContext,
  named: string | undefined,
): Promise<{ base: Base; target: string }> {
  const { releases, catalog, run } = context;
  const pointer = await releases.checkedPointer();
  const current = releases.chooseKept(pointer, named);
  const target = named === undefined ? releases.keptBefore(pointer, current) : current;
  // Without the flag, the manifest would go back while Athena kept showing the newer release.
  const shownIn = pointer.release === null ? undefined : (await readVerification(releases, pointer.release))?.catalog;
  if (shownIn?.startsWith('glue://') && shownIn !== catalog.description) {
    throw new RefineryError(
      'configuration',
      `${run.model} is published in ${shownIn}. Pass the same --database and --table-prefix, so that the catalog goes back too.`,
    );
  }
  const manifest = await releases.manifest(target);
  await assertWhole(releases, manifest);
  failOnProblems(
    'input',
    `Release ${target} cannot be shown`,
    Object.entries(await mendSnapshots(releases, manifest)).map(([name, fault]) => `${name}: ${fault}`),
  );
  await catalog.assertUntouched();
  await holdLease(context, [pointer.release, target]);
  return { base: { release: pointer.release, sequence: pointer.sequence }, target };
}

export async function switchRelease(context: StepContext, target: string, sequence: number): Promise<Progress> {
  const { releases, catalog, signal } = context;
  await releases.rollBack(target, sequence);
  await syncNotebookFile(context);
  await syncCatalog(releases, catalog, signal);
  return { detail: target };
}
