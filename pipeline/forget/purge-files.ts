// What a forgetting does with each file of the inventory.
import { mapInParallel } from '../../common/parallel';
import { buildFolderOf, type FileKind, isBuildSideFile, isPartFile } from '../../lake/releases/file-kinds';
import type { InventoryEntry } from '../../lake/releases/inventory';
import { BUILD_ID } from '../../lake/releases/layout';
import type { Releases } from '../../lake/releases/releases';
import type { ModelDefinition } from '../../modeling/definitions';
import { formerNamesOf } from '../../modeling/plan';
import type { ReleaseSplit } from './split-releases';

/**
 * - `stays`: it holds no value of a row.
 * - `rewritten`: another part of the purge writes it again.
 * - `unless-used`: it goes, unless a kept release or the pointer's keys use it.
 * - `if-older`: it goes if its run may have read the person.
 * - `if-it-shows-older`: it goes if it has a snapshot of a release that is not kept.
 * - `goes`: it is only of use to a run that is going, or to one that would take over its work.
 */
type PurgeRule = 'stays' | 'rewritten' | 'unless-used' | 'if-older' | 'if-it-shows-older' | 'goes';

const PURGE_RULES: Readonly<Record<FileKind, PurgeRule>> = {
  lock: 'stays',
  'spark-runner': 'stays',
  'replaced-table': 'stays',
  pointer: 'rewritten',
  catalog: 'rewritten',
  'notebook-file': 'rewritten',
  retained: 'rewritten',
  table: 'unless-used',
  intermediate: 'unless-used',
  'key-map': 'unless-used',
  'slice-index': 'unless-used',
  'source-index': 'unless-used',
  converted: 'unless-used',
  rejects: 'unless-used',
  manifest: 'unless-used',
  verification: 'unless-used',
  'run-record': 'if-older',
  report: 'if-older',
  'iceberg-metadata': 'if-it-shows-older',
  lease: 'goes',
  claim: 'goes',
  'run-state': 'goes',
  'spark-mailbox': 'goes',
  'run-draft': 'goes',
  'shared-draft': 'goes',
  progress: 'goes',
};

export interface SortedFiles {
  readonly toDelete: readonly InventoryEntry[];
  /** Refinery did not write them. */
  readonly foreign: readonly InventoryEntry[];
}

/** A partition folder is named after a value, which may be the person's. */
export const withoutPartitionValues = (path: string): string => path.replace(/=[^/]*(?=\/)/g, '=…');

/** Format 1 and killed builds left files that no document records. Only their names show that they are Refinery's. */
function ownership(model: ModelDefinition, entries: readonly InventoryEntry[]): (entry: InventoryEntry) => boolean {
  const isRecorded = ({ reason }: InventoryEntry): boolean =>
    ['release', 'keys', 'unused', 'failed-run', 'recent-run'].includes(reason);
  const topOf = (path: string): string => path.slice(0, path.indexOf('/'));
  const ownTops = new Set([
    ...model.tables.flatMap((table) => [table.name, ...formerNamesOf(table)]),
    ...entries.filter(isRecorded).map(({ path }) => topOf(path)),
  ]);
  const inUse = new Set(entries.filter(isUsed).flatMap(({ path }) => buildFolderOf(path) ?? []));
  return (entry) => {
    const { kind, path } = entry;
    const folder = buildFolderOf(path);
    if (kind === 'other') return false;
    if (folder === undefined || PURGE_RULES[kind] !== 'unless-used' || isRecorded(entry)) return true;
    // A renamed table leaves key maps under a name that nothing records, so below our own folders any name counts.
    const isOwnFolder = !inUse.has(folder) && (path.startsWith('_') || ownTops.has(topOf(path)));
    return isOwnFolder && (isPartFile(path) || isBuildSideFile(path));
  };
}

const isUsed = ({ reason }: InventoryEntry): boolean => reason === 'release' || reason === 'keys';

async function showsOlder(releases: Releases, path: string, kept: readonly string[]): Promise<boolean> {
  const text = (await releases.store.read(releases.locate(path)))?.bytes.toString();
  if (text === undefined) return false;
  try {
    const { refs } = JSON.parse(text) as { refs: object };
    return Object.keys(refs).some((name) => name !== 'main' && !kept.includes(name));
  } catch {
    return true;
  }
}

/** `entries` must be the inventory of a pointer that has only the `kept` releases. */
export async function sortFiles(
  releases: Releases,
  model: ModelDefinition,
  entries: readonly InventoryEntry[],
  { kept, isOlder }: Pick<ReleaseSplit, 'kept' | 'isOlder'>,
): Promise<SortedFiles> {
  const isOwn = ownership(model, entries);
  const own = entries.filter(isOwn);
  const keptIds = kept.map(({ release }) => release);
  const verdicts = await mapInParallel(own, async (entry): Promise<boolean> => {
    switch (PURGE_RULES[entry.kind as FileKind]) {
      case 'stays':
      case 'rewritten':
        return false;
      case 'unless-used':
        return !isUsed(entry);
      case 'if-older':
        return isOlder(entry.path);
      case 'if-it-shows-older':
        return showsOlder(releases, entry.path, keptIds);
      case 'goes':
        return true;
    }
  });
  return { toDelete: own.filter((_, index) => verdicts[index]), foreign: entries.filter((entry) => !isOwn(entry)) };
}

/** Whether a path lies in a partition folder of a build. */
export const isPartitionFolder = (path: string): boolean => BUILD_ID.test(path) && path.includes('=');
