import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../common/errors';
import { type Notice, notice } from '../../common/notices';
import { mapInParallel } from '../../common/parallel';
import type { Manifest } from '../../lake/releases/manifest';
import type { StepContext } from '../context';

const QUERIES_AT_ONCE = 4;
/** Athena can lag behind a write to the catalog. */
const ATHENA_LAG_MS = 1000;

/** The first line of the service's own reason, without the query's id and state. */
export function reasonOf(error: unknown): string {
  return messageOf(error).replace(/^Athena query \S+ ended as \w+: |\n[^]*/g, '');
}

/** The views to read. Where a query fetches its files, one over an incremental table would fetch all of its past. */
function viewsToRead({ queries }: StepContext, { tables, views = {}, previous }: Manifest): string[] {
  const isCostly = (name: string): boolean =>
    tables[name]?.slicesPath !== undefined || (views[name]?.reads.some(isCostly) ?? false);
  return Object.keys(views).filter((name) => !(queries.fetchesFiles && previous !== null && isCostly(name)));
}

/**
 * Queries each view through the catalog, for no rows: a join's first row can cost more than the whole build. The tables
 * are right whatever a view does, so a failure only warns.
 */
export async function readViews(
  context: StepContext,
  manifest: Manifest,
): Promise<{ read: number; notices: Notice[] }> {
  const { queries, run, signal } = context;
  const failureOf = (name: string, round: number): Promise<string | undefined> =>
    queries.query(`select * from ${queries.quote(name)} limit 0`, `${run.release} ${round}`, signal).then(
      () => undefined,
      (error: unknown) => {
        if (signal?.aborted) throw error;
        return reasonOf(error);
      },
    );
  const read = async (name: string): Promise<Notice[]> => {
    let failure = await failureOf(name, 0);
    if (failure !== undefined && run.settings.database !== undefined)
      failure = await sleep(ATHENA_LAG_MS, undefined, { signal }).then(() => failureOf(name, 1));
    if (failure === undefined) return [];
    const message = `The tables are published and verified, but the view ${name} could not be read. Query it before you rely on it. The reason: ${failure}`;
    return [notice('view-unreadable', message, { table: name })];
  };
  const names = viewsToRead(context, manifest);
  const notices = (await mapInParallel(names, read, QUERIES_AT_ONCE)).flat();
  return { read: names.length - notices.length, notices };
}
