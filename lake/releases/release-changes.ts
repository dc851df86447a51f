import { type Notice, notice } from '../../common/notices';
import type { Manifest, TableShape, ViewRecord } from './manifest';

type WithColumns = Pick<TableShape, 'columns'>;

/** From the old name of each renamed column to its new one. */
export function renamedColumns(before: WithColumns, after: WithColumns): Map<string, string> {
  const old = before.columns.map(({ name }) => name);
  return new Map(
    after.columns.flatMap(({ name, formerNames = [] }) => {
      const former = old.includes(name) ? undefined : formerNames.find((each) => old.includes(each));
      return former === undefined ? [] : [[former, name] as const];
    }),
  );
}

/** How a table's columns differ from one version to the next. */
export function columnChanges(before: WithColumns, after: WithColumns): string[] {
  const renamed = renamedColumns(before, after);
  const old = new Map(before.columns.map(({ name, type }) => [renamed.get(name) ?? name, type]));
  const current = new Map(after.columns.map(({ name, type }) => [name, type]));
  const changes = [...new Set([...old.keys(), ...current.keys()])].flatMap((name) => {
    const [was, is] = [old.get(name), current.get(name)];
    if (was === is) return [];
    if (was === undefined) return [`column ${name} added (${is})`];
    return [is === undefined ? `column ${name} removed` : `column ${name} changed from ${was} to ${is}`];
  });
  return [...[...renamed].map(([was, is]) => `column ${was} renamed to ${is}`), ...changes];
}

function brokenColumns(before: WithColumns, after: WithColumns): string[] {
  const renamed = renamedColumns(before, after);
  return before.columns.flatMap(({ name, type }) => {
    const now = after.columns.find((column) => column.name === name)?.type;
    if (now === undefined)
      return `column ${name} is ${renamed.has(name) ? `renamed to ${renamed.get(name)}` : 'dropped'}`;
    return now.replaceAll(' ', '') === type.replaceAll(' ', '') ? [] : `column ${name} changes from ${type} to ${now}`;
  });
}

/** How a view differs from one release to the next. */
export function viewChanges(before: ViewRecord | undefined, after: ViewRecord | undefined): string[] {
  if (!before || !after) return before === after ? [] : [after ? 'view added' : 'view removed'];
  return [...(before.sql === after.sql ? [] : ['its SQL changed']), ...columnChanges(before, after)];
}

interface Shapes extends Pick<Manifest, 'views'> {
  readonly tables: Readonly<Record<string, TableShape>>;
}

/** To readers, a view that takes a table's place with the same columns is no change. */
function readable({ tables, views = {} }: Shapes): Map<string, Pick<TableShape, 'columns' | 'formerNames'>> {
  const published = Object.entries(tables).filter(([, { kind }]) => kind !== 'intermediate');
  return new Map<string, WithColumns>([...published, ...Object.entries(views)]);
}

/** A notice for each published table or view that readers can no longer query as they did. */
export function breakingNotices(before: Shapes, after: Shapes): Notice[] {
  const published = readable(after);
  const findingsOf = (name: string, old: WithColumns): string[] => {
    const now = published.get(name);
    if (now) return brokenColumns(old, now);
    const heir = [...published].find(([, { formerNames }]) => formerNames?.includes(name));
    return heir ? [`it is renamed to ${heir[0]}`, ...brokenColumns(old, heir[1])] : ['it is no longer published'];
  };
  return [...readable(before)].flatMap(([table, old]) => {
    const findings = findingsOf(table, old);
    if (findings.length === 0) return [];
    const role = before.views?.[table] ? 'View' : 'Table';
    return notice('breaking-change', `${role} ${table}: ${findings.join('; ')}. Check the queries that read it.`, {
      table,
    });
  });
}

/** What two manifests say has changed, apart from the tables' row counts. */
export function releaseChanges(before: Manifest, after: Manifest): string[] {
  const sources = Object.entries(after.sources).flatMap(([name, { fingerprint, rows, files }]) => {
    const old = before.sources[name];
    if (old?.fingerprint === fingerprint) return [];
    return [
      old
        ? `Source ${name} changed: ${old.rows.read} rows in ${old.files} files before, ${rows.read} in ${files} now`
        : `Source ${name} is new`,
    ];
  });
  const tables = Object.entries(after.tables).flatMap(([name, table]) => {
    const old = before.tables[name];
    if (!old) return [`Table ${name} is new`];
    if (old.definition === table.definition) return [];
    return [
      `Table ${name} has a new definition${columnChanges(old, table)
        .map((change) => `; ${change}`)
        .join('')}`,
    ];
  });
  const dropped = Object.keys(before.tables).filter((name) => !after.tables[name]);
  const views = Object.keys({ ...before.views, ...after.views }).flatMap((name) => {
    const [was, now] = [before.views?.[name], after.views?.[name]];
    if (!was || !now) return `View ${name} is ${now ? 'new' : 'gone'}`;
    const changes = viewChanges(was, now);
    return changes.length > 0 ? `View ${name}: ${changes.join('; ')}` : [];
  });
  return [...sources, ...tables, ...dropped.map((name) => `Table ${name} is gone`), ...views];
}
