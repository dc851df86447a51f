import { counted } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { perFile } from '../../engines/relations';
import type { SourceRecord } from '../../lake/releases/source-record';
import type { SourceFile } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import { momentOfRank, timeOfRank } from '../files/deliveries';
import { deliveryPathOf } from '../files/table-files';
import { sourceNotice } from '../source-notice';
import { accountOf, faultsOf } from './account';
import { exceedsShare, faultFindings, type GuardFinding, percent, type SourceLimits } from './guards';
import type { KeyQuestion } from './key-doubts';
import { areDisjoint } from './key-ranges';
import { fileRowSteps, allRowsOf } from './file-rows';
import { type IndexedFile, keptRowsOf, usableRowsOf } from './source-index';
import { changesOf, keyList, type ReadSource } from './stored-source';

/** What the last release was built from. */
export interface LastDeliveries {
  readonly record: SourceRecord;
  readonly files: readonly SourceFile[];
}

/** A delivery's name: its date, with its time if it has one. */
function labelOf({ rank }: IndexedFile): string {
  return (
    timeOfRank(rank)
      ?.replace(' ', 'T')
      .replace(/(?:T00:00:00)?\.000$/, '') ?? 'undated'
  );
}

/** The files by delivery, oldest first. */
function inDeliveries(files: readonly IndexedFile[]): IndexedFile[][] {
  const momentOf = ({ rank }: IndexedFile): string => momentOfRank(rank);
  return groupBy(files, momentOf).sort(([first], [second]) =>
    momentOf(first as IndexedFile) < momentOf(second as IndexedFile) ? -1 : 1,
  );
}

/** A test of whether the last release lacks a file as it is now. One that only moved to its retained copy is not new. */
function isNewSince(last: LastDeliveries | undefined): (file: IndexedFile) => boolean {
  const known = new Map(last?.files.map(({ path, size }) => [path, size]));
  const stateOf = ({ etag, inTable }: SourceFile): string => JSON.stringify([etag, inTable]);
  const states = new Map(last?.files.map((file) => [file.location, stateOf(file)]));
  return ({ file }) =>
    known.get(file.path) !== file.size || (states.get(file.location) ?? stateOf(file)) !== stateOf(file);
}

/** The keys of the snapshots to be compared, by delivery, where a repeated row or file may make them fewer than the rows. */
export async function countMembers(
  { context, source, layouts, files }: KeyQuestion,
  last: LastDeliveries | undefined,
): Promise<Map<string, number>> {
  if (source.arrives !== 'snapshots') return new Map();
  const [deliveries, isNew] = [inDeliveries(files), isNewSince(last)];
  const unsure = deliveries
    .filter((delivery, index) => (index > 0 && delivery.some(isNew)) || deliveries[index + 1]?.some(isNew))
    .map((delivery) => delivery.filter((file) => usableRowsOf(file) > 0))
    .filter((delivery) => !areDisjoint(delivery) || delivery.some(({ mayRepeatRows }) => mayRepeatRows))
    .flat();
  if (unsure.length === 0) return new Map();
  const fn = context.engine.dialect;
  const sql = `
    select _delivery, count(*)
    from (select distinct ${perFile(unsure.map(labelOf), 'string', fn)} as _delivery, ${keyList(source, fn)} from _rows) as members
    group by _delivery`;
  const [found] = await context.engine.run(
    [...fileRowSteps(context, source, layouts, unsure.map(allRowsOf), '_rows'), { kind: 'query', sql }],
    context.signal,
  );
  return new Map(found?.rows.map(([label, count]) => [label as string, Number(count)]));
}

function* deliveryFindings(
  source: SourceDefinition,
  files: readonly IndexedFile[],
  before: readonly IndexedFile[] | undefined,
  limits: SourceLimits,
  members: ReadonlyMap<string, number>,
): Generator<GuardFinding> {
  const where = files[0]?.file.location ?? '';
  const location = files.length > 1 ? `${where} and ${counted(files.length - 1, 'more file')}` : where;
  const rows = accountOf(files);
  yield* faultFindings(
    { rows: { ...rows, kept: rows.read - rows.rejected }, faults: faultsOf(source, files), location },
    limits,
  );
  const membersOf = (delivery: readonly IndexedFile[]): number =>
    (delivery[0] && members.get(labelOf(delivery[0]))) ?? sumOf(delivery, usableRowsOf);
  const [now, was] = [membersOf(files), membersOf(before ?? [])];
  if (source.arrives === 'snapshots' && !limits.allowShrink && exceedsShare(was - now, was, limits.maxShrink))
    yield {
      code: 'snapshot-shrank',
      finding: `the snapshot in ${location} has ${counted(now, 'member')}, and the one before had ${was}, so too many would be deleted (--max-shrink is ${percent(limits.maxShrink)}).`,
    };
}

function* lossFindings(
  source: ReadSource,
  files: readonly IndexedFile[],
  last: LastDeliveries,
  limits: SourceLimits,
): Generator<GuardFinding> {
  if (limits.allowShrink) return;
  // A table replaces its files at will, so there only a whole delivery can be missed.
  const paths = new Set(files.map(({ file }) => deliveryPathOf(file, source)));
  const [lost, ...more] = last.files.filter((file) => !paths.has(deliveryPathOf(file, source)));
  if (source.isVersioned && lost?.inTable)
    yield {
      code: 'history-lost',
      finding: `history would be lost, since the table no longer has the delivery ${deliveryPathOf(lost, source).slice(0, -1)}. Put it back. To let it go, run with --allow-shrink.`,
    };
  else if (source.isVersioned && lost)
    yield {
      code: 'history-lost',
      finding: `history would be lost, since ${lost.location}${more.length > 0 ? ` and ${counted(more.length, 'more file')} are` : ' is'} gone. Put it back, and set the source's retain to keep what expires. To let it go, run with --allow-shrink.`,
    };
  const [was, now] = [last.record.rows.kept, sumOf(files, keptRowsOf)];
  if (changesOf(source) && exceedsShare(was - now, was, limits.maxShrink))
    yield {
      code: 'source-shrank',
      finding: `its members shrank from ${was} to ${now}, over --max-shrink (${percent(limits.maxShrink)}). If that is right, run with --allow-shrink.`,
    };
}

export interface DeliveryVerdict {
  readonly notices: readonly Notice[];
  readonly accepted: SourceRecord['accepted'];
}

/** Judges each new delivery by itself, since one bad day is a small share of many good ones. */
export function judgeDeliveries(
  source: ReadSource,
  files: readonly IndexedFile[],
  last: LastDeliveries | undefined,
  limits: SourceLimits,
  members: ReadonlyMap<string, number>,
): DeliveryVerdict {
  const deliveries = inDeliveries(files);
  const isNew = isNewSince(last);
  const toAccept = limits.accept?.split(',').map((each) => each.trim()) ?? [];
  const accepted: string[] = [];
  const notices: Notice[] = [];
  for (const [index, delivery] of deliveries.entries()) {
    const label = labelOf(delivery[0] as IndexedFile);
    if (!delivery.some(isNew)) {
      if (last?.record.accepted?.includes(label)) accepted.push(label);
      continue;
    }
    const findings = [...deliveryFindings(source, delivery, deliveries[index - 1], limits, members)];
    if (findings.length > 0 && toAccept.includes(`${source.name}:${label}`)) {
      accepted.push(label);
      continue;
    }
    const remedy = `To publish that delivery as it is, run with --accept ${source.name}:${label}`;
    for (const { code, finding, column } of findings)
      notices.push(sourceNotice(code, source.name, `${finding} ${remedy}`, { delivery: label, column }));
  }
  for (const { code, finding } of last ? lossFindings(source, files, last, limits) : [])
    notices.push(sourceNotice(code, source.name, finding));
  return { notices, accepted: accepted.length > 0 ? accepted : undefined };
}
