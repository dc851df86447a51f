import { distance } from 'fastest-levenshtein';

/** A name without case, accents or separators: `Data de lançamento` and `data_de_lancamento` fold alike. */
export function foldName(name: string): string {
  return name
    .normalize('NFD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

/** Whether a column is named as an id is, such as `id_cliente` or `order_id`. */
export function isIdName(name: string): boolean {
  return /^(?:id|sk|cod|codigo)(?:_|$)|_(?:id|sk|key)$/.test(name);
}

/** A sentence, with a leading space, that offers the nearest candidate. Empty when none is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const wanted = foldName(name);
  let nearest: string | undefined;
  let nearestDistance = Math.max(2, Math.floor(wanted.length / 2)) + 1;
  for (const candidate of candidates) {
    const gap = distance(wanted, foldName(candidate));
    if (gap < nearestDistance) [nearest, nearestDistance] = [candidate, gap];
  }
  return nearest === undefined ? '' : ` Did you mean "${nearest}"?`;
}

/** A project's code may run in another realm, where `instanceof RegExp` fails. */
export function isPattern(value: unknown): value is RegExp {
  return typeof value === 'object' && Object.prototype.toString.call(value) === '[object RegExp]';
}

export function escapePattern(text: string): string {
  return text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
}

/** Whether a name is another but for case, a slip of one letter, or of two in a long one. */
export function isNearMiss(name: string, known: string): boolean {
  const [given, meant] = [foldName(name), foldName(known)];
  const gap = distance(given, meant);
  const isSwap = gap === 2 && [...given].sort().join() === [...meant].sort().join();
  return gap <= (meant.length >= 7 ? 2 : Number(meant.length > 1)) || isSwap;
}

/** The item that has this very name, or else one whose name folds alike. */
export function findNamed<Item>(
  items: readonly Item[],
  name: string,
  nameOf: (item: Item) => string,
): Item | undefined {
  return items.find((item) => nameOf(item) === name) ?? items.find((item) => foldName(nameOf(item)) === foldName(name));
}
