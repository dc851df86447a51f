// Judges a source's files as they are. The last release has no say in it, apart from the accepts that it remembers.
import { fingerprint } from '../../common/fingerprint';
import { counted } from '../../common/format';
import { sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import type { Accept, SourceRecord } from '../../lake/releases/source-record';
import type { SourceDefinition } from '../../modeling/sources';
import { missingColumnProblem } from '../files/review-columns';
import { accountOf, faultsOf } from '../rows/account';
import { removedRowsOf } from '../rows/forgetting';
import { keptRowsOf, type SourceIndex } from '../rows/source-index';
import { sourceNotice } from '../source-notice';
import { absencesIn, newNameOf } from './absent-columns';
import { membersOf } from './count-members';
import { type DeliveredFiles, describeFiles, inDeliveries } from './delivered-files';
import { exceedsShare, faultObjections, namedIn, type Objection, percent, type SourceLimits } from './limits';

type JudgedIndex = Pick<SourceIndex, 'files' | 'members'>;
type DeliveryObjection = Objection & Pick<Accept, 'delivery' | 'files'>;

/** A source in the last release. */
export interface LastSource {
  readonly record: SourceRecord;
  /** Undefined if it is lost. */
  readonly index: SourceIndex | undefined;
}

/** A good file that joins an accepted delivery does not change this. */
function hashOfFaultyFiles(files: DeliveredFiles['files']): string {
  const faulty = files.filter(
    ({ rejected, faults, gaps, forgotten }) => rejected > 0 || faults.length > 0 || forgotten?.hadFaults || gaps,
  );
  return fingerprint(faulty.map(({ file }) => [file.path, (file.original ?? file).size])).slice(0, 16);
}

function objectionsToValues(
  source: SourceDefinition,
  files: DeliveredFiles['files'],
  location: string,
  limits: SourceLimits,
): Objection[] {
  return [...faultObjections({ rows: accountOf(files), faults: faultsOf(source, files), location }, limits)];
}

function objectionsToSnapshot(
  snapshot: DeliveredFiles,
  before: DeliveredFiles,
  index: JudgedIndex,
  { maxShrink }: SourceLimits,
): Objection[] {
  const now = membersOf(snapshot, index);
  const was = membersOf(before, index);
  // The forgotten are no loss, and still count in the whole.
  const lost = was - now - Math.max(0, removedRowsOf(snapshot.files) - removedRowsOf(before.files));
  if (!exceedsShare(lost, was + removedRowsOf(before.files), maxShrink)) return [];
  const finding = `the snapshot in ${describeFiles(snapshot.files)} has ${counted(now, 'member')}, and the one before had ${was}, so too many would be deleted (--max-shrink is ${percent(maxShrink)}).`;
  return [{ code: 'snapshot-shrank', size: -now - removedRowsOf(snapshot.files), finding }];
}

function objectionsToColumns(source: SourceDefinition, deliveries: readonly DeliveredFiles[]): DeliveryObjection[] {
  return absencesIn(source, deliveries).flatMap((absence): DeliveryObjection[] => {
    const { kind, column, delivery, files } = absence;
    const isRenamed = kind === 'in some files' && newNameOf(absence) !== undefined;
    if ((kind !== 'dropped' && !isRenamed) || source.columns[column]?.mayBeAbsent) return [];
    const size = sumOf(files, ({ read }) => read);
    const finding = missingColumnProblem(source, column, describeFiles(files), files[0]?.gaps);
    return [{ code: 'column-missing', delivery, files: hashOfFaultyFiles(files), column, size, finding }];
  });
}

/** Each delivery is judged by itself, since one bad day is a small share of many good ones. */
function objectionsTo(source: SourceDefinition, index: JudgedIndex, limits: SourceLimits): DeliveryObjection[] {
  const deliveries = inDeliveries(index.files);
  const toRows = deliveries.flatMap((delivery, place) => {
    const before = source.arrives === 'snapshots' ? deliveries[place - 1] : undefined;
    return [
      ...objectionsToValues(source, delivery.files, describeFiles(delivery.files), limits),
      ...(before ? objectionsToSnapshot(delivery, before, index, limits) : []),
    ].map((objection) => ({ ...objection, delivery: delivery.name, files: hashOfFaultyFiles(delivery.files) }));
  });
  return [...objectionsToColumns(source, deliveries), ...toRows];
}

function toAccept({ delivery, files, code, column, size }: DeliveryObjection): Accept {
  return { delivery, files, code, column, size };
}

function covers(accept: Accept, objection: DeliveryObjection): boolean {
  const isSame = (['delivery', 'files', 'code', 'column'] as const).every(
    (field) => accept[field] === objection[field],
  );
  return isSame && objection.size <= accept.size;
}

/** Version 0.2.0 judged only new files. What it published counts as accepted, as that version read it. */
function acceptsOf(source: SourceDefinition, last: LastSource | undefined, limits: SourceLimits): readonly Accept[] {
  return last?.record.accepts ?? (last?.index ? objectionsTo(source, last.index, limits).map(toAccept) : []);
}

/** A share is rounded up, so many small deliveries can each pass while the source as a whole is over a limit. */
function objectionsToWhole(
  source: SourceDefinition,
  { files }: JudgedIndex,
  location: string,
  objections: readonly DeliveryObjection[],
  limits: SourceLimits,
): Objection[] {
  const objected = new Set(objections.map(({ delivery }) => delivery));
  const others = inDeliveries(files).flatMap((delivery) => (objected.has(delivery.name) ? [] : delivery.files));
  const found = objectionsToValues(source, others, location, limits);
  if (sumOf(files, keptRowsOf) + removedRowsOf(files) > 0 || source.mayBeEmpty || limits.allowShrink) return found;
  const cause = files.some(({ rejected }) => rejected > 0) ? ' without its rejected rows' : '';
  const finding = `${location} is empty${cause}. If that is right, run with --allow-shrink.`;
  return [...found, { code: 'source-empty', size: 0, finding }];
}

export interface Judgement {
  readonly notices: readonly Notice[];
  readonly accepts: readonly Accept[];
}

export interface JudgeRequest {
  readonly source: SourceDefinition;
  readonly location: string;
  readonly index: JudgedIndex;
  readonly last: LastSource | undefined;
  readonly limits: SourceLimits;
}

export function judgeDeliveries({ source, location, index, last, limits }: JudgeRequest): Judgement {
  const objections = objectionsTo(source, index, limits);
  const remembered = acceptsOf(source, last, limits);
  const named = namedIn(limits.accept, source.name);
  const isAccepted = (objection: DeliveryObjection): boolean =>
    named.includes(objection.delivery) ||
    (objection.code === 'snapshot-shrank' && limits.allowShrink) ||
    remembered.some((accept) => covers(accept, objection));

  const ofDeliveries = objections
    .filter((objection) => !isAccepted(objection))
    .map(({ code, finding, column, delivery }) => {
      const name = `${source.name}:${delivery}`;
      const remedy = `To leave that delivery out, run with --skip ${name}. To publish it as it is, run with --accept ${name}`;
      return sourceNotice(code, source.name, `${finding} ${remedy}`, { delivery, column });
    });
  const ofWhole = objectionsToWhole(source, index, location, objections, limits).map(({ code, finding, column }) =>
    sourceNotice(code, source.name, finding, { column }),
  );
  return { notices: [...ofDeliveries, ...ofWhole], accepts: objections.filter(isAccepted).map(toAccept) };
}
