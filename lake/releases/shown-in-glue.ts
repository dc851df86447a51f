import { mapInParallel } from '../../common/parallel';
import type { Releases } from './releases';
import { readVerification } from './run-documents';

/** A Glue catalog that this run does not publish to still shows the release that was last verified in it. */
export async function releasesShownInGlue(releases: Releases, history: readonly string[]): Promise<string[]> {
  const verified = await mapInParallel(history, async (release) => ({
    release,
    ...(await readVerification(releases, release)),
  }));
  const oldestFirst = verified
    .filter(({ catalog }) => catalog?.startsWith('glue://'))
    .sort((first, second) => Date.parse(first.verifiedAt ?? '') - Date.parse(second.verifiedAt ?? ''));
  return [...new Map(oldestFirst.map(({ catalog, release }) => [catalog, release])).values()];
}
