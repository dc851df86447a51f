import { cpSync, existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import path from 'node:path';
import { identifierHash, updateForgotten, withForgotten } from '../../lake/releases/forgotten';
import { dropLease, takeLease } from '../../lake/releases/run-documents';
import { matchPeople } from '../../operations/match-people';
import { repair } from '../../operations/repair';
import { planPurge, purgeModel } from '../../pipeline/forget/purge';
import { scanModel } from '../../pipeline/forget/scan';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { filesBelow, readJson, ROOT, tempFolder, writeFile, writeParquet } from '../support/files';
import { authors, books, library, libraryRequest } from '../support/library';
import { lakeOf, says } from '../support/nights';
import { filesHoldingPlanted, holdsPlanted, PLANTED } from '../support/people';

const direct = useDirect();
const FROM = "from {{ source('customers') }}";
const dimension = (name, grain, sql, more) => ({ name, kind: 'dimension', grain, surrogateKey: 'sk', sql, ...more });

const shop = (...tables) => ({
  name: 'shop',
  sources: [
    {
      name: 'customers',
      key: ['id'],
      retain: true,
      columns: {
        id: { type: 'string', required: true, identifies: 'customer' },
        email: { type: 'string', personal: true },
        age: 'int',
      },
    },
  ],
  tables,
});

/** A member whose age is 0 is absent from the dimensions. */
const PRESENT = `${FROM} where age is distinct from 0`;
const byId = dimension('dim_id', ['id'], `select id, email ${PRESENT}`);
const THEM = `${PLANTED.id},${PLANTED.email}`;

function lakeWith(model, settings) {
  const lake = lakeOf(direct, model, settings);
  const step = (work) =>
    direct.open(lake.model, lake.request, (ports) =>
      work({
        ...ports,
        run: { model: model.name, release: '20300101T000000Z-0000abcd', settings: ports.settings },
        model: () => completeModel(lake.model),
        signal: new AbortController().signal,
      }),
    );
  return Object.assign(lake, {
    step,
    deliver: (...rows) => lake.put('customers/all.csv', 'id,email,age', ...rows),
    list: () =>
      step(({ releases }) =>
        updateForgotten(releases.store, lake.request.refined, (list) =>
          withForgotten(list, 'customer', [identifierHash(list.key, PLANTED.id)]),
        ),
      ),
    purge: () => step((context) => purgeModel(context, 'customer')),
    findings: async () => (await step((context) => scanModel(context, 'customer'))).findings,
    pointer: () => readJson(path.join(lake.root, '_current.json')),
  });
}

const OTHERS = ['a,a@x,1', 'b,b@x,1', 'c,c@x,1'];

test.each(['hive', 'iceberg'])(
  'as %s, a purge leaves nothing of the person, and all keys of others',
  async (tableFormat) => {
    const lake = lakeWith(
      shop(
        byId,
        dimension('dim_mail', ['email'], `select id, email ${PRESENT}`, {
          surrogateKey: { column: 'sk', identity: { email: 'lower(email)' } },
        }),
        dimension('dim_pair', ['age', 'id'], `select coalesce(age, 9) as age, id ${PRESENT}`, { partitionBy: ['id'] }),
      ),
      { tableFormat },
    );
    lake.deliver(...OTHERS, `${THEM},1`);
    const first = await lake.publish();
    lake.deliver('a,a@x,1', 'b,b@x,0', 'c,c@x,1', `${THEM},2`);
    const second = await lake.publish();
    lake.deliver('a,a@x,1', 'b,b@x,0', 'c,c@x,1', `${THEM},3`);
    await direct.run(lake.model, lake.request, { step: 'auditTables', when: 'before' });
    const unrecorded = path.join(lake.root, 'dim_pair', '20200101T000000Z-0000abcd-000000');
    await writeParquet(path.join(unrecorded, 'part-0.parquet'), `select '${PLANTED.id}' as id`);
    mkdirSync(path.join(unrecorded, `id=${PLANTED.id}`));
    writeFile(path.join(lake.root, 'notes.txt'), 'mine');

    const before = filesBelow(lake.root);
    expect(await lake.step(planPurge)).toMatchObject({
      releases: [first.release, second.release],
      foreignFiles: ['notes.txt'],
    });
    expect(filesBelow(lake.root)).toEqual(before);

    await lake.list();
    await expect(lake.purge()).rejects.toThrow('was not built anew');
    const forced = await lake.publish({ force: true });
    const findings = await lake.findings();
    expect(findings).toEqual(
      expect.arrayContaining([says(first.release), says('Still stored'), says('_keys/dim_id has 1 row')]),
    );
    expect(holdsPlanted(findings.join())).toBe(false);

    expect(await lake.purge()).toMatchObject({
      status: 'purged',
      releases: [first.release, second.release],
      keyEntries: 4,
      foreignFiles: ['notes.txt'],
      undecided: [],
    });
    expect(await filesHoldingPlanted(lake.root)).toEqual([]);
    expect(readdirSync(lake.root, { recursive: true }).filter(holdsPlanted)).toEqual([]);
    expect(existsSync(path.join(lake.root, 'notes.txt'))).toBe(true);
    expect(lake.pointer().history).toEqual([forced.release]);
    expect(await lake.findings()).toEqual([]);
    expect(await lake.purge()).toMatchObject({ releases: [], files: 0, keyEntries: 0 });
    expect((await lake.run()).status).toBe('unchanged');

    rmSync(path.join(lake.root, '_current.json'));
    await lake.step(repair);
    lake.deliver(...OTHERS, 'd,d@x,1', `${THEM},1`);
    await lake.publish();
    for (const table of ['dim_id', 'dim_mail'])
      expect(await lake.rows(`select id, sk from ${table} where sk > 0 order by sk`)).toEqual([
        'a 1',
        'b 2',
        'c 3',
        'd 5',
      ]);
    expect(await lake.findings()).toEqual([]);
    expect((await lake.step(planPurge)).foreignFiles).toEqual(['notes.txt']);
    expect(readdirSync(path.join(lake.root, '_keys', 'dim_id'))).toHaveLength(1);
  },
  120_000,
);

test('a purge waits for a lease, resumes after a fault at any write, and the scan reads what is stored', async () => {
  const lake = lakeWith(shop(byId), { tableFormat: 'iceberg' });
  lake.deliver(...OTHERS, `${THEM},1`);
  const first = await lake.publish();
  const early = tempFolder();
  cpSync(lake.root, early, { recursive: true });
  await lake.list();
  const forced = await lake.publish({ force: true });

  const other = '20300101T000000Z-11111111';
  const expiresAt = new Date(Date.now() + 3_600_000).toISOString();
  await lake.step(({ releases }) => takeLease(releases, other, { expiresAt, reads: [first.release] }));
  const before = filesBelow(lake.root);
  expect(await lake.purge()).toEqual({ status: 'waiting', runs: [other], until: expiresAt });
  expect(filesBelow(lake.root)).toEqual(before);
  await lake.step(({ releases }) => dropLease(releases, other));

  let faults = 0;
  for (let result; !result;) {
    result = await lake.step(async (context) => {
      let left = faults;
      const { store } = context.releases;
      for (const method of ['write', 'replace', 'remove', 'removeFolder', 'writeFolder']) {
        const real = store[method].bind(store);
        store[method] = (...args) => (left-- > 0 ? real(...args) : Promise.reject(new Error('killed')));
      }
      return purgeModel(context, 'customer').catch((error) => void (expect(error.message).toMatch('killed'), faults++));
    });
    expect(await lake.rows('select id from dim_id where sk > 0 order by id')).toEqual(['a', 'b', 'c']);
    const [{ metadata }] = await lake.step(({ catalog }) => catalog.list());
    expect(readJson(metadata).snapshots.every((each) => existsSync(each['manifest-list'].replace(/^file:/, '')))).toBe(
      true,
    );
  }
  expect(faults).toBeGreaterThan(6);
  expect([await filesHoldingPlanted(lake.root), await lake.findings()]).toEqual([[], []]);

  const plant = (file, sql) => writeParquet(path.join(lake.root, file), sql);
  const { path: table } = lake.manifest(forced).tables.dim_id;
  const build = path.basename(table);
  await plant(`${table}/part-9.parquet`, `select 9::bigint as sk, '${PLANTED.id}' as id, '' as email`);
  await plant(`_copies/customers/${build}/part-9.parquet`, `select '${PLANTED.id}' as id`);
  await plant(
    `_rejects/customers/${build}/part-9.parquet`,
    `select 'age' as "column", 'x' as "value", '{"id": " ${PLANTED.id}"}' as "row"`,
  );
  cpSync(path.join(early, '_retained'), path.join(lake.root, '_retained'), { recursive: true });
  cpSync(path.join(early, '_reports'), path.join(lake.root, '_reports'), { recursive: true });
  expect(await lake.findings()).toEqual([
    says(`2 files, such as _reports/${first.release}`),
    ...[table, '_copies/customers', '_rejects/customers'].map((place) => says(`${place} has 1 row`)),
    says('_retained/customers has 1 file'),
  ]);
}, 120_000);

test('older maps, tables that stand in for maps and models downstream lose the person, and doubts are told', async () => {
  const addresses = dimension('dim_address', ['address'], `select lower(email) as address ${PRESENT}`);
  const lake = lakeWith(shop(byId, addresses));
  const mail = lakeWith(
    {
      name: 'mail',
      sources: [{ name: 'people', publishedBy: 'shop', table: 'dim_id', columns: { email: 'string' } }],
      tables: [dimension('dim_mail', ['email'], "select email from {{ source('people') }}")],
    },
    { refined: lake.request.refined },
  );
  lake.deliver(...OTHERS, `${THEM},1`);
  await lake.publish();
  await mail.publish();
  rmSync(path.join(lake.root, '_keys', 'dim_id'), { recursive: true });
  await lake.step(repair);
  lake.model = shop({ ...byId, grain: ['id', 'email'] }, addresses);
  lake.deliver('a,a@x,1', 'b,b@x,0', 'c,c@x,1', `${THEM},1`);
  await lake.publish();
  expect(lake.pointer().keys.dim_id.maps.map(({ heldBy }) => heldBy !== undefined)).toEqual([false, true]);

  await lake.list();
  await lake.publish({ force: true });
  await mail.publish({ force: true });
  expect((await lake.purge()).undecided).toEqual([
    says('the 1 member that left it with this release'),
    says('dim_address keep 1 member that left earlier'),
  ]);
  expect((await mail.purge()).undecided).toEqual([says('the 2 members that left it')]);
  expect(await filesHoldingPlanted(lake.request.refined)).toEqual([]);
  expect([await lake.findings(), await mail.findings()]).toEqual([[], []]);

  lake.model = shop(byId, addresses);
  lake.deliver(...OTHERS);
  await lake.publish();
  expect(await lake.rows('select id, sk from dim_id where sk > 0 order by sk')).toEqual(['a 1', 'b 2', 'c 3']);
  expect(await lake.rows("select sk from dim_address where address = 'b@x'")).toEqual(['2']);
}, 120_000);

test('an error in SQL that hashes identifiers does not show the secret key', async () => {
  const lake = lakeWith(shop(byId));
  lake.deliver(...OTHERS, `${THEM},1`);
  await lake.publish();
  const { key } = await lake.list();
  const [theirs, nobodys] = [PLANTED.id, 'nobody'].map((id) => identifierHash(key, id));
  const model = await completeModel(lake.model);
  const match = (context) => matchPeople({ ...context, model }, 'customer', key, [nobodys, theirs]);
  expect(await lake.step(match)).toEqual({ found: [theirs], unread: [] });
  await lake.publish({ force: true });

  const purge = (context) => purgeModel(context, 'customer');
  const scan = (context) => scanModel(context, 'customer');
  for (const work of [match, scan, purge]) {
    const messages = [];
    await lake.step((context) => {
      const run = context.duckdb.run.bind(context.duckdb);
      // DuckDB echoes the part of a statement that is around the mistake.
      const withMistake = (step) => (step.sql ? { ...step, sql: step.sql.replace('sha256(', 'sha257(') } : step);
      const failing = Object.create(context.duckdb);
      failing.run = (steps, signal) =>
        run(steps.map(withMistake), signal).catch((error) => {
          messages.push(error.message);
          throw error;
        });
      return work({ ...context, duckdb: failing, engine: failing }).catch(() => undefined);
    });
    expect(messages.join()).toContain('sha257(');
    expect(messages.join()).not.toContain(key.slice(0, 12));
  }
}, 120_000);

test('nothing of a lake of format 1 outlives a purge', async () => {
  const { trusted, refined } = await libraryRequest({ autores: authors('Ana', 'Bia', 'Caio'), livros: books(7) });
  cpSync(path.join(ROOT, 'test/stored-formats/1'), refined, { recursive: true });
  const lake = lakeWith(library, { trusted, refined });
  const ofRuns = filesBelow(lake.root).filter((file) => file.includes('/'));
  await lake.list();
  await lake.publish({ force: true });
  expect((await lake.purge()).foreignFiles).toEqual([]);
  expect(ofRuns).not.toEqual([]);
  expect(ofRuns.filter((file) => existsSync(path.join(lake.root, file)))).toEqual([]);
  expect(await lake.findings()).toEqual([]);
  expect(await lake.rows('select nome from dim_autor order by sk_autor')).toEqual(['?', 'Bia', 'Caio', 'Ana']);
}, 120_000);
