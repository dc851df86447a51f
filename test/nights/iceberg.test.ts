import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { decodeAvro } from '../../lake/formats/avro';
import { snapshotIds } from '../../lake/releases/iceberg-tables';
import { takeInventory } from '../../lake/releases/inventory';
import { useDirect } from '../support/direct';
import { filesBelow, readJson, tempFolder, writeFile } from '../support/files';
import { columnsOf, lakeOf, says } from '../support/nights';

const direct = useDirect();
const model = {
  name: 'm',
  sources: [{ name: 'sales', columns: columnsOf({ day: 'int', who: 'string' }) }],
  tables: [
    {
      name: 'dim',
      kind: 'dimension',
      grain: ['who'],
      surrogateKey: 'sk',
      columns: columnsOf({ sk: 'int', who: 'string' }),
      sql: ({ source }) => `select distinct who from ${source('sales')}`,
    },
    {
      name: 'fact',
      kind: 'fact',
      grain: ['day', 'sk'],
      partitionBy: ['day'],
      incremental: true,
      columns: columnsOf({ day: 'int', sk: { type: 'int', references: 'dim.sk' } }),
      sql: ({ source, table }) => `select day, sk from ${source('sales')} join ${table('dim')} using (who)`,
    },
  ],
  sanity: [{ name: 'days', sql: 'select sum(day) from fact' }],
};

function shop(settings) {
  const lake = lakeOf(direct, model, { tableFormat: 'iceberg', allowShrink: true, ...settings });
  const sell = (day, who, more) => (lake.put(`sales/${day}.csv`, 'day,who', `${day},${who}`), lake.publish(more));
  return { lake, sell, rows: () => lake.rows('select day, who, sk from fact join dim using (sk) order by all') };
}

const local = (uri) => uri.replace('file://', '');
const records = (uri) => decodeAvro(readFileSync(local(uri)));

/** The data files of each tag. */
async function filesByTag({ tables }) {
  const { refs, snapshots } = readJson(tables.fact.metadata);
  const tags = {};
  for (const [tag, ref] of Object.entries(refs).filter(([, { type }]) => type === 'tag')) {
    const [manifest] = await records(
      snapshots.find((each) => each['snapshot-id'] === ref['snapshot-id'])['manifest-list'],
    );
    tags[tag] = (await records(manifest.manifest_path)).map(({ data_file }) => local(data_file.file_path)).sort();
  }
  // A table that a release kept has one snapshot under two tags.
  expect(snapshots).toHaveLength(new Set(Object.values(refs).map((ref) => ref['snapshot-id'])).size);
  return tags;
}

test('releases share clean files, a snapshot goes with its release, and a file with the last that names it', async () => {
  const { lake, sell, rows } = shop({ keep: 2 });
  const folder = path.join(lake.root, 'fact');
  const location = path.join(lake.root, '_iceberg/fact');
  const results = [];
  for (const [day, who] of [
    [1, 'Bia'],
    [2, 'Ana'],
    [3, 'Bia'],
    [1, 'Caio'],
    [4, 'Ana'],
    [5, 'Ana'],
  ]) {
    results.push(await sell(day, who));
    const tags = await filesByTag(results.at(-1));
    expect(Object.keys(tags).sort()).toEqual(results.slice(-2).map(({ release }) => release));
    const stored = filesBelow(folder).filter((file) => file.endsWith('.parquet'));
    expect(stored.map((file) => path.join(folder, file))).toEqual([...new Set(Object.values(tags).flat())].sort());
  }
  const kept = [folder, location].flatMap((each) => filesBelow(each)).map((file) => path.extname(file));
  expect(['.parquet', '.avro', '.json'].map((kind) => kept.filter((each) => each === kind).length)).toEqual([5, 4, 4]);
  expect(await rows()).toEqual(['1 Caio 3', '2 Ana 2', '3 Bia 1', '4 Ana 2', '5 Ana 2']);
  expect(await lake.differences()).toEqual([]);
  expect(readJson(results.at(-1).tables.fact.metadata).properties['gc.enabled']).toBe('false');

  const back = await lake.rollback();
  expect(Object.keys(await filesByTag(back))).toHaveLength(2);
  expect(await rows()).toHaveLength(4);
  const alone = await sell(6, 'Bia', { keep: 1 });
  expect(
    Object.values(await filesByTag(alone))
      .flat()
      .filter(existsSync),
  ).toHaveLength(6);
});

test('going from Hive to Iceberg and back keeps the keys, and gives whole folders again', async () => {
  const { sell, rows } = shop({ keep: 1 });
  await sell(1, 'Zed', { tableFormat: 'hive' });
  expect((await sell(2, 'Bia')).steps.map(({ detail }) => detail)).toEqual(
    Array(2).fill(says('the table format is now iceberg')),
  );
  await sell(3, 'Ana');
  const { tables } = await sell(4, 'Zed', { tableFormat: 'hive' });
  expect(await rows()).toEqual(['1 Zed 1', '2 Bia 2', '3 Ana 3', '4 Zed 1']);
  expect([tables.fact.metadata, filesBelow(path.dirname(tables.fact.location))]).toEqual([
    undefined,
    [1, 2, 3, 4].map((day) => `${path.basename(tables.fact.location)}/day=${day}/part-0.parquet`),
  ]);
});

test('lost metadata, a lost manifest, a lost shared file and a moved lake are mended by the next run', async () => {
  const { lake, sell, rows } = shop();
  const first = await sell(1, 'Bia');
  let result = await sell(2, 'Ana');
  const expectWhole = async () => {
    result = await lake.run();
    const files = (await filesByTag(result))[result.release];
    expect(files.filter((file) => file.startsWith(lake.request.refined) && existsSync(file))).toHaveLength(2);
    expect(await rows()).toEqual(['1 Bia 1', '2 Ana 2']);
  };
  rmSync(result.tables.fact.metadata);
  await expectWhole();
  rmSync((await filesByTag(result))[first.release][0]);
  await expectWhole();
  const manifest = path.join(lake.root, lake.manifest(result).tables.fact.path, '_iceberg/manifest.avro');
  for (const damage of [rmSync, (file) => writeFile(file, 'cut short')]) {
    damage(manifest);
    await expectWhole();
    expect(result.status).toBe('unchanged');
  }
  const moved = tempFolder();
  cpSync(lake.request.refined, moved, { recursive: true });
  lake.request.refined = moved;
  await expectWhole();
});

test.each(['_iceberg/fact', 'fact'])("another writer's metadata in %s stops the run", async (folder) => {
  const { lake, sell } = shop();
  await sell(1, 'Bia');
  const foreign = writeFile(
    path.join(lake.root, folder, 'metadata/00002-0b3e4c1a-0000-4000-8000-5d1f.metadata.json'),
    '{}',
  );
  expect(await lake.refusal()).toEqual(says(/Another writer has committed[^]*00002-0b3e4c1a/));
  expect(existsSync(foreign)).toBe(true);
});

/** Deletes what Trino's `DROP TABLE` does: the manifests, their lists, and all below the location. */
async function drop({ metadata }) {
  const { location, snapshots } = readJson(metadata);
  for (const { 'manifest-list': list } of snapshots) {
    for (const { manifest_path } of await records(list)) rmSync(local(manifest_path));
    rmSync(local(list));
  }
  rmSync(local(location), { recursive: true });
}

test('after a drop, a run or a rollback gives every snapshot back, and the sweep leaves nothing of them', async () => {
  const { lake, sell, rows } = shop({ keep: 3 });
  await sell(1, 'Bia');
  await sell(2, 'Ana');
  let result = await sell(3, 'Bia');
  const before = await filesByTag(result);
  for (const next of [() => lake.run(), () => lake.rollback()]) {
    for (const table of Object.values(result.tables)) await drop(table);
    result = await next();
    expect([result.error, await filesByTag(result)]).toEqual([undefined, before]);
  }
  expect(await rows()).toEqual(['1 Bia 1', '2 Ana 2']);

  await sell(4, 'Ana', { keep: 1 });
  const entries = await direct.open(model, lake.request, ({ releases, catalog }) => takeInventory(releases, catalog));
  expect(entries.filter(({ reason }) => ['not-recorded', 'unused'].includes(reason))).toEqual([]);
});

test('a snapshot is not built again from files that changed', async () => {
  const { lake, sell } = shop();
  const first = await sell(1, 'Bia');
  const second = await sell(1, 'Ana');
  const [file] = (await filesByTag(second))[first.release];
  await drop(second.tables.fact);
  rmSync(file);
  expect((await lake.run()).error).toBeUndefined();
  expect(filesBelow(path.join(lake.root, lake.manifest(first).tables.fact.path))).toEqual([]);
});

test('a table with its metadata beside its data moves at a release that keeps it', async () => {
  const { lake, sell } = shop();
  const first = await sell(1, 'Bia');
  const before = await filesByTag(first);
  for (const [name, { metadata }] of Object.entries(first.tables)) {
    const former = { ...readJson(metadata), location: `file://${lake.root}/${name}` };
    writeFile(metadata.replace('/_iceberg/', '/'), `${JSON.stringify(former)}\n`);
  }
  rmSync(path.join(lake.root, '_iceberg'), { recursive: true });
  const catalog = path.join(lake.root, '_catalog.json');
  writeFile(catalog, readFileSync(catalog, 'utf8').replaceAll('"_iceberg/', '"'));

  const moved = await lake.publish();
  expect(await filesByTag(moved)).toEqual({ ...before, [moved.release]: before[first.release] });
  const { location, refs } = readJson(moved.tables.fact.metadata);
  expect(local(location)).toBe(path.join(lake.root, '_iceberg/fact'));
  expect(filesBelow(path.join(lake.root, 'fact')).filter((file) => file.endsWith('.json'))).toEqual([]);
  const ids = await direct.open(model, lake.request, async ({ releases }) =>
    snapshotIds(releases, await releases.pointer()),
  );
  for (const { release } of [first, moved]) expect(ids[release].fact).toBe(refs[release]['snapshot-id']);
});
