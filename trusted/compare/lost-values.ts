// Values and rows of the incoming files that were rejected, set to null or rounded.
import { counted } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { suchAs } from '../../lake/releases/source-summary';
import { describeFiles } from '../judge/delivered-files';
import type { IndexedFile } from '../rows/source-index';
import { type SourceCode, sourceNotice } from '../source-notice';
import type { Comparison } from './comparison';

/** One kind of loss in one file. It has no column if lines could not be parsed. */
interface Loss {
  readonly file: IndexedFile;
  readonly code: keyof typeof WORDS;
  readonly column: string | undefined;
  readonly count: number;
  readonly example: string;
}

const WORDS = {
  'rows-rejected': {
    noun: 'row',
    outcome: 'rejected',
    remedy: '"refinery rejects" lists them. Mend the file, or the declaration',
  },
  'values-set-to-null': {
    noun: 'bad value',
    outcome: 'set to null',
    remedy: '"refinery rejects" lists them. Mend the file, or the declaration',
  },
  'values-rounded': {
    noun: 'value',
    outcome: 'rounded',
    remedy: 'Declare a type with more places to keep them, or make this notice "info" if they do not matter',
  },
} as const satisfies Partial<Record<SourceCode, object>>;

function lossesOf(file: IndexedFile): Loss[] {
  const ofColumns = file.faults.map((fault): Loss => {
    const code = fault.rejects ? 'rows-rejected' : fault.isRounded ? 'values-rounded' : 'values-set-to-null';
    const example =
      suchAs({ ...fault, of: file.read }) || (fault.rejects ? ', since that column is required and was empty' : '');
    return { file, code, column: fault.column, count: fault.count, example };
  });
  const unparsed = file.rejected - sumOf(ofColumns, ({ code, count }) => (code === 'rows-rejected' ? count : 0));
  if (unparsed <= 0) return ofColumns;
  const example = ', since they cannot be parsed or have another number of fields';
  return [...ofColumns, { file, code: 'rows-rejected', column: undefined, count: unparsed, example }];
}

const kindOf = ({ code, column }: Loss): string => `${code} ${column}`;
const totalOf = (losses: readonly Loss[]): number => sumOf(losses, ({ count }) => count);

/** A delivery that was compacted or written again brings its old losses with it. Those are not new. */
function newLosses(outgoing: readonly IndexedFile[], incoming: readonly IndexedFile[]): Loss[] {
  const known = outgoing.flatMap(lossesOf);
  return groupBy(incoming.flatMap(lossesOf), kindOf).flatMap((losses) => {
    const before = known.filter((loss) => kindOf(loss) === kindOf(losses[0] as Loss));
    const isKnown =
      totalOf(losses) <= totalOf(before) &&
      losses.some((loss) => before.some(({ example }) => example === loss.example));
    return isKnown ? [] : losses;
  });
}

function describeLosses(losses: readonly Loss[]): string {
  const { code, column, example } = losses[0] as Loss;
  return `${column === undefined ? '' : `${column}: `}${counted(totalOf(losses), WORDS[code].noun)} ${WORDS[code].outcome}${example}`;
}

export function lostValueNotices({ source, deliveries }: Comparison): Notice[] {
  const losses = deliveries.flatMap(({ outgoing, incoming }) => newLosses(outgoing, incoming));
  return groupBy(losses, kindOf).map((alike) => {
    const worstFirst = alike.toSorted(
      (first, second) => second.count / second.file.read - first.count / first.file.read,
    );
    const { file, code, column } = worstFirst[0] as Loss;
    const files = describeFiles(worstFirst.map((loss) => loss.file));
    const whole = file.rejected === file.read ? ` No row of ${file.file.path} could be used.` : '';
    const finding = `${describeLosses(worstFirst)}, in ${files}.${whole} ${WORDS[code].remedy}`;
    return sourceNotice(code, source.name, finding, { column, file: file.file.location });
  });
}

/** What the files that an earlier run warned of still lose. */
export function earlierLossNotices({ source, now, incoming }: Comparison): Notice[] {
  const losses = now.filter((file) => !incoming.has(file)).flatMap(lossesOf);
  return groupBy(losses, kindOf).map((alike) => {
    const finding = `${describeLosses(alike)}, in ${counted(alike.length, 'older file')}`;
    return sourceNotice('earlier-losses', source.name, finding, { column: alike[0]?.column });
  });
}
