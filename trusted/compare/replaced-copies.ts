// A retained copy stands in for a file that expired. It must not count beside the files that its delivery was rewritten as.
import { groupBy } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { type Delivery, nameOfMoment, UNDATED } from '../files/deliveries';
import { describeFiles } from '../judge/delivered-files';
import type { ReadContext } from '../rows/read-context';
import { identityOf } from '../rows/sketch';
import { type FileProfile, type IndexedFile, type SourceIndex, usableRowsOf } from '../rows/source-index';
import type { ReadSource } from '../rows/stored-source';
import { sourceNotice } from '../source-notice';
import { countSharedRows, type SharedRows } from './shared-rows';

export interface RetainedSource {
  readonly source: ReadSource;
  readonly layouts: SourceIndex['layouts'];
  readonly profiles: readonly FileProfile[];
  /** The delivery of each file. */
  readonly deliveries: readonly Delivery[];
  /** The files of the last release. */
  readonly before: readonly IndexedFile[];
}

export interface Replacement {
  readonly replaced: ReadonlySet<FileProfile>;
  readonly notices: readonly Notice[];
}

/** `hasJustLeft`: the file was still in Trusted at the last release. `hasNewFiles`: its delivery has gained files since. */
function isReplaced({ rows, distinct, shared }: SharedRows, hasJustLeft: boolean, hasNewFiles: boolean): boolean {
  const areRowsDistinct = distinct >= 0.9 * rows;
  if (!hasNewFiles) return shared === rows;
  // Some rows may have been corrected on the way.
  return 2 * shared >= distinct && (hasJustLeft || areRowsDistinct);
}

export async function findReplacedCopies(context: ReadContext, retained: RetainedSource): Promise<Replacement> {
  const { source, layouts, profiles, deliveries, before } = retained;
  const earlier = new Map(before.map(({ file }) => [file.path, file]));
  const hasJustLeft = ({ file }: FileProfile): boolean => earlier.get(file.path)?.location !== file.location;
  const dated = profiles
    .map((profile, index) => ({ profile, at: deliveries[index]?.at ?? UNDATED }))
    .filter(({ profile, at }) => at !== UNDATED && usableRowsOf(profile) > 0);
  const replaced = new Set<FileProfile>();
  const notices: Notice[] = [];

  for (const delivery of groupBy(dated, ({ at }) => at)) {
    const files = delivery.map(({ profile }) => profile);
    const inTrusted = files.filter(({ file }) => !file.isRetained);
    const newFiles = inTrusted.filter(({ file }) => !earlier.has(file.path));
    const hasNewFiles = newFiles.length > 0;
    const copies = files.filter((profile) => profile.file.isRetained && (hasNewFiles || hasJustLeft(profile)));
    const successors = hasNewFiles ? newFiles : inTrusted;
    if (copies.length === 0 || successors.length === 0) continue;

    const counts = await countSharedRows(context, {
      source,
      layouts,
      files: [...copies, ...successors].map((profile) => ({ profile, rank: UNDATED, isNew: !profile.file.isRetained })),
      columns: hasNewFiles ? identityOf(source) : Object.keys(source.columns),
    });
    // The files of one rewrite go together, since a small one may consist of nothing but corrected rows.
    const together = copies.flatMap((copy, index) => (hasJustLeft(copy) ? [counts[index] as SharedRows] : []));
    const total = together.reduce(
      (sum, each) => ({
        ...sum,
        rows: sum.rows + each.rows,
        distinct: sum.distinct + each.distinct,
        shared: sum.shared + each.shared,
      }),
      { rows: 0, distinct: 0, shared: 0, other: undefined },
    );
    for (const [index, copy] of copies.entries()) {
      const isOfRewrite = hasNewFiles && hasJustLeft(copy) && isReplaced(total, true, true);
      if (isOfRewrite || isReplaced(counts[index] as SharedRows, hasJustLeft(copy), hasNewFiles)) replaced.add(copy);
    }

    const doubtful = copies.filter((copy) => hasNewFiles && hasJustLeft(copy) && !replaced.has(copy));
    if (doubtful.length === 0) continue;
    const finding = `${describeFiles(newFiles)} came as older files of that delivery left Trusted, and has other rows than they had. Their retained copies count beside it. If it replaces them, delete ${describeFiles(doubtful)}`;
    notices.push(
      sourceNotice('delivery-maybe-rewritten', source.name, finding, {
        delivery: nameOfMoment(delivery[0]?.at ?? UNDATED),
      }),
    );
  }
  return { replaced, notices };
}
