import { RefineryError } from '../../common/errors';
import { didYouMean } from '../../common/names';
import type { RunResult } from '../../workflows/contract';
import { joinLocation, relativeLocation } from '../stores/locations';
import type { Store } from '../stores/store';
import type { StoredPointer } from './document-schemas';
import { decodeDocument, encodeDocument, LostDocument, requireDocument, unlessLost, writeDocument } from './documents';
import { type FileKind, fileKindOf } from './file-kinds';
import { layout, LEASE_FILE, runOf } from './layout';
import { type Manifest, type Pointer, publishedRecords } from './manifest';

const MAX_WRITE_TRIES = 20;
const NOTHING_PUBLISHED: Pointer = { release: null, sequence: 0, history: [], before: {}, keys: {} };

/** A release, then the one that readers saw before it, and so on. */
export function lineage({ before = {} }: Partial<Pick<Pointer, 'before'>>, release: string | null): string[] {
  const chain: string[] = [];
  for (let next = release ?? undefined; next !== undefined && !chain.includes(next); next = before[next])
    chain.push(next);
  return chain;
}

function keepOnly(pointer: Pointer, isKept: (release: string) => boolean): Pointer {
  const history = pointer.history.filter(isKept);
  const links = history.flatMap((release) => {
    const earlier = lineage(pointer, release)
      .slice(1)
      .find((other) => history.includes(other));
    return earlier === undefined ? [] : [[release, earlier] as const];
  });
  return { ...pointer, history, before: Object.fromEntries(links) };
}

/** The releases of one model. Every change is one conditional write of the pointer, and safe to repeat. */
export class Releases {
  readonly root: string;

  constructor(
    readonly store: Store,
    readonly refined: string,
    readonly model: string,
  ) {
    this.root = joinLocation(refined, model);
  }

  locate(path: string): string {
    return joinLocation(this.root, path);
  }

  /** The row count and location of each published table. An Iceberg table's location is that of its metadata. */
  tablesOf(manifest: Manifest | undefined, metadata: Readonly<Record<string, string>> = {}): RunResult['tables'] {
    return Object.fromEntries(
      publishedRecords(manifest).map(([name, { rows, path, iceberg }]) => [
        name,
        iceberg
          ? { rows, location: metadata[name] ?? this.locate(layout.icebergMetadata(name)), metadata: metadata[name] }
          : { rows, location: this.locate(path) },
      ]),
    );
  }

  async pointer(): Promise<Pointer> {
    return (await this.readPointer()).pointer;
  }

  /** The pointer, after making sure that it is not an older one, put back from a backup. */
  async checkedPointer(): Promise<Pointer> {
    const verified = await this.storedReleases('verification');
    const pointer = await this.pointer();
    for (const release of verified.filter((each) => !pointer.history.includes(each))) {
      if (((await this.manifestIfWhole(release))?.sequence ?? 0) > pointer.sequence)
        throw this.lostPointer(`is older than release ${release}`);
    }
    return pointer;
  }

  /** The releases, kept or not, that have a file of one of these kinds. */
  async storedReleases(...kinds: readonly Extract<FileKind, 'manifest' | 'verification'>[]): Promise<string[]> {
    const paths = await this.pathsBelow(layout.releases);
    const wanted = paths.filter((path) => kinds.some((kind) => kind === fileKindOf(path)));
    return [...new Set(wanted.flatMap((path) => runOf(path) ?? []))];
  }

  /** The stored files below a folder of the model, as paths. */
  async pathsBelow(folder?: string): Promise<string[]> {
    const files = await this.store.list(folder === undefined ? this.root : this.locate(folder));
    return files.map((file) => relativeLocation(this.root, file.location));
  }

  manifest(release: string): Promise<Manifest> {
    return requireDocument<Manifest>(this.store, this.locate(layout.manifest(release))).catch((error: unknown) => {
      if (!(error instanceof LostDocument)) throw error;
      throw new LostDocument(`${error.message} Or name another release, from: refinery releases ${this.model}`);
    });
  }

  async manifestIfAny(release: string | null): Promise<Manifest | undefined> {
    return release === null ? undefined : this.manifest(release);
  }

  /** Undefined also for a manifest that is lost. */
  manifestIfWhole(release: string | null): Promise<Manifest | undefined> {
    return unlessLost(this.manifestIfAny(release));
  }

  /** The manifest to compare a build with: the current one or, where that is lost, the nearest before it. */
  async baseline(pointer: Pointer): Promise<Manifest | undefined> {
    for (const release of lineage(pointer, pointer.release)) {
      const manifest = await this.manifestIfWhole(release);
      if (manifest) return manifest;
    }
    return undefined;
  }

  /** For each of these releases, the one that was current when it was published. */
  async linksAmong(history: readonly string[]): Promise<Pointer['before']> {
    const manifests = await Promise.all(history.map((release) => this.manifestIfWhole(release)));
    return Object.fromEntries(
      manifests.flatMap((manifest) =>
        manifest?.previous && history.includes(manifest.previous) ? [[manifest.release, manifest.previous]] : [],
      ),
    );
  }

  /** The manifest of a kept release, by default the current one. */
  async find(release?: string): Promise<Manifest> {
    return this.manifest(this.chooseKept(await this.checkedPointer(), release));
  }

  chooseKept({ release: current, history }: Pointer, release: string | undefined): string {
    const wanted = release ?? current;
    if (wanted === null) {
      throw new RefineryError(
        'input',
        `No release of ${this.model} is published in ${this.root}. Build one with: refinery run ${this.model}`,
      );
    }
    if (history.includes(wanted)) return wanted;
    throw new RefineryError(
      'configuration',
      `${this.model} has no release "${wanted}".${didYouMean(wanted, history)} List them with: refinery releases ${this.model}`,
    );
  }

  /** The release that readers saw before this one. One that was rolled back is passed over. */
  keptBefore(pointer: Pointer, release: string): string {
    const before = pointer.before[release];
    if (before !== undefined) return before;
    throw new RefineryError(
      'input',
      `${this.model} keeps no release older than ${release} that readers saw before it. List them with: refinery releases ${this.model}`,
    );
  }

  /** Makes a release current, unless anything was committed since `sequence`. */
  async commit(manifest: Manifest, keys: Pointer['keys'], sequence: number): Promise<void> {
    const { release } = manifest;
    const found = await this.readPointer();
    if (found.pointer.history.includes(release)) return;
    if (found.pointer.sequence !== sequence) throw this.conflict();
    // The pointer comes first, so that a manifest without one always means that it was lost.
    if (found.etag === undefined) await this.replacePointer(NOTHING_PUBLISHED, undefined);
    await writeDocument(this.store, this.locate(layout.manifest(release)), manifest);
    await this.update((pointer) => {
      if (pointer.history.includes(release)) return undefined;
      if (pointer.sequence !== sequence) throw this.conflict();
      return {
        release,
        sequence: sequence + 1,
        history: [...pointer.history, release],
        before: { ...pointer.before, ...(pointer.release !== null && { [release]: pointer.release }) },
        keys,
      };
    });
  }

  /** Makes a kept release current again, unless anything was committed since `sequence`. */
  async rollBack(release: string, sequence: number): Promise<void> {
    await this.update((pointer) => {
      if (pointer.release === release) return undefined;
      if (pointer.sequence !== sequence) throw this.conflict();
      const isStepBack = pointer.release === null || lineage(pointer, pointer.release).includes(release);
      const before = isStepBack ? pointer.before : { ...pointer.before, [release]: pointer.release ?? '' };
      return { ...pointer, release: this.chooseKept(pointer, release), sequence: sequence + 1, before };
    });
  }

  /**
   * Undoes the switch from `base` to `release`, unless another run has moved on since. If the switch has not happened
   * yet, a late attempt can no longer make it. A release to `forget` also leaves the history.
   */
  async restore(base: Pick<Pointer, 'release' | 'sequence'>, release: string, forget: boolean): Promise<void> {
    await this.update((pointer) => {
      const switched = pointer.release === release && pointer.sequence === base.sequence + 1;
      if (!switched && pointer.sequence !== base.sequence) return undefined;
      const remaining = keepOnly(pointer, (kept) => !forget || kept !== release);
      return { ...remaining, release: base.release, sequence: pointer.sequence + 1 };
    });
  }

  /** Forgets all but the newest `keep` releases, the current one, the one before it and those `inUse`. Deletes no file. */
  trim(keep: number, inUse: readonly (string | null)[]): Promise<Pointer> {
    return this.update((pointer) => {
      const shown = lineage(pointer, pointer.release).slice(0, Math.min(keep, 2));
      const kept = new Set([...pointer.history.slice(-keep), ...shown, ...inUse]);
      const trimmed = keepOnly(pointer, (release) => kept.has(release));
      return trimmed.history.length < pointer.history.length ? trimmed : undefined;
    });
  }

  /**
   * Forgets all but the `kept` releases, and replaces these ledgers. Deletes no file. Undefined if anything was
   * committed since `sequence`. No run that started before can commit afterwards.
   */
  async purge(kept: readonly string[], keys: Pointer['keys'], sequence: number): Promise<Pointer | undefined> {
    const { pointer, etag } = await this.readPointer();
    if (pointer.sequence !== sequence) return undefined;
    const remaining = keepOnly(pointer, (release) => kept.includes(release));
    const next = { ...remaining, sequence: sequence + 1, keys: { ...pointer.keys, ...keys } };
    return (await this.replacePointer(next, etag)) ? next : undefined;
  }

  /** Writes the pointer if it is still at `etag` or, given none, does not exist. */
  replacePointer(pointer: Pointer, etag: string | undefined): Promise<boolean> {
    return this.store.replace(this.locate(layout.pointer), encodeDocument(pointer), etag);
  }

  conflict(): RefineryError {
    return new RefineryError('conflict', `Another run changed the current release of ${this.model} first. Run again.`);
  }

  private lostPointer(fault: string): LostDocument {
    return new LostDocument(
      `${this.locate(layout.pointer)} ${fault}. Going on could lose releases and keys, so nothing was changed. Rebuild it from what is stored with: refinery repair ${this.model}`,
    );
  }

  /** Key maps prove it too, unless their run still has its lease: that is a first build that is going, or was killed. */
  private async hasPublished(): Promise<boolean> {
    if ((await this.storedReleases('manifest', 'verification')).length > 0) return true;
    const writers = new Set((await this.pathsBelow(layout.keys)).flatMap((path) => runOf(path) ?? []));
    if (writers.size === 0) return false;
    const leases = await this.pathsBelow(layout.runs);
    return [...writers].some((run) => !leases.includes(`${layout.run(run)}/${LEASE_FILE}`));
  }

  private async readPointer(): Promise<{ pointer: Pointer; etag?: string }> {
    const location = this.locate(layout.pointer);
    let stored = await this.store.read(location);
    if (!stored && !(await this.hasPublished())) return { pointer: NOTHING_PUBLISHED };
    // The first commit may have come in between.
    stored ??= await this.store.read(location);
    if (!stored) throw this.lostPointer('is missing, though this model was published here');
    let pointer: StoredPointer;
    try {
      pointer = decodeDocument(location, stored);
    } catch (error) {
      throw error instanceof LostDocument ? this.lostPointer('is damaged') : error;
    }
    const before = pointer.before ?? (await this.linksAmong(pointer.history));
    return { pointer: { ...pointer, before }, etag: stored.etag };
  }

  /** After a lost race, `change` sees the new pointer. That also covers a write whose response was lost. */
  private async update(change: (pointer: Pointer) => Pointer | undefined): Promise<Pointer> {
    for (let tries = 0; tries < MAX_WRITE_TRIES; tries++) {
      const { pointer, etag } = await this.readPointer();
      const next = change(pointer);
      if (!next) return pointer;
      if (await this.replacePointer(next, etag)) return next;
    }
    throw new Error(`${this.locate(layout.pointer)} refused ${MAX_WRITE_TRIES} conditional writes in a row.`);
  }
}
