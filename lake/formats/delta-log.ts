// Finds and reads the actions that make up the newest version of a Delta table.
import { z } from 'zod/v3';
import { RefineryError } from '../../common/errors';
import { groupBy } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import { type Field, partsOf } from '../../modeling/column-types';
import type { StoredFile } from '../../modeling/job';
import { readFooter } from '../parquet/footer';
import { joinLocation, lastSegment } from '../stores/locations';
import { damaged, locationOfUri, parseJson, pinNamed, readWhole, type TableReader } from './table-source';

const COMMIT = /^\d{20}\.json$/;
/** In one file, in numbered parts, or named by a UUID as v2 allows. */
const CHECKPOINT = /^\d{20}\.checkpoint\.(?:(?:\d{10}\.(\d{10})\.)?parquet|[0-9a-f-]{36}\.(?:parquet|json))$/i;
const PART_NUMBER = /(?<=\.checkpoint)\.\d{10}(?=\.)/;

const TEXTS = z.record(z.string().nullable());
const VECTOR = z.object({
  storageType: z.enum(['u', 'p', 'i']),
  pathOrInlineDv: z.string(),
  offset: z.number().int().nonnegative().nullish(),
  sizeInBytes: z.number().int().nonnegative(),
});
const FILE = z.object({ path: z.string(), deletionVector: VECTOR.nullish() });
/** What a checkpoint is read for. Its removed files are already out. */
const KEPT_ACTIONS = {
  add: FILE.extend({ partitionValues: TEXTS.nullish() }),
  protocol: z.object({ minReaderVersion: z.number(), readerFeatures: z.string().array().nullish() }),
  metaData: z.object({
    schemaString: z.string(),
    partitionColumns: z.string().array().nullish(),
    configuration: TEXTS.nullish(),
  }),
  sidecar: z.object({ path: z.string() }),
};
const ACTION = z.object({
  add: KEPT_ACTIONS.add.nullish(),
  remove: FILE.nullish(),
  protocol: KEPT_ACTIONS.protocol.nullish(),
  metaData: KEPT_ACTIONS.metaData.nullish(),
  sidecar: KEPT_ACTIONS.sidecar.nullish(),
});

export type Action = z.output<typeof ACTION>;
export type VectorDescriptor = z.output<typeof VECTOR>;

const nameOf = ({ location }: StoredFile): string => lastSegment(location);
const versionOf = (file: StoredFile | undefined): number => (file ? Number(nameOf(file).slice(0, 20)) : -1);

/** The newest checkpoint that has all of its parts, and the commits after it. */
function logSegment(
  root: string,
  listed: readonly StoredFile[],
): { checkpoint: StoredFile[]; commits: StoredFile[]; version: number } {
  const log = listed.filter((file) => file.location === joinLocation(root, '_delta_log', nameOf(file)));
  const partCountOf = (file: StoredFile): number => Number(CHECKPOINT.exec(nameOf(file))?.[1] ?? 1);
  const checkpoints = log.filter((file) => CHECKPOINT.test(nameOf(file)));
  const checkpoint =
    groupBy(checkpoints, (file) => nameOf(file).replace(PART_NUMBER, '')).findLast((parts) =>
      parts.every((part) => partCountOf(part) === parts.length),
    ) ?? [];
  const start = versionOf(checkpoint[0]) + 1;
  const commits = log.filter((file) => COMMIT.test(nameOf(file)) && versionOf(file) >= start);
  const next = start + commits.filter((file, index) => versionOf(file) === start + index).length;
  if (next > 0 && ![...commits, ...checkpoints].some((file) => versionOf(file) >= next))
    return { checkpoint, commits, version: next - 1 };
  throw new RefineryError(
    'input',
    `the Delta log of ${root} lacks version ${next}, and no whole checkpoint stands in for it. Restore the log.`,
  );
}

/** Where a path in the log points. A relative one starts at `folder`. */
export function locate(folder: string, uri: string): string {
  try {
    const path = decodeURIComponent(uri);
    return locationOfUri(/^(?:[a-z][a-z0-9+]*:)?\//i.test(uri) ? path : joinLocation(folder, path), folder);
  } catch (error) {
    throw error instanceof RefineryError ? error : damaged(folder, 'Delta', `the path ${uri} is badly encoded`);
  }
}

/** Queries for a checkpoint's rows as a commit would spell them. A column that it lacks is null, so is not asked for. */
function checkpointQueries(columns: readonly Field[]): string[] {
  return Object.entries(KEPT_ACTIONS).flatMap(([action, { shape }]) => {
    const column = columns.find(({ name }) => name === action);
    const stored = column ? partsOf(column.type).map(({ name }) => name) : [];
    const items = Object.keys(shape)
      .filter((name) => stored.includes(name))
      .map((name) => `'${name}': "${action}"."${name}"`);
    if (items.length === 0) return [];
    return `select to_json({'${action}': {${items.join(', ')}}})::varchar from _files where "${action}" is not null`;
  });
}

async function readActions(reader: TableReader, file: StoredFile): Promise<Action[]> {
  const { location } = file;
  const parse = (lines: readonly string[]): Action[] =>
    lines.filter((line) => line.trim()).map((line) => parseJson(ACTION, line, location, 'Delta'));
  if (location.endsWith('.json')) {
    const actions = parse((await readWhole(reader.store, location)).toString().split('\n'));
    if (actions.length === 0) throw damaged(location, 'Delta', 'it is empty');
    return actions;
  }
  const queries = checkpointQueries((await readFooter(reader.store, file)).fields);
  if (queries.length === 0) return [];
  return parse((await reader.query([file], queries.join(' union all '))).flat() as string[]);
}

/** The actions of the newest checkpoint, and then those of each commit after it. */
export async function readLog(
  reader: TableReader,
  root: string,
  listed: readonly StoredFile[],
): Promise<{ steps: Action[][]; version: number }> {
  const { checkpoint, commits, version } = logSegment(root, listed);
  const read = (file: StoredFile): Promise<Action[]> => readActions(reader, file);
  const own = (await mapInParallel(checkpoint, read, 1)).flat();
  const folder = joinLocation(root, '_delta_log', '_sidecars');
  const sidecars = own.flatMap(({ sidecar }) => (sidecar ? [locate(folder, sidecar.path)] : []));
  const pin = await pinNamed(reader.store, sidecars, listed);
  const inSidecars = await mapInParallel(sidecars.map(pin), read, 1);
  return { steps: [own, ...inSidecars, ...(await mapInParallel(commits, read))], version };
}
