import type { Engine } from '../engines/engine';
import { tableRelations } from '../engines/relations';
import { locateTable } from '../lake/catalogs/catalog';
import { assertWhole } from '../lake/releases/damage';
import { earlierName, type Manifest, type TableRecord } from '../lake/releases/manifest';
import { columnChanges, renamedColumns } from '../lake/releases/release-changes';
import type { Releases } from '../lake/releases/releases';
import type { Dialect } from '../modeling/dialects/dialect';
import type { ResultSet } from '../modeling/job';

export interface TableDiff {
  readonly schema: readonly string[];
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  /** Some of the rows that differ: how, their key, and for a changed row each column's two values. */
  readonly sample?: ResultSet | undefined;
}

/** The columns that name a row in both releases, or none if they have no key in common. */
function commonKey(before: TableRecord, after: TableRecord): readonly string[] {
  if (before.grain.join() !== after.grain.join()) return [];
  return after.surrogateKey !== undefined && after.surrogateKey === before.surrogateKey
    ? [after.surrogateKey]
    : after.grain;
}

function differingRows(before: TableRecord, after: TableRecord, key: readonly string[], fn: Dialect): string {
  const shared = after.columns.flatMap(({ name, type }) => {
    const old = before.columns.find((column) => column.name === name);
    const side = (alias: string): string =>
      old?.type === type ? `${alias}.${fn.identifier(name)}` : fn.cast(`${alias}.${fn.identifier(name)}`, 'string');
    return old ? [{ name, was: side('was'), now: side('now') }] : [];
  });
  const keys = shared.filter(({ name }) => key.includes(name));
  const text = (value: string): string => `coalesce(${fn.cast(value, 'string')}, 'null')`;
  const notes = shared.map(
    ({ name, was, now }) =>
      `case when ${was} is distinct from ${now} then ${fn.literal(`${name}: `)} || ${text(was)} || ' -> ' || ${text(now)} end`,
  );
  const shownKey = [...new Set([...key, ...after.grain])]
    .map((name) => shared.find((column) => column.name === name))
    .filter((column) => column !== undefined);
  return `
    select
      case when was._present is null then 'added' when now._present is null then 'removed' else 'changed' end as _change,
      ${shownKey.map(({ name, was, now }) => `coalesce(${now}, ${was}) as ${fn.identifier(name)}`).join(', ')},
      case when was._present and now._present then concat_ws('; ', ${notes.join(', ')}) end as _values
    from (select *, true as _present from _before) as was
    full join (select *, true as _present from _after) as now on ${keys.map(({ was, now }) => `(${was} is not distinct from ${now})`).join(' and ')}
    where was._present is null or now._present is null or ${shared.map(({ was, now }) => `(${was} is distinct from ${now})`).join(' or ')}`;
}

/** Compares one table of two releases, row by row by its key. */
export async function diffTable(
  engine: Engine,
  releases: Releases,
  name: string,
  [from, to]: readonly [Manifest, Manifest],
  sampleRows: number,
): Promise<TableDiff> {
  const after = to.tables[name];
  const oldName = earlierName(from, name, after?.formerNames) ?? name;
  const stored = from.tables[oldName];
  const renamed = stored && after ? renamedColumns(stored, after) : new Map<string, string>();
  const newName = (column: string): string => renamed.get(column) ?? column;
  const before = stored && {
    ...stored,
    columns: stored.columns.map((column) => ({ ...column, name: newName(column.name) })),
    grain: stored.grain.map(newName),
    surrogateKey: stored.surrogateKey && newName(stored.surrogateKey),
  };
  const replaced = { added: after?.rows ?? 0, removed: before?.rows ?? 0, changed: 0 };
  if (!stored || !before || !after) return { schema: [before ? 'table removed' : 'table added'], ...replaced };
  const schema = [...(oldName === name ? [] : [`renamed from ${oldName}`]), ...columnChanges(stored, after)];
  await Promise.all([assertWhole(releases, from, [oldName]), assertWhole(releases, to, [name])]);
  if (before.path === after.path) return { schema, added: 0, removed: 0, changed: 0 };
  const key = commonKey(before, after);
  if (key.length === 0)
    return {
      schema: [...schema, `grain changed from (${before.grain.join(', ')}) to (${after.grain.join(', ')})`],
      ...replaced,
    };

  const compared = [locateTable(releases, '_stored', stored), locateTable(releases, '_after', after)];
  const [counts, sample] = await engine.run([
    ...(await tableRelations(releases.store, compared, engine.dialect)),
    {
      kind: 'view',
      name: '_before',
      sql: `select ${stored.columns.map((column) => `${engine.dialect.identifier(column.name)} as ${engine.dialect.identifier(newName(column.name))}`).join(', ')} from _stored`,
    },
    { kind: 'view', name: '_differing', sql: differingRows(before, after, key, engine.dialect) },
    { kind: 'query', sql: 'select _change, count(*) from _differing group by _change' },
    ...(sampleRows > 0
      ? [{ kind: 'query', sql: `select * from _differing order by all limit ${sampleRows}` } as const]
      : []),
  ]);
  const count = (change: string): number => Number(counts?.rows.find(([kind]) => kind === change)?.[1] ?? 0);
  const shown = sample && { ...sample, columns: sample.columns.map((column) => column.replace(/^_/, '')) };
  return { schema, added: count('added'), removed: count('removed'), changed: count('changed'), sample: shown };
}
