import type { FileSet } from '../files/data-file';
import { buildFolderOf, isBuildSideFile, isPartFile } from './file-kinds';
import type { Manifest, Pointer, TableStorage } from './manifest';

type Folder = Pick<FileSet, 'path' | 'dataFiles'>;

/** The files that some documents record as Refinery's. It tells them from what a user has put among them. */
export class RecordedFiles {
  private readonly paths: Set<string>;
  /** For each folder of a build, whether its data files are recorded by name. */
  private readonly folders = new Map<string, boolean>();

  /** `singlePaths` are files that are recorded without their folders. */
  constructor(
    private readonly sets: readonly Folder[],
    private readonly singlePaths: readonly string[] = [],
  ) {
    this.paths = new Set([...singlePaths, ...sets.flatMap(({ dataFiles = [] }) => dataFiles.map(({ path }) => path))]);
    for (const { path, dataFiles } of sets) {
      const folder = buildFolderOf(path);
      if (folder !== undefined) this.folders.set(folder, dataFiles !== undefined || this.folders.get(folder) === true);
    }
  }

  static union(all: readonly RecordedFiles[]): RecordedFiles {
    return new RecordedFiles(
      all.flatMap(({ sets }) => sets),
      all.flatMap(({ singlePaths }) => singlePaths),
    );
  }

  has(path: string): boolean {
    if (this.paths.has(path)) return true;
    const hasNamedFiles = this.folders.get(buildFolderOf(path) ?? '');
    if (hasNamedFiles === undefined) return false;
    return isBuildSideFile(path) || (!hasNamedFiles && isPartFile(path));
  }

  /** Whether the path lies in a folder that is recorded as a whole. */
  hasFolderOf(path: string): boolean {
    return this.folders.has(buildFolderOf(path) ?? '');
  }

  /** The folders of all builds that hold any of the files. */
  allFolders(): string[] {
    return [...new Set([...this.folders.keys(), ...[...this.paths].flatMap((path) => buildFolderOf(path) ?? [])])];
  }
}

type Stored = Pick<Manifest, 'sources'> & { readonly tables: Readonly<Record<string, TableStorage>> };

export function filesOfRelease(manifest: Stored | undefined): RecordedFiles {
  const tables = Object.values(manifest?.tables ?? {});
  const sources = Object.values(manifest?.sources ?? {});
  return new RecordedFiles(
    [
      ...tables,
      ...tables.flatMap(({ slicesPath }) => (slicesPath === undefined ? [] : { path: slicesPath })),
      ...sources.map(({ path }) => ({ path })),
      ...sources.flatMap(({ basePath }) => (basePath === undefined ? [] : { path: basePath })),
      ...sources.flatMap(({ rejects }) => rejects ?? []),
    ],
    sources
      .flatMap(({ convertedFiles = [], versions = [] }) => [
        ...convertedFiles,
        ...versions.flatMap(({ files }) => files),
      ])
      .map(({ path }) => path),
  );
}

export function filesOfKeys({ keys }: Pick<Pointer, 'keys'>): RecordedFiles {
  return new RecordedFiles(
    Object.values(keys).flatMap((stored): readonly Folder[] => ('maps' in stored ? stored.maps : [stored])),
  );
}
