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
