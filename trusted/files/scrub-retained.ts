// Takes the forgotten people out of every retained copy of a model, also of those that no run reads any more.
import { RefineryError } from '../../common/errors';
import { counted } from '../../common/format';
import { groupBy } from '../../common/groups';
import { layout } from '../../lake/releases/layout';
import { identifierHash, readForgotten } from '../../lake/releases/forgotten';
import { joinLocation, relativeLocation } from '../../lake/stores/locations';
import { isSideFile, type SourceFile } from '../../lake/stores/store';
import type { ModelDefinition } from '../../modeling/definitions';
import { forgettingOf } from '../rows/forgetting';
import { asRead, type ReadSource } from '../rows/stored-source';
import { canonicalIdentifier } from '../values/identifiers';
import { FIRST_DOUBTFUL_SIGN } from '../values/marks';
import { ColumnMatcher } from './match-columns';
import { folderValuesOf } from './opened-file';
import { allCopies, noteScrubbed } from './retained-files';
import { type ScrubContext, searchFile, writeScrubbed } from './scrub-copy';

/** A copy, or a folder of copies, that may still hold a forgotten person. */
export interface BeyondReach {
  /** A forgotten identifier in it is replaced by `…`. */
  readonly location: string;
  readonly reason: string;
}

export interface ScrubResult {
  /** The copies that this call wrote again. */
  readonly rewritten: number;
  /** The drafts of copies that crashed writes had left, and that this call removed. */
  readonly removed: number;
  readonly beyondReach: readonly BeyondReach[];
}

const DRAFT = /(?:^|\/)\.[^/]+\.[\da-f]{8}\.tmp$/;

/** The path with `…` for each folder value, and for a file's name, that is a forgotten identifier. */
function maskedPath(source: ReadSource, path: string, holdsSomeone: boolean): string {
  const matcher = new ColumnMatcher(source);
  const { key = '', hashes = {} } = source.forgetting ?? {};
  const isForgotten = (name: string, value: string | null): boolean => {
    const column = source.columns[name];
    if (column?.identifies === undefined || value === null) return false;
    const identifier = canonicalIdentifier(column, value);
    return identifier !== undefined && hashes[column.identifies]?.includes(identifierHash(key, identifier)) === true;
  };
  const folders = path.split('/');
  const name = folders.pop() ?? '';
  const masked = folders.map((folder) =>
    Object.entries(folderValuesOf(`${folder}/${name}`, matcher)).some(([column, value]) => isForgotten(column, value))
      ? folder.replace(/=.*/s, '=…')
      : folder,
  );
  // Only in a file that had the person's rows is a name such as `7.csv` likely to be theirs.
  const stem = name.replace(/\.\w+(?:\.gz)?$/, '');
  const isTheirs = holdsSomeone && Object.keys(source.columns).some((column) => isForgotten(column, stem));
  return [...masked, isTheirs ? name.replace(stem, '…') : name].join('/');
}

async function scrubCopy(
  context: ScrubContext,
  source: ReadSource,
  copy: SourceFile,
): Promise<{ isRewritten: boolean; reasons: string[] }> {
  const findings = await searchFile(context, source, copy).catch((error: unknown) => {
    if (!(error instanceof RefineryError) || error.kind !== 'input') throw error;
  });
  if (!findings) return { isRewritten: false, reasons: ['it cannot be read as a file of its source'] };
  const { opened, holdsSomeone, takenOut, unparsed } = findings;
  const inFolders = folderValuesOf(copy.path, new ColumnMatcher(source));
  const missing = Object.entries(source.columns).filter(
    ([name, { identifies, mayBeAbsent }]) =>
      identifies !== undefined &&
      opened.hasRows &&
      !opened.layout.fields[name] &&
      !Object.hasOwn(inFolders, name) &&
      (!mayBeAbsent || Object.keys(opened.layout.fields).length === 0),
  );
  const reasons = missing.map(([name]) => `it has no column ${name}, so nothing says whose rows it has`);
  if (!holdsSomeone && unparsed > 0) reasons.push(`${counted(unparsed, 'line')} of it cannot be parsed`);
  if (!holdsSomeone) return { isRewritten: false, reasons };
  // Only a run settles whether 1.234 is a thousand, and a wrong guess would erase someone else.
  const isInDoubt = source.forgetting?.identifiers.some(
    ({ column }) => (takenOut.signs[column] ?? 0) >= FIRST_DOUBTFUL_SIGN,
  );
  if (isInDoubt) return { isRewritten: false, reasons: ['its identifiers can be read in more than one way'] };
  await noteScrubbed(context.releases, source.name, [copy.path]);
  await writeScrubbed(context, source, findings, copy.location);
  return { isRewritten: true, reasons };
}

/** Call it once a release that applied the list is current. It is safe to repeat, and then rewrites nothing. */
export async function scrubRetained(
  context: ScrubContext,
  model: Pick<ModelDefinition, 'sources'>,
): Promise<ScrubResult> {
  const { releases } = context;
  const list = await readForgotten(releases.store, releases.refined);
  const root = releases.locate(layout.retained('').slice(0, -1));
  const stored = (await releases.store.list(root)).map(({ location }) => relativeLocation(root, location));
  const drafts = stored.filter((path) => DRAFT.test(path)).map((path) => joinLocation(root, path));
  if (drafts.length > 0) await releases.store.remove(drafts);

  const sourceOf = (path = ''): string => path.split('/')[0] ?? '';
  const copies = stored.filter((path) => !isSideFile(path.slice(path.indexOf('/') + 1)));
  const beyondReach: BeyondReach[] = [];
  let rewritten = 0;
  for (const paths of groupBy(copies, sourceOf)) {
    const folder = joinLocation(root, sourceOf(paths[0]));
    const defined = model.sources.find(({ name }) => name === sourceOf(paths[0]));
    if (!defined) {
      const reason = `the model no longer has this source, so nothing says whose rows are in its ${counted(paths.length, 'file')}`;
      beyondReach.push({ location: folder, reason });
      continue;
    }
    const source = { ...asRead(defined, false), forgetting: forgettingOf(defined, list) };
    if (!source.forgetting?.identifiers.length) continue;
    for (const copy of await allCopies(releases, source.name)) {
      const { isRewritten, reasons } = await scrubCopy(context, source, copy);
      const path = maskedPath(source, copy.path, isRewritten || copy.original !== undefined);
      if (path !== copy.path) reasons.push('its path holds the identifier');
      if (isRewritten) rewritten++;
      beyondReach.push(...reasons.map((reason) => ({ location: joinLocation(folder, path), reason })));
    }
  }
  return { rewritten, removed: drafts.length, beyondReach };
}
