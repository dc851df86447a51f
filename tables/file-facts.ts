/** Something that was learnt by reading each file, by the file's id. A file never changes, so a fact stays true. */
export type FileFacts<Fact> = Readonly<Record<string, Fact>>;

export interface FactsOfFiles<Fact> {
  /** In the order of the ids. */
  readonly facts: Fact[];
  /** What to store for the next run. Files that are gone are left out. */
  readonly byId: FileFacts<Fact>;
}

/**
 * Gives one fact for each file: the known one, or else one from `scan`.
 *
 * `scan` gets the indexes in `ids` of the files to read, and is not called if there are none. Its map is keyed by those
 * same indexes. A file that it says nothing of has no rows, and gets `ofEmptyFile`.
 */
export async function factsPerFile<Fact>(
  ids: readonly string[],
  known: FileFacts<Fact> | undefined,
  scan: (missingIndexes: readonly number[]) => Promise<ReadonlyMap<number, Fact>>,
  ofEmptyFile: Fact,
): Promise<FactsOfFiles<Fact>> {
  const missingIndexes = ids.flatMap((id, index) => (known?.[id] === undefined ? [index] : []));
  const scanned = missingIndexes.length > 0 ? await scan(missingIndexes) : undefined;
  const entries = ids.map((id, index): [string, Fact] => {
    // Null can be a fact, so `??` will not do.
    const fact = known?.[id] === undefined ? scanned?.get(index) : known[id];
    return [id, fact === undefined ? ofEmptyFile : fact];
  });
  return { facts: entries.map(([, fact]) => fact), byId: Object.fromEntries(entries) };
}

/** The file that a row came from, given the row's `FILE_INDEX` and the `indexes` that were passed to `steps`. */
export function indexOfFile(indexes: readonly number[], fileIndex: unknown): number {
  return indexes[Number(fileIndex)] as number;
}
