// The values of a change feed that mean "as before".
import { sumOf } from '../../common/groups';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { DEBEZIUM_PLACEHOLDER } from '../feeds/presets';
import type { FileProfile } from './source-index';
import {
  changesOf,
  isDelete,
  keepsLines,
  keyList,
  LINE,
  type ReadSource,
  sortValue,
  timeColumnOf,
} from './stored-source';
import { withNextTruncate } from './truncates';

/** Each round doubles the changes of key that a value is followed through. Beyond 64, it counts as unresolved. */
const MOST_ROUNDS = 6;

/** Whether a column's value is a placeholder. Undefined for a column that cannot hold one. */
export function isPlaceholder(source: SourceDefinition, name: string, fn: Dialect): string | undefined {
  const changes = changesOf(source);
  const type = source.columns[name]?.type;
  if (!changes || source.key?.includes(name) || (type !== 'string' && type !== 'array<string>')) return undefined;
  const text = changes.asBefore ?? DEBEZIUM_PLACEHOLDER;
  // In a column of bytes, JSON has it in base64.
  const spellings = text === DEBEZIUM_PLACEHOLDER ? [text, Buffer.from(text).toString('base64')] : [text];
  const value = type === 'string' ? fn.identifier(name) : fn.elementAt(fn.identifier(name), '1');
  return `coalesce(${value} in (${spellings.map((each) => fn.literal(each)).join(', ')}), false)`;
}

/** The columns in which these files have placeholders that the source declares. */
export function columnsToResolve(source: SourceDefinition, files: readonly FileProfile[]): string[] {
  if (changesOf(source)?.asBefore === undefined) return [];
  return Object.keys(source.columns).filter((name) => files.some(({ placeholders }) => placeholders?.[name]));
}

/** What the two halves of a change of key have in common. They never share a line, and may not share a file. */
function positionOf(source: ReadSource, fn: Dialect): string | undefined {
  const inRows = changesOf(source)?.order.filter((name) => source.declared[name]?.from === undefined) ?? [];
  const names = inRows.length > 0 ? inRows : [timeColumnOf(source) ?? []].flat();
  if (names.length === 0) return undefined;
  return sortValue(
    names.map((name) => fn.identifier(name)),
    fn,
  );
}

/** Steps that give, for each life that began with a change of key, the first life of the same member. */
function originSteps(lives: string, rounds: number, name: string): Step[] {
  // A position with several deletes, or several new keys, does not say which became which.
  const links = `
    select max(case when not _ends_life then _life end) as _life, max(case when _ends_life then _life end) as _origin
    from ${lives}
    where _ends_life or (_starts_life and _has_placeholder)
    group by _position
    having count(distinct case when _ends_life then _life end) = 1
      and count(distinct case when not _ends_life then _life end) = 1`;
  const nameOf = (round: number): string => (round === rounds ? name : `${name}_${round}`);
  const further = (round: number): string => `
    select near._life, coalesce(far._origin, near._origin) as _origin
    from ${nameOf(round - 1)} as near left join ${nameOf(round - 1)} as far on far._life = near._origin`;
  return Array.from({ length: rounds + 1 }, (_, round) => ({
    kind: 'cache',
    name: nameOf(round),
    sql: round === 0 ? links : further(round),
  }));
}

/**
 * Steps that offer the stored columns, `FILE_INDEX` and `_rank` of `ranked` under `name`, with each placeholder replaced
 * by the member's last value. Where there is none, the value is null, and `_unresolved` names the column.
 *
 * A life is the changes of one key up to a delete or a truncate. A change of key carries a member into another life.
 */
export function resolvedSteps(
  source: ReadSource,
  files: readonly FileProfile[],
  ranked: string,
  name: string,
  fn: Dialect,
): Step[] {
  const open = columnsToResolve(source, files);
  const isOpen = (column: string): string => isPlaceholder(source, column, fn) ?? 'false';
  const [lives, origins] = [`${name}_lives`, `${name}_origins`];
  const key = keyList(source, fn);
  const inOrder = `partition by ${key}, _truncate order by`;
  const life = fn.struct({
    ...Object.fromEntries((source.key ?? []).map((column, index) => [`key_${index}`, fn.identifier(column)])),
    era: 'coalesce(_truncate, 0)',
    since: '_deleted_at',
  });
  const livesSql = `
    select *, ${life} as _life, _place = _deleted_at + 1 as _starts_life
    from (
      select *, coalesce(max(case when _ends_life then _place end)
        over (${inOrder} _place range between unbounded preceding and 1 preceding), 0) as _deleted_at
      from (
        select *, dense_rank() over (${inOrder} _rank) as _place, ${isDelete(source)} as _ends_life,
          (${open.map(isOpen).join(' or ')}) as _has_placeholder, ${positionOf(source, fn) ?? '_rank'} as _position
        from (${withNextTruncate(source, files, ranked)}) as cut
      ) as placed
    ) as counted`;

  const known = (column: string): string => `_known_${open.indexOf(column)}`;
  // The struct tells a value that was null from no value.
  const lastValues = open.map(
    (column) => `
      max(case when not _ends_life and not ${isOpen(column)} then ${fn.struct({ place: '_rank', cell: fn.identifier(column) })} end)
        over (partition by coalesce(origins._origin, lives._life) order by _rank) as ${known(column)}`,
  );
  const items = Object.keys(source.columns).map((column) => {
    const value = fn.identifier(column);
    return open.includes(column)
      ? `case when ${isOpen(column)} then ${known(column)}.cell else ${value} end as ${value}`
      : value;
  });
  const unresolved = open.map(
    (column) => `when not _ends_life and ${isOpen(column)} and ${known(column)} is null then ${fn.literal(column)}`,
  );
  const sql = `
    select ${[...items, ...(keepsLines(source) ? [LINE] : [])].join(', ')}, ${FILE_INDEX}, _rank, _unresolved
    from (
      select *, case ${unresolved.join(' ')} end as _unresolved
      from (
        select lives.*, ${lastValues.join(', ')}
        from ${lives} as lives left join ${origins} as origins on origins._life = lives._life
      ) as carried
    ) as judged`;
  const deletes = sumOf(files, (file) => file.deletes ?? 0);
  const rounds = Math.min(MOST_ROUNDS, Math.ceil(Math.log2(Math.max(1, deletes))));
  return [
    { kind: 'cache', name: lives, sql: livesSql },
    ...originSteps(lives, rounds, origins),
    { kind: 'cache', name, sql },
  ];
}
