import { existsSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { takeInventory } from '../../lake/releases/inventory';
import { FolderStore } from '../../lake/stores/folder-store';
import { repair } from '../../operations/repair';
import { syncNotebookFile } from '../../pipeline/publish/notebook-file';
import { useDirect } from '../support/direct';
import { everyType, modelOver, partitioned } from '../support/every-type';
import { tempFolder } from '../support/files';
import { lakeOf, says } from '../support/nights';
import { usePython } from '../support/table-writers';

const direct = useDirect();
const python = usePython();
afterEach(() => jest.restoreAllMocks());

const fileOf = (lake) => path.join(lake.root, 'current.duckdb');
/** The rows of each query, as Python prints their values. */
const ask = (lake, ...queries) =>
  python(`
import duckdb
with duckdb.connect(${JSON.stringify(fileOf(lake))}, read_only=True) as db:
    result = [[' '.join(map(str, row)) for row in db.sql(sql).fetchall()] for sql in ${JSON.stringify(queries)}]`);
const shown = async (lake) => (await ask(lake, 'select release from refinery.release'))[0][0];
const deliver = (lake, night) => lake.put('numeros/a.csv', 'n,noite', ...[0, 1, 2, 3, 4].map((n) => `${n},${night}`));

test.each(['hive', 'iceberg'])('Python reads each %s table and view as it was declared', async (tableFormat) => {
  const parts = partitioned('partes', 5, {
    texto: ['string', `['a/b=c %41', 'NULL', null, 'it''s *ç+', '007'][n + 1]`],
    dia: ['date', `case when n > 0 then date '2026-01-01' + n % 2 end`],
  });
  const { texto, ...others } = parts.columns;
  const model = modelOver(
    everyType,
    { ...parts, columns: { texto, ...others } },
    partitioned('vazia', 0, { p: ['int', 'n'] }, { allowEmpty: true }),
    { ...partitioned('passo', 5, {}), kind: 'intermediate', partitionBy: undefined },
    {
      name: 'soma',
      kind: 'view',
      sql: ({ table }) => `select max(noite) as noite, count(*) as n from ${table('partes')}`,
    },
  );
  const lake = lakeOf(direct, model, { tableFormat, refined: path.join(tempFolder(), `n=9/it's [a]* "ç"?`) });
  for (const night of [1, 2]) {
    deliver(lake, night);
    await lake.publish();
  }
  const columns = (table) => `select column_name, column_type from (describe ${table})`;
  const typed = 'select columns(*)::varchar from tipos order by n';
  const [views, rows, types, filtered, empty, emptyTypes, sum, every, about] = await ask(
    lake,
    `select view_name from duckdb_views() where not internal and schema_name = 'main' order by 1`,
    'from partes order by n',
    columns('partes'),
    `select n from partes where dia = '2026-01-02' and texto = 'NULL'`,
    'from vazia',
    columns('vazia'),
    'from soma',
    typed,
    'select format_version, model from refinery.release',
  );
  expect(views).toEqual(['partes', 'soma', 'tipos', 'vazia']);
  expect(rows).toEqual([
    'a/b=c %41 0 2 None',
    'NULL 1 2 2026-01-02',
    'None 2 2 2026-01-01',
    "it's *ç+ 3 2 2026-01-02",
    '007 4 2 2026-01-01',
  ]);
  expect(types).toEqual(['texto VARCHAR', 'n INTEGER', 'noite INTEGER', 'dia DATE']);
  expect([filtered, empty, sum, about]).toEqual([['1'], [], ['2 5'], ['3 formas']]);
  expect(emptyTypes).toEqual(['n INTEGER', 'noite INTEGER', 'p INTEGER']);
  expect(every.map((row) => row.replaceAll('None', 'null'))).toEqual(await lake.rows(typed));
  expect(statSync(fileOf(lake)).mode & 0o222).toBe(0);
});

function smallLake() {
  const lake = lakeOf(direct, modelOver(partitioned('partes', 2, { p: ['int', 'n'] })));
  const night = (number, fault) => (deliver(lake, number), direct.run(lake.model, lake.request, fault));
  return { lake, night, open: (work) => direct.open(lake.model, lake.request, work) };
}

test('it follows the pointer through commits, restores, rollbacks and repairs', async () => {
  const { lake, night, open } = smallLake();
  await night(1, { step: 'runCrawler', when: 'before' });
  expect(existsSync(fileOf(lake))).toBe(false);
  const first = await night(1);
  await night(2);
  await direct.rollback(lake.model, lake.request, { step: 'switchRelease', when: 'after', kill: true });
  expect(await shown(lake)).toBe(first.release);
  await night(3, { step: 'publishRelease', when: 'after', kill: true });
  expect(await ask(lake, 'select distinct noite from partes')).toEqual([['3']]);
  await night(4, { step: 'runCrawler', when: 'before' });
  expect(await ask(lake, 'select distinct noite from partes')).toEqual([['3']]);

  rmSync(path.join(lake.root, '_current.json'));
  await open((ports) => repair(ports, first.release));
  expect(await shown(lake)).toBe(first.release);
  const entries = await open(({ releases, catalog }) => takeInventory(releases, catalog));
  expect(entries.filter((entry) => entry.path.includes('duckdb'))).toMatchObject([
    { kind: 'lock', reason: 'lake' },
    { kind: 'notebook-file', reason: 'lake' },
  ]);
});

test('an unchanged run mends a file that is missing, stale or damaged, and leaves a sound one alone', async () => {
  const { lake, night, open } = smallLake();
  await night(1);
  const old = readFileSync(fileOf(lake));
  const { release } = await night(2);
  for (const content of [undefined, old, old.subarray(0, 5000)]) {
    rmSync(fileOf(lake));
    await open((ports) => syncNotebookFile({ ...ports, isPreview: true }));
    expect(existsSync(fileOf(lake))).toBe(false);
    if (content) writeFileSync(fileOf(lake), content);
    expect(await lake.run()).toMatchObject({ status: 'unchanged', warnings: [] });
    expect(await shown(lake)).toBe(release);
  }
  const { ino } = statSync(fileOf(lake));
  await lake.run();
  expect(statSync(fileOf(lake)).ino).toBe(ino);

  const moved = lakeOf(direct, lake.model, { trusted: lake.request.trusted });
  renameSync(lake.root, moved.root);
  await moved.run();
  expect(await ask(moved, 'select sum(noite) from partes')).toEqual([['4']]);
});

test('a slow attempt cannot put an older release back, and a failed one warns and leaves no old file', async () => {
  const { lake, night, open } = smallLake();
  await night(1);
  rmSync(fileOf(lake));
  let second;
  const put = jest.spyOn(FolderStore.prototype, 'put');
  await open((ports) => {
    const run = async (steps) => {
      const results = await ports.duckdb.run(steps);
      second ??= await night(2);
      return results;
    };
    return syncNotebookFile({ ...ports, duckdb: { run } });
  });
  expect(await shown(lake)).toBe(second.release);
  expect(put.mock.calls.filter(([, location]) => location === fileOf(lake))).toHaveLength(1);

  put.mockRejectedValue(new Error('the disk is full'));
  const third = await night(3);
  expect(third.status).toBe('published');
  expect(third.warnings).toContainEqual(says(/current\.duckdb.*the disk is full/));
  expect(existsSync(fileOf(lake))).toBe(false);
});
