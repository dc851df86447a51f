import { type Notice, notice } from '../../common/notices';
import type { Manifest, TableShape } from './manifest';

/** From the old name of each renamed column to its new one. */
export function renamedColumns(before: TableShape, after: TableShape): Map<string, string> {
  const old = before.columns.map(({ name }) => name);
  return new Map(
    after.columns.flatMap(({ name, formerNames = [] }) => {
      const former = old.includes(name) ? undefined : formerNames.find((each) => old.includes(each));
      return former === undefined ? [] : [[former, name] as const];
    }),
  );
}

/** How a table's columns differ from one version to the next. */
export function columnChanges(before: TableShape, after: TableShape): string[] {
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

function brokenColumns(before: TableShape, after: TableShape): string[] {
  const renamed = renamedColumns(before, after);
  return before.columns.flatMap(({ name, type }) => {
    const now = after.columns.find((column) => column.name === name)?.type;
    if (now === undefined)
      return `column ${name} is ${renamed.has(name) ? `renamed to ${renamed.get(name)}` : 'dropped'}`;
    return now.replaceAll(' ', '') === type.replaceAll(' ', '') ? [] : `column ${name} changes from ${type} to ${now}`;
  });
}

/** A notice for each published table that readers can no longer query as they did. */
export function breakingNotices(
  before: Readonly<Record<string, TableShape>>,
  after: Readonly<Record<string, TableShape>>,
): Notice[] {
  const published = new Map(Object.entries(after).filter(([, { kind }]) => kind !== 'intermediate'));
  const findingsOf = (name: string, old: TableShape): string[] => {
    const now = published.get(name);
    if (now) return brokenColumns(old, now);
    const heir = [...published].find(([, { formerNames }]) => formerNames?.includes(name));
    return heir ? [`it is renamed to ${heir[0]}`, ...brokenColumns(old, heir[1])] : ['it is no longer published'];
  };
  return Object.entries(before).flatMap(([table, old]) => {
    const findings = old.kind === 'intermediate' ? [] : findingsOf(table, old);
    if (findings.length === 0) return [];
    return notice('breaking-change', `Table ${table}: ${findings.join('; ')}. Check the queries that read it.`, {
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
  return [...sources, ...tables, ...dropped.map((name) => `Table ${name} is gone`)];
}
