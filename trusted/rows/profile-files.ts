import { failOnProblems } from '../../common/errors';
import { counted, formatCount } from '../../common/format';
import type { Notice } from '../../common/notices';
import { reportProgress } from '../../common/progress';
import { openFiles } from '../files/open-files';
import type { OpenedFile } from '../files/opened-file';
import { settleConventions } from '../values/conventions';
import type { FileToRead } from './batches';
import { inPortions, writeCheckpoint } from './checkpoints';
import type { ReadContext } from './read-context';
import { FileReader } from './read-files';
import type { OpenedSource } from './opened-source';
import type { FileProfile } from './source-index';

export interface ProfiledFiles {
  /** One for each of the source's files, in their order. */
  readonly profiles: readonly FileProfile[];
  /** By location: the files that this run read. */
  readonly readNow: ReadonlyMap<string, FileToRead>;
  readonly notices: readonly Notice[];
}

/**
 * Reads the new files. A new file can show how to read another's ambiguous values, such as 1.234, so any file that was
 * read the other way is then read again.
 */
export async function profileFiles(
  context: ReadContext,
  { source, rules, files, deliveries, reusable, opened }: OpenedSource,
): Promise<ProfiledFiles> {
  const done = new Set(reusable.files.keys());
  const reader = new FileReader(context, source, ({ location }) => {
    done.add(location);
    reportProgress(`${source.name}: ${formatCount(done.size)} of ${counted(files.length, 'file')} read`);
  });
  const profiles = new Map([...reusable.files].map(([location, { profile }]) => [location, profile]));
  const withExactTime = new Set(files.filter((_, index) => deliveries[index]?.exactlyAt).map((file) => file.location));
  const read = async (
    some: readonly OpenedFile[],
    conventionsOf: (file: OpenedFile) => FileProfile['conventions'] | undefined,
  ): Promise<void> => {
    const toRead = some.map((each) => ({
      ...each,
      conventions: conventionsOf(each) ?? {},
      countsKeys: withExactTime.has(each.file.location),
    }));
    for (const profile of await reader.read(toRead)) profiles.set(profile.file.location, profile);
  };
  const inOrder = (): FileProfile[] => files.map(({ location }) => profiles.get(location) as FileProfile);

  // A new file is most likely written as the last one of its dialect was.
  const lastOfDialect = new Map([...profiles.values()].map(({ dialect, conventions }) => [dialect, conventions]));
  const portions = inPortions(opened);
  for (const [number, portion] of portions.entries()) {
    await read(portion, ({ dialect }) => lastOfDialect.get(dialect));
    if (number === portions.length - 1) break;
    const ofPortion = portion.map(({ file }) => profiles.get(file.location) as FileProfile);
    const layouts = ofPortion.flatMap(({ file, inPlace }) =>
      inPlace ? [[inPlace.layout, (reader.opened.get(file.location) as FileToRead).layout] as const] : [],
    );
    await writeCheckpoint(context, source.name, number, {
      rules,
      layouts: Object.fromEntries(layouts),
      files: ofPortion,
    });
  }

  const { conventions, notices } = settleConventions(source, inOrder(), context.options);
  const settled = new Map(files.map(({ location }, index) => [location, conventions[index] ?? {}]));
  const misread = inOrder()
    .filter((profile) => JSON.stringify(profile.conventions) !== JSON.stringify(settled.get(profile.file.location)))
    .map(({ file }) => file);
  const stillOpen = misread.flatMap(({ location }) => reader.opened.get(location) ?? []);
  const toReopen = misread.filter(({ location }) => !reader.opened.has(location));
  const reopened = await openFiles(context, source, toReopen);
  failOnProblems('input', 'some files cannot be read', reopened.problems);
  await read([...stillOpen, ...reopened.opened], ({ file }) => settled.get(file.location));
  return { profiles: inOrder(), readNow: reader.opened, notices };
}
