import { createHash } from 'node:crypto';

/** Random draws that depend on the seed alone. */
export function diceOf(seed) {
  let draws = 0;
  const hex = (length) => createHash('sha256').update(`${seed}/${draws++}`).digest('hex').slice(0, length);
  const between = (low, high) => low + (parseInt(hex(8), 16) % (high - low + 1));
  return {
    between,
    chance: (percent) => between(1, 100) <= percent,
    pick: (list) => list[between(0, list.length - 1)],
    shuffle: (list) =>
      list
        .map((item) => ({ item, rank: between(0, 1e9) }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
    uuid: () => [8, 4, 4, 4, 12].map(hex).join('-'),
  };
}
