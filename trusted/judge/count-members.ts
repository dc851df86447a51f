import { fingerprint } from '../../common/fingerprint';
import { sumOf } from '../../common/groups';
import { perFile } from '../../engines/relations';
import { type FileFacts, factsPerFile } from '../../tables/file-facts';
import { allRowsOf, fileRowSteps } from '../rows/file-rows';
import { areDisjoint } from '../rows/key-ranges';
import type { ReadContext } from '../rows/read-context';
import { type IndexedFile, type SourceIndex, usableRowsOf } from '../rows/source-index';
import { keyList, type ReadSource } from '../rows/stored-source';
import { type DeliveredFiles, inDeliveries } from './delivered-files';

function idOf({ files }: DeliveredFiles): string {
  return fingerprint(files.map(({ file }) => [file.path, file.size, file.etag])).slice(0, 16);
}

function withRows({ files }: DeliveredFiles): IndexedFile[] {
  return files.filter((file) => usableRowsOf(file) > 0);
}

export function membersOf(snapshot: DeliveredFiles, { members }: Pick<SourceIndex, 'members'>): number {
  return members?.[idOf(snapshot)] ?? sumOf(snapshot.files, usableRowsOf);
}

/** Counts the keys of each snapshot in which a repeated row or file may make them fewer than the rows. */
export async function countMembers(
  context: ReadContext,
  source: ReadSource,
  { files, layouts }: Pick<SourceIndex, 'files' | 'layouts'>,
  known: SourceIndex['members'],
): Promise<FileFacts<number> | undefined> {
  const snapshots = source.arrives === 'snapshots' ? inDeliveries(files) : [];
  if (snapshots.length < 2) return undefined;
  const uncertain = snapshots.filter(
    (snapshot) => !areDisjoint(withRows(snapshot)) || snapshot.files.some(({ mayRepeatRows }) => mayRepeatRows),
  );
  const scan = async (indexes: readonly number[]): Promise<Map<number, number>> => {
    const fn = context.engine.dialect;
    const toRead = indexes.flatMap((index) =>
      withRows(uncertain[index] as DeliveredFiles).map((file) => ({ index, rows: allRowsOf(file) })),
    );
    const snapshot = perFile(
      toRead.map(({ index }) => index),
      'int',
      fn,
    );
    const sql = `
      select _snapshot, count(*)
      from (select distinct ${snapshot} as _snapshot, ${keyList(source, fn)} from _rows) as members
      group by _snapshot`;
    const rows = fileRowSteps(
      context,
      source,
      layouts,
      toRead.map((each) => each.rows),
      '_rows',
    );
    const [found] = await context.engine.run([...rows, { kind: 'query', sql }], context.signal);
    return new Map(found?.rows.map(([index, count]) => [Number(index), Number(count)]));
  };
  return (await factsPerFile(uncertain.map(idOf), known, scan, 0)).byId;
}
