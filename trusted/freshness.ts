import { formatAge, parseDuration } from '../common/durations';
import { failOnProblems } from '../common/errors';
import type { Manifest } from '../lake/releases/manifest';
import type { ModelDefinition } from '../modeling/definitions';
import type { SourceDefinition } from '../modeling/sources';
import { UNDATED } from './files/deliveries';
import { asTimestamp } from './files/path-times';
import { type IndexedFile, momentOfRank, usableRowsOf } from './rows/source-index';

/** The newest delivery's time, or the newest value of the freshness column, in UTC. */
export function newestOf({ freshness }: SourceDefinition, files: readonly IndexedFile[]): string | undefined {
  if (!freshness) return undefined;
  const times = files.flatMap((file) => {
    if (freshness.column !== undefined) return file.newest ?? [];
    const moment = momentOfRank(file.fate.rank);
    return moment === UNDATED || usableRowsOf(file) === 0 ? [] : asTimestamp(moment);
  });
  return times.sort().at(-1);
}

export interface Staleness {
  readonly warnings: readonly string[];
  readonly problems: readonly string[];
}

/** How old each source that declares a freshness is at `now`. */
export function judgeFreshness(model: ModelDefinition, records: Manifest['sources'], now: Date): Staleness {
  const [warnings, problems]: [string[], string[]] = [[], []];
  for (const { name, freshness } of model.sources) {
    if (!freshness) continue;
    const { column, warnAfter, failAfter } = freshness;
    const { newest } = records[name] ?? {};
    const age = now.getTime() - Date.parse(`${newest?.replace(' ', 'T')}Z`);
    const exceeds = (limit: string | undefined): boolean => limit !== undefined && !(age <= parseDuration(limit));
    const what = column === undefined ? 'delivery' : `value of ${column}`;
    const finding = (option: string): string =>
      newest === undefined
        ? `Source ${name} cannot be shown to be fresh: it has no dated ${what}. Set its deliveredAt, or its freshness's column.`
        : `Source ${name} is not fresh: its newest ${what}, of ${newest.slice(0, 16)} UTC, is ${formatAge(age)} old, past ${option}.`;
    if (exceeds(failAfter)) problems.push(finding(`failAfter (${failAfter})`));
    else if (exceeds(warnAfter)) warnings.push(finding(`warnAfter (${warnAfter})`));
  }
  return { warnings, problems };
}

export function assertFresh(model: ModelDefinition, { problems }: Staleness): void {
  failOnProblems(
    'input',
    `Trusted data for ${model.name} is stale, so nothing was published. Look at the feed`,
    problems,
  );
}
