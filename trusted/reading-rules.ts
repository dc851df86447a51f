// The hashes that say when a source, or one of its files, has to be read again.
import { fingerprint } from '../common/fingerprint';
import { definitionFingerprint } from '../config/definition-fingerprint';
import type { Skip } from '../lake/releases/source-record';
import { asOriginal, type SourceFile } from '../lake/stores/store';
import type { SourceDefinition } from '../modeling/sources';
import { changesOf, keepsLines, type ReadSource } from './rows/stored-source';
import type { ReadOptions } from './values/conventions';

/** Raise this when a change to the reading rules must reach sources whose files have not changed. */
const READING_RULES_VERSION = 3;

/** Any other option counts as changing how a file is read, so a new option is safe without an entry here. */
const NOT_READING_OPTIONS: ReadonlySet<string> = new Set<keyof ReadSource>([
  'name',
  'description',
  'notices',
  'files',
  'mayBeEmpty',
  'marker',
  'retain',
  'freshness',
  // These go in through `columnsFingerprint`.
  'columns',
  'derived',
  'declared',
]);

/** Covers the columns but not their descriptions or marks, which change no row until a source has `forgetting`. */
export function columnsFingerprint(columns: SourceDefinition['columns']): string {
  return definitionFingerprint(
    Object.entries(columns).map(([name, column]) => [
      name,
      { ...column, description: undefined, identifies: undefined, personal: undefined },
    ]),
  );
}

/** Covers all that one file's profile depends on, apart from that file. */
export function readingRulesOf(source: ReadSource, { dateOrder, decimalMark, encoding }: ReadOptions): string {
  const options = Object.entries(source)
    .filter(([option, value]) => value !== undefined && !NOT_READING_OPTIONS.has(option))
    .sort(([first], [second]) => (first < second ? -1 : 1));
  // A derived column that orders changes decides which rows are kept.
  const order = changesOf(source)?.order ?? [];
  const ordering = Object.entries(source.derived).filter(([name]) => order.includes(name));
  return fingerprint(
    READING_RULES_VERSION,
    options,
    columnsFingerprint(source.columns),
    columnsFingerprint(Object.fromEntries(ordering)),
    source.freshness?.column,
    [dateOrder, decimalMark, encoding],
    ...(keepsLines(source) ? ['lines'] : []),
  );
}

/** Covers all that a source's record depends on. */
export function sourceFingerprint(
  source: ReadSource,
  rules: string,
  files: readonly SourceFile[],
  skips: readonly Skip[],
): string {
  const skipped = skips.map(({ name }) => name).sort();
  const hasFreshness = source.freshness !== undefined;
  return fingerprint(
    rules,
    columnsFingerprint(source.declared),
    hasFreshness,
    source.retain,
    files.map(asOriginal),
    skipped,
  );
}
