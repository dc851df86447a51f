// A source with much to read is read in portions. Each leaves a checkpoint, from which a retry of the step goes on.
import { sumOf } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import { readDocument, unlessLost, writeDocument } from '../../lake/releases/documents';
import { layout, runOf } from '../../lake/releases/layout';
import type { SourceFile } from '../../lake/stores/store';
import type { ReadContext } from './read-context';
import type { FileProfile, SourceIndex } from './source-index';

export const PORTION = { files: 2000, bytes: 4 * 1024 ** 3 };

type Context = Pick<ReadContext, 'releases' | 'buildId'>;

/** The profiles of one portion's files. */
export interface Checkpoint extends Pick<SourceIndex, 'rules' | 'layouts'> {
  readonly files: readonly FileProfile[];
}

export function inPortions<Each extends { readonly file: SourceFile }>(files: readonly Each[]): Each[][] {
  const portions: Each[][] = [];
  let bytes = 0;
  for (const each of files) {
    const portion = portions.at(-1);
    const fits = portion !== undefined && portion.length < PORTION.files && bytes + each.file.size <= PORTION.bytes;
    if (fits) portion.push(each);
    else portions.push([each]);
    bytes = (fits ? bytes : 0) + each.file.size;
  }
  return portions;
}

export function writeCheckpoint(
  { releases, buildId }: Context,
  source: string,
  portion: number,
  checkpoint: Checkpoint,
): Promise<void> {
  return writeDocument(releases.store, releases.locate(layout.checkpoint(source, buildId, portion)), checkpoint);
}

/** What earlier attempts of this run read under the same rules. Files that fit one portion leave nothing to look for. */
export async function readCheckpoints(
  { releases, buildId }: Context,
  source: string,
  rules: string,
  toRead: readonly SourceFile[],
): Promise<Checkpoint[]> {
  const run = runOf(buildId);
  const isOnePortion = toRead.length <= PORTION.files && sumOf(toRead, ({ size }) => size) <= PORTION.bytes;
  if (run === undefined || isOnePortion) return [];
  const paths = (await releases.pathsBelow(layout.run(run))).filter((path) =>
    path.startsWith(layout.checkpoints(source, run)),
  );
  const found = await mapInParallel(paths, (path) =>
    unlessLost(readDocument<Checkpoint>(releases.store, releases.locate(path))),
  );
  return found.flatMap((checkpoint) => (checkpoint?.rules === rules ? [checkpoint] : []));
}
