import pLimit from 'p-limit';

const REQUESTS_AT_ONCE = 16;

/** Maps items to results with a bounded number under way. */
export function mapInParallel<Item, Result>(
  items: readonly Item[],
  work: (item: Item, index: number) => Promise<Result>,
  atOnce: number = REQUESTS_AT_ONCE,
): Promise<Result[]> {
  const limit = pLimit(atOnce);
  let failure: { readonly error: unknown } | undefined;
  const guarded = async (item: Item, index: number): Promise<Result> => {
    if (failure) throw failure.error;
    return work(item, index).catch((error: unknown) => {
      failure ??= { error };
      throw error;
    });
  };
  return Promise.all(items.map((item, index) => limit(guarded, item, index)));
}
