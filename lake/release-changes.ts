import type { Manifest, TableShape } from './manifest';

/** How a table's columns differ from one version to the next. */
export function columnChanges(before: TableShape, after: TableShape): string[] {
  const [old, current] = [before, after].map(({ columns }) => new Map(columns.map(({ name, type }) => [name, type])));
  return [...new Set([...before.columns, ...after.columns].map(({ name }) => name))].flatMap((name) => {
    const [was, is] = [old?.get(name), current?.get(name)];
    if (was === is) return [];
    if (was === undefined) return [`column ${name} added (${is})`];
    return [is === undefined ? `column ${name} removed` : `column ${name} changed from ${was} to ${is}`];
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
