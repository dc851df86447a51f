// Whom a source must forget, and what that does to the rows that identify them.
import { RefineryError } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { type ForgottenList, forgottenLocation, hashesOf, readForgotten } from '../../lake/releases/forgotten';
import type { Releases } from '../../lake/releases/releases';
import type { ForgottenRecord, SourceRecord } from '../../lake/releases/source-record';
import { hasMarks } from '../../modeling/marks';
import type { SourceDefinition } from '../../modeling/sources';
import { sourceNotice } from '../source-notice';
import type { FileProfile } from './source-index';
import type { Forgetting, ReadSource } from './stored-source';

type Records = Readonly<Record<string, SourceRecord>>;

/**
 * A column of converted files, null in most rows. In a blanked row it is a keyed hash of the whole row as it was, so
 * that rows which differed only in what was erased are not taken for duplicates. Models do not see it.
 */
export const ERASED = '_erased';

/** Another model's table loses the forgotten too, whether or not its reader marks it. */
const dependsOnList = (source: SourceDefinition): boolean => hasMarks(source) || source.publishedBy !== undefined;

/** Undefined if the list has nobody whom the source could hold. */
export function forgettingOf(source: SourceDefinition, list: ForgottenList | undefined): Forgetting | undefined {
  const { columns, key = [], publishedBy } = source;
  const names = Object.keys(columns);
  const marked = names.flatMap((name) => columns[name]?.identifies ?? []);
  const subjects = Object.keys(list?.subjects ?? {})
    .filter((subject) => hashesOf(list, subject).length > 0 && (publishedBy !== undefined || marked.includes(subject)))
    .sort();
  if (!list || subjects.length === 0) return undefined;
  const personal = names.filter((name) => columns[name]?.personal && !key.includes(name));
  const identifiers = names.flatMap((column) => {
    const subject = columns[column]?.identifies;
    if (subject === undefined || !subjects.includes(subject)) return [];
    // A customer's row that names who referred them tells of the first customer, and not of the second.
    const isAboutAnother = key.some((name) => columns[name]?.identifies === subject);
    return { column, subject, removesRow: key.includes(column), erases: [column, ...(isAboutAnother ? [] : personal)] };
  });
  const hashes = Object.fromEntries(subjects.map((subject) => [subject, hashesOf(list, subject)]));
  return { key: list.key, hashes, identifiers };
}

/** The source with `ERASED`, if any of its rows can be blanked. */
export function withErasedColumn(source: ReadSource): ReadSource {
  if (!source.forgetting?.identifiers.some(({ removesRow }) => !removesRow)) return source;
  const erased = { [ERASED]: { type: 'bigint' } } as const;
  return { ...source, columns: { ...source.columns, ...erased }, declared: { ...source.declared, ...erased } };
}

export const removedRowsOf = (files: readonly FileProfile[]): number =>
  sumOf(files, ({ forgotten }) => forgotten?.removed ?? 0);

/** All blanked rows, or those in which this column was erased. */
export const blankedRowsOf = (files: readonly FileProfile[], column?: string): number =>
  sumOf(files, ({ forgotten }) => (column === undefined ? forgotten?.blanked : forgotten?.erased[column]) ?? 0);

export function forgottenRecordOf(
  { forgetting }: ReadSource,
  files: readonly FileProfile[],
): ForgottenRecord | undefined {
  if (!forgetting) return undefined;
  return {
    list: Object.fromEntries(Object.entries(forgetting.hashes).map(([subject, { length }]) => [subject, length])),
    digest: fingerprint(forgetting.hashes),
    removed: removedRowsOf(files),
    blanked: blankedRowsOf(files),
    files: files.flatMap(({ file, forgotten }) => {
      const rows = forgotten ? forgotten.removed + forgotten.blanked - (forgotten.cameBlanked ?? 0) : 0;
      return rows > 0 && !file.isRetained ? { location: file.location, rows } : [];
    }),
  };
}

/** A list only grows, so it must start with all that a record applied. */
function hasAllOf(list: ForgottenList | undefined, { list: counts, digest }: ForgottenRecord): boolean {
  const applied = Object.entries(counts).map(([subject, count]) => [subject, hashesOf(list, subject).slice(0, count)]);
  return fingerprint(Object.fromEntries(applied)) === digest;
}

/** The list of the lake, if these sources need it. Throws if it lacks anyone whom the `earlier` records forgot. */
export async function openForgottenList(
  { store, refined, model }: Releases,
  sources: readonly SourceDefinition[],
  earlier: Records = {},
): Promise<ForgottenList | undefined> {
  const applied = Object.values(earlier).flatMap(({ forgotten }) => forgotten ?? []);
  if (applied.length === 0 && !sources.some(dependsOnList)) return undefined;
  const list = await readForgotten(store, refined);
  if (applied.every((record) => hasAllOf(list, record))) return list;
  const fault = list ? `lacks people whom ${model} has forgotten` : `is missing, though ${model} has forgotten people`;
  throw new RefineryError(
    'input',
    `${forgottenLocation(refined)} ${fault}. A run would bring them back from Trusted, so nothing was changed. Restore the newest version of that file from a backup.`,
  );
}

/** Without its mark, a source would read the forgotten from Trusted again. */
export function lostMarkNotices(source: SourceDefinition, earlier: SourceRecord | undefined): Notice[] {
  if (source.publishedBy !== undefined) return [];
  const marked = Object.values(source.columns).map(({ identifies }) => identifies);
  return Object.keys(earlier?.forgotten?.list ?? {})
    .filter((subject) => !marked.includes(subject))
    .map((subject) =>
      sourceNotice(
        'forgotten-may-return',
        source.name,
        `no column has identifies: '${subject}' any more, so those who were forgotten would come back. Put the mark back. If the source no longer holds them, set this notice to info.`,
      ),
    );
}

/** Throws if anyone was forgotten since these records were read. The run then starts over, as after a lost race. */
export async function assertNobodyForgottenSince(
  releases: Releases,
  sources: readonly SourceDefinition[],
  records: Records,
): Promise<void> {
  const list = await openForgottenList(releases, sources, records);
  const isOutdated = (source: SourceDefinition): boolean => {
    const forgetting = forgettingOf(source, list);
    return forgetting !== undefined && fingerprint(forgetting.hashes) !== records[source.name]?.forgotten?.digest;
  };
  if (sources.some(isOutdated))
    throw new RefineryError('conflict', `Someone was forgotten while ${releases.model} was being built. Run again.`);
}

/** Whether a source has lost rows or values to the list since its `earlier` record. */
export function hasJustForgotten(
  { publishedBy }: SourceDefinition,
  record: Pick<SourceRecord, 'forgotten'> | undefined,
  earlier: SourceRecord | undefined,
): boolean {
  const [now, before] = [record?.forgotten, earlier?.forgotten];
  if (!now) return false;
  const hasLostMore = now.removed + now.blanked > (before ? before.removed + before.blanked : 0);
  // Another model has already taken the rows out of its table.
  return now.digest !== before?.digest && (hasLostMore || publishedBy !== undefined);
}
