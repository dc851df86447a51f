import { rmSync } from 'node:fs';
import path from 'node:path';
import { pathInBuild } from '../../lake/releases/layout';
import { Project } from '../../config/project';
import { verifyRelease } from '../../operations/verify';
import { allRows, readJson, tempFolder, writeFile } from './files';

export const says = (text) => (typeof text === 'string' ? expect.stringContaining(text) : expect.stringMatching(text));

/** A day of January 2026. */
export const day = (number) => `2026-01-${String(number).padStart(2, '0')}`;

/** Columns from `{ name: 'type' }`. A type that ends in `!` is required. */
export const columnsOf = (types) =>
  Object.fromEntries(
    Object.entries(types).map(([name, type]) => [
      name,
      typeof type === 'string' ? { type: type.replace('!', ''), ...(type.endsWith('!') && { required: true }) } : type,
    ]),
  );

/** A lake of its own for a model, which a test may replace between nights. */
export function lakeOf(direct, model, settings = {}) {
  const request = { trusted: tempFolder(), refined: tempFolder(), ...settings };
  const lake = {
    model,
    request,
    root: path.join(request.refined, model.name),
    put: (file, ...lines) => writeFile(path.join(request.trusted, file), lines.map((line) => `${line}\n`).join('')),
    remove: (file) => rmSync(path.join(request.trusted, file), { recursive: true }),
    run: (more) => direct.run(lake.model, { ...request, ...more }),
    rollback: () => direct.rollback(lake.model, request),
    /** Each row as its values with spaces between. */
    rows: async (sql) =>
      (await direct.query(lake.model, request, sql)).map((row) => Object.values(row).map(String).join(' ')),
    async publish(more) {
      const result = await lake.run(more);
      expect([result.error, result.status]).toEqual([undefined, 'published']);
      return result;
    },
    /** Publishes, and holds the release to a rerun and to a build that reuses nothing. */
    async night(more) {
      const result = await lake.publish(more);
      const rows = await allRows(result);
      expect((await lake.run()).status).toBe('unchanged');
      const forced = await lake.publish({ force: true });
      expect([await allRows(forced), forced.sources]).toEqual([rows, result.sources]);
      return result;
    },
    manifest: ({ release }) => readJson(path.join(lake.root, '_releases', `${release}.json`)),
    /** The partitions of an incremental table whose files a run wrote, each as its values. */
    written(result, table) {
      const own = lake
        .manifest(result)
        .tables[table].dataFiles.filter(({ buildId }) => buildId.startsWith(result.release));
      const labels = own.map((file) => path.posix.dirname(pathInBuild(file.path)).replace(/\w+=/g, ''));
      return [...new Set(labels.map((label) => label.replaceAll('__HIVE_DEFAULT_PARTITION__', 'null')))].sort();
    },
    /** The tables that differ from a full build. */
    async differences() {
      const project = new Project({ models: [lake.model] });
      const { tables } = await verifyRelease({ project, model: lake.model, layer: request });
      return tables.filter(({ missing, extra, skipped }) => missing + extra > 0 || skipped);
    },
    /** The message of a run that must publish nothing. */
    async refusal(more) {
      const result = await lake.run(more);
      expect(result.status).toBe('failed');
      return result.error.message;
    },
  };
  return lake;
}
