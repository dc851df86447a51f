// A large file is first judged by its start, and what comes late must still count.
import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { Project } from '../../config/project';
import { completeSettings } from '../../config/run-settings';
import { Host } from '../../runtime/ports/ports';
import { validateSources } from '../../trusted/validate';
import { DEFAULTS } from '../../config/settings';
import { sourceSteps } from '../../trusted/rows/source-rows';
import { expectDistinctCounts } from '../support/distinct-cases';
import { tempFolder, writeParquet } from '../support/files';

const source = { name: 's', key: ['id'], columns: { id: { type: 'bigint' }, t: { type: 'string' } } };
const host = new Host(new Project().worker);
let ports;
beforeAll(async () => (ports = await host.openPorts('m', completeSettings('m', { refined: tempFolder() }))));
afterAll(() => ports.close(true).finally(() => host.close()));

/** Each file is a query. Gives the account of the rows, and the kept ones that `where` picks. */
async function read(files, where) {
  const folder = tempFolder();
  for (const [name, sql] of Object.entries(files)) await writeParquet(path.join(folder, name), sql);
  const context = { ...ports, options: DEFAULTS, version: randomUUID(), locations: { s: folder } };
  const { s: record } = await validateSources(context, { name: 'm', sources: [source], tables: [] });
  const query = { kind: 'query', sql: `select id, t from source_s where ${where} order by all` };
  const [{ rows }] = await ports.engine.run([...(await sourceSteps(ports, source, record)), query]);
  return { ...record.rows, copies: record.convertedFiles.length, rows };
}

const endingWith = (id, t) => ({
  'a.parquet': `select if(range < 80000, range, ${id}) as id, if(range < 80000, md5(range::text), ${t}) as t from range(80001)`,
});

test('distinct rows are counted with bitmaps', () => expectDistinctCounts(ports.engine));

test('a late copy of a row is dropped', async () => {
  expect(await read(endingWith(7, "md5('7')"), 'id = 7')).toMatchObject({
    kept: 80_000,
    duplicate: 1,
    rows: [[7, expect.any(String)]],
  });
});

test('a late second row of a key is kept, and late padding is trimmed in place', async () => {
  expect(await read(endingWith(7, "' z '"), "t >= 'z' or t < '0'")).toMatchObject({
    kept: 80_001,
    duplicate: 0,
    copies: 0,
    rows: [[7, 'z']],
  });
});

test('a late row that differs only by its padding is a copy', async () => {
  expect(await read(endingWith(7, "md5('7') || ' '"), 'false')).toMatchObject({ kept: 80_000, duplicate: 1 });
});

test('of files that are scanned together, each answers for its own copies', async () => {
  const file = (start, lastRow) =>
    `select ${start} + range as id, md5(range::text) as t from range(80000) union all select ${lastRow}`;
  const found = await read(
    {
      'a.parquet': file(0, "80000, 'z'"),
      'b.parquet': file(100_000, "100007, md5('7')"),
      'c.parquet': file(200_000, "200007, 'z'"),
    },
    "t = 'z' or id = 100007",
  );
  expect(found).toMatchObject({ kept: 240_002, duplicate: 1, superseded: 0 });
  expect(found.rows.map(([id]) => id)).toEqual([80_000, 100_007, 200_007]);
});

describe('files that share only the keys at their ends', () => {
  const rows = (...values) => `select id::bigint as id, t from (values ${values.join(', ')}) as given (id, t)`;

  test.each([0n, 2n ** 60n])('compete for those keys, from %s on', async (base) => {
    const row = (id, t) => `(${base + BigInt(id)}, '${t}')`;
    const found = await read(
      {
        'dt=2024-01-01/a.parquet': rows(row(1, 'a'), row(3, 'old')),
        'dt=2024-01-02/a.parquet': rows(row(3, 'older than the next')),
        'dt=2024-01-03/a.parquet': rows(row(3, 'new'), row(4, 'b'), row(5, 'c')),
        'dt=2024-01-03/b.parquet': rows(row(5, 'c'), row(5, 'd'), row(6, 'e')),
      },
      'true',
    );
    expect(found).toMatchObject({ kept: 6, superseded: 2, duplicate: 1 });
    expect(found.rows.map(([, t]) => t)).toEqual(['a', 'new', 'b', 'c', 'd', 'e']);
  });
});
