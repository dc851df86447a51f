import { distance } from 'fastest-levenshtein';

/** A name without case, accents or separators: `Data de lançamento` and `data_de_lancamento` fold alike. */
export function foldName(name: string): string {
  return name
    .normalize('NFD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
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
