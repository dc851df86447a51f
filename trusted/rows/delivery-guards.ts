import { counted } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { SourceRecord } from '../../lake/releases/manifest';
import type { SourceFile } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import { UNDATED } from '../files/deliveries';
import { asTimestamp } from '../files/path-times';
import { accountOf, faultsOf } from './account';
import { exceedsShare, faultProblems, percent, type SourceLimits } from './guards';
import { type IndexedFile, keptRowsOf, momentOfRank, usableRowsOf } from './source-index';
import { changesOf, type ReadSource } from './stored-source';

/** What the last release was built from. */
export interface LastDeliveries {
  readonly record: SourceRecord;
  readonly files: readonly SourceFile[];
}

/** A delivery's name: its date, with its time if it has one. */
function labelOf({ fate }: IndexedFile): string {
  const moment = momentOfRank(fate.rank);
  return moment === UNDATED
    ? 'undated'
    : asTimestamp(moment)
        .replace(' ', 'T')
        .replace(/(?:T00:00:00)?\.000$/, '');
}

function* deliveryProblems(
  source: SourceDefinition,
  files: readonly IndexedFile[],
  before: readonly IndexedFile[] | undefined,
  limits: SourceLimits,
): Generator<string> {
  const where = files[0]?.file.location ?? '';
  const location = files.length > 1 ? `${where} and ${counted(files.length - 1, 'more file')}` : where;
  const rows = accountOf(files);
  yield* faultProblems(
    { rows: { ...rows, kept: rows.read - rows.rejected }, faults: faultsOf(source, files), location },
    limits,
  );
  const [now, was] = [sumOf(files, usableRowsOf), sumOf(before ?? [], usableRowsOf)];
  if (source.arrives === 'snapshots' && !limits.allowShrink && exceedsShare(was - now, was, limits.maxShrink))
    yield `the snapshot in ${location} has ${counted(now, 'row')}, and the one before had ${was}, so too many members would be deleted (--max-shrink is ${percent(limits.maxShrink)}).`;
}

function* lossProblems(
  source: ReadSource,
  files: readonly IndexedFile[],
  last: LastDeliveries,
  limits: SourceLimits,
): Generator<string> {
  if (limits.allowShrink) return;
  const paths = new Set(files.map(({ file }) => file.path));
  const [lost, ...more] = last.files.filter(({ path }) => !paths.has(path));
  if (source.isVersioned && lost)
    yield `history would be lost, since ${lost.location}${more.length > 0 ? ` and ${counted(more.length, 'more file')} are` : ' is'} gone. Put it back, and set the source's retain to keep what expires. To let it go, run with --allow-shrink.`;
  const [was, now] = [last.record.rows.kept, sumOf(files, keptRowsOf)];
  if (changesOf(source) && exceedsShare(was - now, was, limits.maxShrink))
    yield `its members shrank from ${was} to ${now}, over --max-shrink (${percent(limits.maxShrink)}). If that is right, run with --allow-shrink.`;
}

/** Judges each new delivery by itself, since one bad day is a small share of many good ones. */
export function judgeDeliveries(
  source: ReadSource,
  files: readonly IndexedFile[],
  last: LastDeliveries | undefined,
  limits: SourceLimits,
): Pick<SourceRecord, 'objections' | 'accepted'> {
  const known = new Map(last?.files.map(({ path, size }) => [path, size]));
  const versions = new Map(last?.files.map(({ location, version }) => [location, version]));
  const isNew = ({ file }: IndexedFile): boolean =>
    known.get(file.path) !== file.size || (versions.get(file.location) ?? file.version) !== file.version;
  const deliveries = groupBy(
    files.toSorted((first, second) => (labelOf(first) < labelOf(second) ? -1 : 1)),
    labelOf,
  );
  const wanted = limits.accept?.split(',').map((each) => each.trim()) ?? [];
  const accepted: string[] = [];
  const objections = deliveries.flatMap((delivery, index) => {
    const label = labelOf(delivery[0] as IndexedFile);
    if (!delivery.some(isNew)) return last?.record.accepted?.includes(label) ? (accepted.push(label), []) : [];
    const problems = [...deliveryProblems(source, delivery, deliveries[index - 1], limits)];
    if (problems.length > 0 && wanted.includes(`${source.name}:${label}`)) return (accepted.push(label), []);
    return problems.map(
      (problem) => `${problem} To publish that delivery as it is, run with --accept ${source.name}:${label}`,
    );
  });
  objections.push(...(last ? lossProblems(source, files, last, limits) : []));
  return {
    objections: objections.length > 0 ? objections : undefined,
    accepted: accepted.length > 0 ? accepted : undefined,
  };
}
