import { RefineryError } from '../modeling/errors';
import { didYouMean } from '../modeling/names';
import { decodeDocument, encodeDocument, requireDocument, writeDocument } from './documents';
import { layout } from './layout';
import { joinLocation } from './locations';
import { type KeyMapRecord, type Manifest, type Pointer, publishedRecords } from './manifest';
import type { Store } from './store';

const MOST_RACES = 20;
const NOTHING_PUBLISHED: Pointer = { release: null, sequence: 0, history: [], keys: {} };

/** The releases of one model. Every change is one conditional write of the pointer, and safe to repeat. */
export class Releases {
  readonly root: string;

  constructor(
    readonly store: Store,
    refined: string,
    readonly model: string,
  ) {
    this.root = joinLocation(refined, model);
  }

  locate(path: string): string {
    return joinLocation(this.root, path);
  }

  /** The row count and the location of each table that a release publishes. */
  tablesOf(manifest: Manifest | undefined): Record<string, { readonly rows: number; readonly location: string }> {
    return Object.fromEntries(
      publishedRecords(manifest).map(([name, { rows, path }]) => [name, { rows, location: this.locate(path) }]),
    );
  }

  async pointer(): Promise<Pointer> {
    return (await this.readPointer()).pointer;
  }

  manifest(release: string): Promise<Manifest> {
    return requireDocument<Manifest>(this.store, this.locate(layout.manifest(release)));
  }

  async manifestIfAny(release: string | null): Promise<Manifest | undefined> {
    return release === null ? undefined : this.manifest(release);
  }

  /** The manifest of a kept release, by default the current one. */
  async find(release?: string): Promise<Manifest> {
    return this.manifest(this.chooseKept(await this.pointer(), release));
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

  keptBefore({ history }: Pointer, release: string): string {
    const before = history[history.indexOf(release) - 1];
    if (before !== undefined) return before;
    throw new RefineryError(
      'input',
      `${this.model} keeps no release older than ${release}. List them with: refinery releases ${this.model}`,
    );
  }

  /** Makes a release current, unless anything was committed since `sequence`. */
  async commit(manifest: Manifest, keys: Readonly<Record<string, KeyMapRecord>>, sequence: number): Promise<void> {
    const { release } = manifest;
    if ((await this.pointer()).history.includes(release)) return;
    await writeDocument(this.store, this.locate(layout.manifest(release)), manifest);
    await this.update((pointer) => {
      if (pointer.history.includes(release)) return undefined;
      if (pointer.sequence !== sequence) throw this.conflict();
      return {
        release,
        sequence: sequence + 1,
        history: [...pointer.history, release],
        keys: { ...pointer.keys, ...keys },
      };
    });
  }

  /** Makes a kept release current again, unless anything was committed since `sequence`. */
  async rollBack(release: string, sequence: number): Promise<void> {
    await this.update((pointer) => {
      if (pointer.release === release) return undefined;
      if (pointer.sequence !== sequence) throw this.conflict();
      return { ...pointer, release: this.chooseKept(pointer, release), sequence: sequence + 1 };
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
      const history = pointer.history.filter((kept) => !forget || kept !== release);
      return { ...pointer, release: base.release, sequence: pointer.sequence + 1, history };
    });
  }

  /** Forgets all but the newest `keep` releases, the current one and those `inUse`. Deletes no file. */
  trim(keep: number, inUse: readonly (string | null)[]): Promise<Pointer> {
    return this.update((pointer) => {
      const kept = new Set([...pointer.history.slice(-keep), pointer.release, ...inUse]);
      const history = pointer.history.filter((release) => kept.has(release));
      return history.length < pointer.history.length ? { ...pointer, history } : undefined;
    });
  }

  private conflict(): RefineryError {
    return new RefineryError('conflict', `Another run changed the current release of ${this.model} first. Run again.`);
  }

  private async readPointer(): Promise<{ pointer: Pointer; version?: string }> {
    const location = this.locate(layout.pointer);
    const stored = await this.store.read(location);
    return stored
      ? { pointer: decodeDocument(location, stored), version: stored.version }
      : { pointer: NOTHING_PUBLISHED };
  }

  /** After a lost race, `change` sees the new pointer. That also covers a write whose response was lost. */
  private async update(change: (pointer: Pointer) => Pointer | undefined): Promise<Pointer> {
    for (let tries = 0; tries < MOST_RACES; tries++) {
      const { pointer, version } = await this.readPointer();
      const next = change(pointer);
      if (!next) return pointer;
      if (await this.store.replace(this.locate(layout.pointer), encodeDocument(next), version)) return next;
    }
    throw new Error(`${this.locate(layout.pointer)} refused ${MOST_RACES} conditional writes in a row.`);
  }
}
