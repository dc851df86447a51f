// Fixes the list of files that a run reads of a source.
import { RefineryError } from '../../common/errors';
import type { Notice } from '../../common/notices';
import type { Releases } from '../../lake/releases/releases';
import type { SourceFile } from '../../lake/stores/store';
import type { ReadSource } from '../rows/stored-source';
import { sourceNotice } from '../source-notice';
import type { ReadOptions } from '../values/conventions';
import { completeDeliveries } from './complete-deliveries';
import { expiredFiles } from './retained-files';
import { type ListContext, listSource } from './source-files';
import { overTable } from './table-files';

export interface PinContext extends ListContext {
  readonly options: ReadOptions;
  /** The lake with the retained files, where that is not the one written to. */
  readonly published?: Releases | undefined;
}

export interface PinnedSource {
  /** If the source is a table, this has the table's columns. */
  readonly source: ReadSource;
  /** In the order of their paths. */
  readonly files: readonly SourceFile[];
  readonly notices: readonly Notice[];
}

function noFilesProblem({ name, files }: ReadSource, location: string): string {
  const chosen = files === undefined ? '' : ` that match its "files" (${String(files)})`;
  return `no data files at ${location}${chosen}. Put them there, or name their place with --source ${name}=<location>.`;
}

export async function pinFiles(context: PinContext, source: ReadSource, location: string): Promise<PinnedSource> {
  const { releases, published = releases, options } = context;
  const { files: listed, snapshot } = await listSource(context, location, source);
  // Only now is it known where a catalog table's files are.
  const inside = listed.find((file) => file.location.startsWith(`${releases.root}/`));
  if (inside)
    throw new RefineryError('input', `${inside.location} lies inside Refined. A model cannot read what it publishes.`);
  if (snapshot) {
    const notices = [
      ...snapshot.warnings.map((warning) => sourceNotice('table-snapshot-guessed', source.name, warning)),
      sourceNotice('table-snapshot-read', source.name, snapshot.name),
    ];
    return { source: overTable(source, location, snapshot), files: listed, notices };
  }

  const { files: present, leftOut } = await completeDeliveries(releases.store, source, location, listed, options);
  const retained = source.retain ? await expiredFiles(published, source, present) : [];
  const files = source.retain
    ? [...present, ...retained].sort((first, second) => (first.path < second.path ? -1 : 1))
    : present;
  if (files.length === 0) throw new RefineryError('input', leftOut[0] ?? noFilesProblem(source, location));
  return { source, files, notices: leftOut.map((reason) => sourceNotice('delivery-incomplete', source.name, reason)) };
}
