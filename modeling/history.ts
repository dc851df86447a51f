import type { ColumnType } from './column-types';
import type { Dialect } from './dialects/dialect';
import type { SourceDefinition } from './sources';

export const VALID_FROM = 'valid_from';
export const VALID_TO = 'valid_to';
/** Spark and Athena do not agree on earlier times. */
export const FIRST_TIME = "timestamp '1900-01-01 00:00:00'";
const LAST_TIME = "timestamp '9999-12-31 23:59:59'";

/** The columns that a source's sightings have beside its own. */
export const SIGHTING = {
  at: '_seen_at',
  /** Of several sightings at one time, the greatest counts. */
  rank: '_rank',
  isDelete: '_is_delete',
  /** For a snapshot: the time of the next one, or null. */
  nextAt: '_next_at',
} as const;

/** The options of the `versions` helper. */
export interface VersionOptions {
  /** Starts each member's first version in 1900, so that facts from before it was first seen find it. */
  readonly reachBack?: boolean | undefined;
}

/** One use of `versions` in some SQL. */
export interface VersionsInput extends VersionOptions {
  readonly source: string;
  readonly tracked: readonly string[];
}

/** The name under which an engine offers these versions. */
export function versionsRelation({ source, tracked, reachBack }: VersionsInput): string {
  return ['versions', source, ...(reachBack ? ['0'] : []), ...tracked].join('__');
}

export function versionColumns({ columns }: SourceDefinition): Record<string, { readonly type: ColumnType }> {
  return { ...columns, [VALID_FROM]: { type: 'timestamp' }, [VALID_TO]: { type: 'timestamp' } };
}

export function validAt(versions: string, time: string): string {
  const moment = `cast(${time} as timestamp)`;
  return `(${moment} >= ${versions}.${VALID_FROM} and ${moment} < coalesce(${versions}.${VALID_TO}, ${LAST_TIME}))`;
}

/** Every member's versions, from all its sightings. No clock enters into it. */
export function versionsSql(
  source: SourceDefinition,
  { tracked, reachBack }: VersionsInput,
  sightings: string,
  fn: Dialect,
): string {
  const { at, rank, isDelete, nextAt } = SIGHTING;
  const key = (source.key ?? []).map((name) => fn.identifier(name)).join(', ');
  const inTime = `over (partition by ${key} order by ${at})`;
  const changes = tracked.map(
    (name) => ` or (${fn.identifier(name)} is distinct from lag(${fn.identifier(name)}) ${inTime})`,
  );
  const names = Object.keys(source.columns);
  const isOwn = (name: string): boolean => tracked.includes(name) || (source.key?.includes(name) ?? false);
  const items = names.map((name) => {
    const column = fn.identifier(name);
    return isOwn(name) ? column : `first_value(${column}) over (partition by ${key} order by ${at} desc) as ${column}`;
  });
  // Rows of one rank are identical but for where they came from. As in the present state, the first file counts.
  const origins = (['file', 'line', 'deliveredAt'] as const).flatMap((from) =>
    names.filter((name) => source.columns[name]?.from === from).map((name) => `, ${fn.identifier(name)} nulls first`),
  );
  return `
    with _instants as (
      select *, ${source.arrives === 'snapshots' ? nextAt : `lead(${at}) ${inTime}`} as _until
      from (select *, row_number() over (partition by ${key}, ${at} order by ${rank} desc${origins.join('')}) as _place from ${sightings}) as placed
      where _place = 1
    ),
    _marked as (
      select *, (lag(_until) ${inTime} is distinct from ${at})${changes.join('')} as _starts
      from _instants
      where not ${isDelete}
    ),
    _edges as (
      select ${items.join(', ')}, ${at}, _until, _starts, coalesce(lead(_starts) ${inTime}, true) as _ends from _marked
    )
    select ${names.map((name) => fn.identifier(name)).join(', ')}, ${VALID_FROM}, ${VALID_TO}
    from (
      select
        *,
        ${reachBack ? `case when row_number() ${inTime} = 1 then least(${FIRST_TIME}, ${at}) else ${at} end` : at} as ${VALID_FROM},
        case when _ends then _until else lead(_until) ${inTime} end as ${VALID_TO}
      from _edges
      where _starts or _ends
    ) as ranges
    where _starts`;
}
