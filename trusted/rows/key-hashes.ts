// Scattered keys, such as UUIDs, give every file the same range. A file's key hashes then spare fetching it.
import { randomBytes } from 'node:crypto';
import { groupBy } from '../../common/groups';
import { isFaultOfSql } from '../../engines/engine';
import { perFile } from '../../engines/relations';
import { recordFiles } from '../../lake/files/record';
import { layout } from '../../lake/releases/layout';
import { joinLocation } from '../../lake/stores/locations';
import { storeKindOf } from '../../lake/stores/store-kinds';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { convertedScan } from './converted-files';
import { type FileRows, fileRowSteps } from './file-rows';
import { mayShareKeys, sharedEnds } from './key-ranges';
import type { ReadContext } from './read-context';
import { type FileProfile, type KeyHashes, type SourceIndex, usableRowsOf } from './source-index';
import type { ReadSource } from './stored-source';
import { hasTruncates } from './truncates';

/** One in 2^23 foreign keys, or fewer, passes for a file's own. That takes a little over three bytes for each row. */
const SPARE_BITS = 23;
const HASH_BITS = 63;
/** A smaller file costs no more to fetch than its hashes. */
const FEWEST_ROWS = 100;

export interface KeyedFiles {
  readonly source: ReadSource;
  readonly layouts: SourceIndex['layouts'];
}

type Profiled = Pick<FileRows, 'profile' | 'rank'>;

/** Spark reads only the key's columns of a file. DuckDB has the whole file fetched, unless it is on this machine. */
function usesHashes({ engine, duckdb }: ReadContext, { key = [], columns, arrives }: ReadSource): boolean {
  // Equal values of these types have one spelling.
  const isSpelledAlike = key.every((name) => /^(?:string|int|bigint|date)$/.test(columns[name]?.type ?? ''));
  return engine.name === duckdb.name && arrives !== 'snapshots' && isSpelledAlike;
}

/** MD5, since DuckDB's own hash may change with its version, and stored hashes would then miss. */
function hashSql({ key = [] }: ReadSource, bits: string): string {
  const text = `concat_ws(',', ${key.map((name) => fn.cast(fn.identifier(name), 'string')).join(', ')})`;
  return `cast(md5_number_upper(${text}) >> 1 as bigint) >> (${HASH_BITS} - ${bits})`;
}

const bitsFor = (profile: FileProfile): number => Math.ceil(Math.log2(usableRowsOf(profile))) + SPARE_BITS;

/** Stores the hashes that these files lack, unless their ranges tell them apart. Returns them by the file's location. */
export async function writeKeyHashes(
  context: ReadContext,
  { source, layouts }: KeyedFiles,
  files: readonly Profiled[],
): Promise<Map<string, KeyHashes>> {
  const { releases, duckdb, buildId, signal } = context;
  const isRemote = ({ converted, file }: FileProfile): boolean =>
    !storeKindOf(converted ? releases.root : file.location).isLocal;
  // A file with a truncate or a blank key has no range, and is always read.
  const withRange = files.filter(({ profile }) => profile.keyRange);
  const lacking = withRange.filter(
    ({ profile }) => !profile.keyHashes && usableRowsOf(profile) >= FEWEST_ROWS && isRemote(profile),
  );
  if (lacking.length === 0 || !usesHashes(context, source) || sharedEnds(withRange.map(({ profile }) => profile)))
    return new Map();

  const path = joinLocation(layout.converted(source.name, buildId), randomBytes(4).toString('hex'));
  const bits = lacking.map(({ profile }) => bitsFor(profile));
  const hashes = `select ${hashSql(source, perFile(bits, 'int', fn))} as key_hash, ${FILE_INDEX} from _rows`;
  const writes = lacking.map((_, index): Step => ({
    kind: 'write',
    sql: `select distinct key_hash from _hashes where ${FILE_INDEX} = ${index} order by key_hash`,
    location: releases.locate(joinLocation(path, String(index))),
    asDifferences: true,
  }));
  const rows = fileRowSteps(context, source, layouts, lacking, '_rows');
  await duckdb.run([...rows, { kind: 'cache', name: '_hashes', sql: hashes }, ...writes], signal);

  const { dataFiles } = await recordFiles(releases, path, { isOnThisMachine: true });
  const ownerOf = (file: { readonly path: string }): number => Number(file.path.split('/').at(-2));
  return new Map(
    groupBy(dataFiles, (file) => String(ownerOf(file))).map((own) => {
      const index = ownerOf(own[0] as { path: string });
      const { location } = (lacking[index] as Profiled).profile.file;
      return [location, { files: own, engine: duckdb.name, bits: bits[index] as number }];
    }),
  );
}

/**
 * Those of `others` that may have a key of the `wanted` rows of `files`, by their ranges and then by their hashes.
 * A file that is left out has none for certain. One that is returned must still be read.
 */
export async function mayHaveKeysOf<Other>(
  context: ReadContext,
  { source, layouts }: KeyedFiles,
  files: readonly Profiled[],
  others: readonly Other[],
  profileOf: (other: Other) => FileProfile,
  wanted: 'usable' | 'rejected' = 'usable',
): Promise<Other[]> {
  const profiles = files.map(({ profile }) => profile);
  const mayShare = mayShareKeys(profiles);
  const inRange = others.filter((other) => mayShare(profileOf(other)));
  const own = new Set(profiles);
  const owners = inRange.flatMap((other, index) => {
    const profile = profileOf(other);
    return profile.keyHashes && !own.has(profile) ? [[index, profile.keyHashes] as const] : [];
  });
  // A truncate is about every key.
  if (owners.length === 0 || !usesHashes(context, source) || profiles.some(hasTruncates)) return inRange;

  const scan = convertedScan(context.releases, owners, fn);
  const bits = owners.flatMap(([, hashes]) => hashes.files.map(() => hashes.bits));
  const sql = `
    select distinct _owner
    from (select key_hash, ${perFile(bits, 'int', fn)} as _bits, ${scan.index} as _owner from _hashes) as stored
    semi join (
      select ${hashSql(source, '_bits')} as key_hash, _bits
      from _rows cross join (select unnest([${[...new Set(bits)].join(', ')}]) as _bits) as widths
    ) as sought using (key_hash, _bits)`;
  const steps: Step[] = [
    ...fileRowSteps(context, source, layouts, files, '_rows', wanted),
    { kind: 'scan', name: '_hashes', files: scan.files },
    { kind: 'query', sql },
  ];
  try {
    const [found] = await context.duckdb.run(steps, context.signal);
    const lacking = new Set(owners.map(([index]) => index));
    for (const [index] of found?.rows ?? []) lacking.delete(Number(index));
    return inRange.filter((_, index) => !lacking.has(index));
  } catch (error) {
    // Hashes that cannot be read rule nothing out.
    if (isFaultOfSql(error)) return inRange;
    throw error;
  }
}
