import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { Field } from '../../modeling/column-types';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { scannedName } from '../files/clashing-names';
import { storedValue } from '../files/nested-fields';
import type { OpenedDeletes, OpenedEquality, OpenedFile } from '../files/opened-file';
import { pathList } from '../text/text-file';

function readParquet(paths: readonly string[], options = ''): string {
  return `read_parquet(${pathList(paths)}, hive_partitioning = false${options})`;
}

/** Queries for the positions of deleted rows. */
function deletedPositions({ positionPaths, vectorPath }: OpenedDeletes, uri: string): string[] {
  const queries: string[] = [];
  if (positionPaths.length > 0)
    queries.push(`select pos from ${readParquet(positionPaths)} where file_path = ${fn.literal(uri)}`);
  if (vectorPath !== undefined)
    queries.push(
      `from read_csv(${pathList([vectorPath])}, columns = {pos: 'bigint'}, header = true, auto_detect = false, hive_partitioning = false)`,
    );
  return queries;
}

/** DuckDB gives a literal the type of what it is compared with. */
function constantLike({ type }: Field, text: string | undefined): string {
  if (text === undefined) return 'null';
  return type.kind === 'binary' ? `unhex(${fn.literal(text)})` : fn.literal(text);
}

/** A row is deleted if it equals a delete in all of that one's columns. A null equals a null. */
function equalityJoin({ pairs, paths }: OpenedEquality, alias: string): string {
  const values = pairs.map(({ deleted }, index) => `${storedValue(deleted, fn)} as _value_${index}`);
  const tests = pairs.map(({ deleted, stored, constant }, index) => {
    const own = stored
      ? [stored, ...(stored.inside ?? [])].map(({ name }) => fn.identifier(name)).join('.')
      : undefined;
    return `${alias}._value_${index} is not distinct from ${own ? `stored.${own}` : constantLike(deleted, constant)}`;
  });
  return `anti join (select ${values.join(', ')} from ${readParquet(paths)}) as ${alias} on ${tests.join(' and ')}`;
}

function liveRows({ file, layout, deletes }: OpenedFile, index: number): string {
  if (!deletes) throw new Error(`the deletes of ${file.location} were not opened`);
  const columns = new Set(
    Object.values(layout.fields).map(
      ({ name }) => `stored.${fn.identifier(name)} as ${fn.identifier(scannedName(layout, name))}`,
    ),
  );
  const joins = [
    ...deletedPositions(deletes, file.inTable?.deletes?.uri ?? '').map(
      (sql, place) => `anti join (${sql}) as positions_${place} on positions_${place}.pos = stored.file_row_number`,
    ),
    ...deletes.equalities.map((equality, place) => equalityJoin(equality, `equalities_${place}`)),
  ];
  return `
    select ${[...columns, `${index} as ${FILE_INDEX}`].join(', ')}
    from ${readParquet([deletes.dataPath], ', file_row_number = true')} as stored
    ${joins.join('\n')}`;
}

/** Steps for DuckDB that offer files of one layout under `name`, less the rows that their table has deleted. */
export function liveRowSteps(files: readonly OpenedFile[], name: string): Step[] {
  const read = files.flatMap(({ file }) => {
    const { files: positions = [], equalities = [] } = file.inTable?.deletes ?? {};
    return [file, ...positions, ...equalities.flatMap((each) => each.files)];
  });
  return [
    // No SQL reads this scan. It has the engine notice a file that is rewritten meanwhile.
    { kind: 'scan', name: '_pinned', files: [...new Map(read.map((file) => [file.location, file])).values()] },
    { kind: 'view', name, sql: files.map(liveRows).join(' union all ') },
  ];
}
