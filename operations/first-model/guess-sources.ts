import { messageOf, RefineryError } from '../../common/errors';
import { escapePattern } from '../../common/names';
import { totalBytes } from '../../lake/parquet/written-table';
import { Releases } from '../../lake/releases/releases';
import { findEnclosingTable, mayBeTableData } from '../../lake/stores/enclosing-table';
import { canonical, joinLocation, lastSegment, relativeLocation } from '../../lake/stores/locations';
import { isSideFile, type SourceFile, type Store } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import { listSource } from '../../trusted/files/source-files';
import { exceedsShare } from '../../trusted/judge/limits';
import type { LakeAccess } from '../lake-access';
import { type FeedEvents, findHeaderlessFeed, findNamedFeed } from './feed-events';
import { findColumns, plainName } from './find-columns';
import { findTotals, type TotalRows, withoutTotals } from './find-totals';
import { guessFeed } from './guess-feed';
import { DELIVERY, type KeyGuess, KeyGuesser } from './guess-key';
import { guessTypes, proveTypes } from './guess-types';
import type { GuessedSource } from './guessed-source';
import { type Trial, tryReading } from './trial';

const DATA_FILE = /\.(?:parquet|[ctp]sv|json|jsonl|ndjson)(?:\.gz)?$/i;
const UNREADABLE_FILE = /\.(?:xls[xmb]?|ods|zip|7z|rar|tar|tgz|gz|bz2|xz|zst|avro|orc|xml|txt|dat)$/i;
const ICEBERG_METADATA = /\/metadata\/[^/]+\.metadata\.json(?:\.gz)?$/;
const TABLE_METADATA = /^(?:_delta_log\/|\.hoodie\/|metadata\/[^/]+\.metadata\.json(?:\.gz)?$)/;
/** Of a larger source, only the last files are read. */
const MOST_BYTES = 512 * 1024 * 1024;

/** Whether a location is a table, or a part of one. Its folders and files are then no sources of their own. */
async function isOneTable(store: Store, location: string, paths: readonly string[]): Promise<boolean> {
  if (ICEBERG_METADATA.test(location) || paths.some((path) => TABLE_METADATA.test(path))) return true;
  const isAllData = paths.every((path) => isSideFile(path) || mayBeTableData(path));
  return isAllData && (await findEnclosingTable(store, canonical(location))) !== undefined;
}

/** Each folder and each data file directly in a location, by the name of its source, and the files of other formats. */
async function placesIn(
  { releases }: LakeAccess,
  trusted: string,
): Promise<{ places: Map<string, string>; unreadable: string[] }> {
  const paths = (await releases.store.list(trusted)).map(({ location }) => relativeLocation(trusted, location));
  if (await isOneTable(releases.store, trusted, paths)) {
    const folder = trusted.replace(/\/metadata\/[^/]+\.json(?:\.gz)?$/, '');
    return { places: new Map([[plainName(lastSegment(folder), 'fonte'), trusted]]), unreadable: [] };
  }
  const entries = paths
    .filter((path) => !isSideFile(path) && (path.includes('/') || DATA_FILE.test(path)))
    .map((path) => path.split('/')[0] ?? '');
  const partition = entries.find((entry) => entry.includes('='));
  if (partition !== undefined)
    throw new RefineryError(
      'input',
      `${trusted} looks like one source, with the folder ${partition}. Name the folder above it.`,
    );
  const places = new Map<string, string>();
  for (const entry of new Set(entries)) {
    let name = plainName(entry.replace(DATA_FILE, ''), 'fonte');
    while (places.has(name)) name = `${name}_${places.size + 1}`;
    places.set(name, joinLocation(trusted, entry));
  }
  const unreadable = paths.filter(
    (path) => !isSideFile(path) && !path.includes('/') && !DATA_FILE.test(path) && UNREADABLE_FILE.test(path),
  );
  return { places, unreadable: unreadable.map((path) => joinLocation(trusted, path)) };
}

function lastFiles(files: readonly SourceFile[]): SourceFile[] {
  let bytes = 0;
  return files.toReversed().filter(({ size }, index) => (bytes += size) <= MOST_BYTES || index < 2);
}

/** A source would lose, and warn of, each total that leaves its key empty. The table's grain still holds. */
function besideTotals(guess: KeyGuess, { blank }: TotalRows): KeyGuess {
  if (guess.arrives || !guess.key?.some((name) => blank.includes(name))) return guess;
  const { key, ...keyless } = guess;
  return {
    ...keyless,
    keyReason: `none, since the total has no ${key.join(' and ')}.`,
    deliveryReason: 'each file adds its rows.',
  };
}

async function guessSource(lake: LakeAccess, name: string, location: string): Promise<GuessedSource> {
  const { files, snapshot } = await listSource(lake, location, { name, columns: {} });
  const some = snapshot || totalBytes(files) <= MOST_BYTES ? files : lastFiles(files);
  const chosen =
    some.length < files.length
      ? new RegExp(`^(?:${some.map(({ path }) => escapePattern(path)).join('|')})$`)
      : undefined;
  const partly = chosen ? [`Only the last ${some.length} of its ${files.length} files were read.`] : [];
  const readChosen = (source: SourceDefinition): Promise<Trial> =>
    tryReading(lake, { ...source, files: chosen }, location);
  const asFeed = async (events: FeedEvents, more: readonly string[]): Promise<GuessedSource> => {
    const feed = await guessFeed(name, events, readChosen);
    return { ...feed, location, notes: [...partly, ...more, ...feed.notes] };
  };
  const headerless = await findHeaderlessFeed(lake, some);
  if (headerless) return asFeed(headerless, []);

  const found = await findColumns(lake, files, snapshot);
  const { columns, untyped, inFolders, rowsAt, notes } = found;
  if (Object.keys(columns).length === 0) throw new RefineryError('input', 'no columns were found in its files.');
  const events = await findNamedFeed(found, (source) => readChosen({ name, ...source }));
  if (events) return asFeed(events, notes);

  const dated = (source: SourceDefinition): SourceDefinition => ({
    ...source,
    columns: { ...source.columns, [DELIVERY]: { type: 'timestamp', from: 'deliveredAt' } },
  });
  const read = (source: SourceDefinition): Promise<Trial> => readChosen(dated(source));

  const asStored = { name, ...(rowsAt !== undefined && { rowsAt }), columns };
  const { guesses = new Map(), notes: unread = [] } =
    untyped.length > 0 ? await guessTypes(await read(asStored), untyped) : {};
  const { source, trial, notes: doubts } = await proveTypes(asStored, guesses, read);
  const { rows, faults } = trial.record;
  if (rows.kept === 0) throw new RefineryError('input', 'it has no rows that can be read.');
  if (exceedsShare(rows.rejected, rows.read, lake.settings.maxRejected))
    throw new RefineryError(
      'input',
      `${rows.rejected} of its ${rows.read} rows do not fit its first line. Declare it by hand.`,
    );
  const spoilt = faults.filter(
    ({ count, isRounded }) => !isRounded && exceedsShare(count, rows.read, lake.settings.maxBadValues),
  );
  const usable = {
    ...source,
    columns: Object.fromEntries(
      Object.entries(source.columns).filter(([column]) => !spoilt.some((fault) => fault.column === column)),
    ),
  };
  const { totals, notes: ofTotals } =
    untyped.length > 0 ? await findTotals(trial, usable, inFolders, some.length) : { notes: [] };
  const guessed = await new KeyGuesser(totals ? withoutTotals(trial, totals) : trial, dated(usable), inFolders).guess();
  const guess = totals ? besideTotals(guessed, totals) : guessed;
  const order = typeof guess.arrives === 'object' ? guess.arrives.changes.order : [];
  return {
    source: [...(guess.grain ?? []), ...order].includes(DELIVERY) ? dated(usable) : usable,
    totals,
    location,
    guess,
    rows: rows.read,
    notes: [
      ...partly,
      ...(rows.rejected > 0 ? [`A run will reject ${rows.rejected} of its ${rows.read} rows.`] : []),
      ...notes,
      ...unread,
      ...doubts,
      ...ofTotals,
      ...spoilt.map(
        ({ column, count, reason }) => `The column ${column} is left out: ${count} values are bad (${reason}).`,
      ),
    ],
  };
}

/** Looks at the files of a Trusted location. `skipped` says which were of no use, and why. */
export async function guessSources(
  opened: LakeAccess,
  trusted: string,
): Promise<{ sources: GuessedSource[]; skipped: string[] }> {
  const lake = { ...opened, releases: new Releases(opened.releases.store, opened.scratch.newPath(), 'trial') };
  const { places, unreadable } = await placesIn(lake, trusted);
  const sources: GuessedSource[] = [];
  const skipped = unreadable.map((file) => `${file} is left out: save or unpack it as a .csv, .json or .parquet file.`);
  for (const [name, location] of places) {
    try {
      sources.push(await guessSource(lake, name, location));
    } catch (error) {
      if (!(error instanceof RefineryError) || lake.signal.aborted) throw error;
      skipped.push(
        `${location} is left out: ${messageOf(error).replace(/^Trusted data for trial is not valid:\s+- source \w+: /, '')}`,
      );
    }
  }
  if (sources.length > 0) return { sources, skipped };
  throw new RefineryError(
    'input',
    [
      `No source was found in ${trusted}. It needs a folder, or a file of Parquet, CSV or JSON, for each.`,
      ...skipped,
    ].join('\n'),
  );
}
