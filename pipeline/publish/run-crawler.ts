import { failOnProblems } from '../../common/errors';
import { catalogViewsOf, currentTables } from '../../lake/catalogs/catalog';
import type { Progress } from '../../workflows/activity-contract';
import type { StepContext } from '../context';

/** Crawls, and then makes sure that the crawler left every location and schema as it was published. */
export async function runCrawler({ crawler, catalog, releases, signal }: StepContext): Promise<Progress> {
  const pointer = await releases.pointer();
  const { release, sequence } = pointer;
  const result = await crawler.crawl(signal);
  if (result.skipped) return result;
  const current = await releases.manifestIfAny(release);
  const differences = await catalog.differences(
    await currentTables(releases, pointer, current),
    catalogViewsOf(current),
  );
  // If another run has published meanwhile, the differences are its doing, and it verifies them itself.
  if (differences.length > 0 && (await releases.pointer()).sequence !== sequence) return result;
  failOnProblems('verification', 'After the crawl, the catalog is not as it was published', differences);
  return result;
}
