import { readFileSync } from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { runPreview } from '../../cli/runs/preview';
import { Project } from '../../config/project';
import { identifierHash, updateForgotten, withForgotten } from '../../lake/releases/forgotten';
import { completeModel } from '../../tables/completion/complete-model';
import { scrubRetained } from '../../trusted/files/scrub-retained';
import { useDirect } from '../support/direct';
import { allRows, duck, filesBelow, writeFile, writeParquet } from '../support/files';
import { day, lakeOf, says } from '../support/nights';

const direct = useDirect();
const who = { type: 'string', identifies: 'customer' };
const mail = { type: 'string', personal: true };

function scene(sources, sql = {}) {
  const lake = lakeOf(direct, {
    name: 'm',
    sources: Object.entries(sources).map(([name, options]) => ({ name, retain: true, ...options })),
    tables: Object.keys(sources).map((name) => ({
      name: `all_${name}`,
      kind: 'fact',
      grain: ['n'],
      columns: { n: { type: 'bigint' }, content: { type: 'string' } },
      sql: (context) =>
        `select row_number() over (order by r) as n, r::varchar as content from (${sql[name]?.(context) ?? `from ${context.source(name)}`}) as r`,
    })),
  });
  const { refined, trusted } = lake.request;
  const retained = path.join(lake.root, '_retained');
  return Object.assign(lake, {
    retained,
    inTrusted: (file) => path.join(trusted, file),
    forget: (value) =>
      direct.open(lake.model, lake.request, ({ releases }) =>
        updateForgotten(releases.store, refined, (list) =>
          withForgotten(list, 'customer', [identifierHash(list.key, value)]),
        ),
      ),
    scrub: () =>
      direct.open(lake.model, lake.request, async (ports) => scrubRetained({ ...ports, options: {} }, lake.model)),
    /** The copies that have the text, as bytes or decoded. */
    async holding(text) {
      const found = [];
      for (const file of filesBelow(retained).filter((name) => !name.endsWith('_versions.json'))) {
        const bytes = readFileSync(path.join(retained, file));
        const isParquet = bytes.toString('latin1', 0, 4) === 'PAR1';
        const reader = isParquet ? 'read_parquet' : file.endsWith('.gz') && 'read_csv';
        const rows = reader
          ? await duck(`from ${reader}('${path.join(retained, file)}', hive_partitioning = false)`)
          : [];
        if (bytes.includes(text) || JSON.stringify(rows).includes(text)) found.push(file);
      }
      return found;
    },
  });
}

test('copies of every format lose the person, and give the same rows as before', async () => {
  const lake = scene(
    {
      sales: {
        timeZone: 'America/Sao_Paulo',
        columns: {
          id: { type: 'int', required: true },
          who: { ...who, required: true, aliases: ['buyer.code'] },
          mail,
          sold_at: { type: 'timestamp', mayBeAbsent: true },
          file: { type: 'string', from: 'file' },
          line: { type: 'bigint', from: 'line' },
          delivered: { type: 'timestamp', from: 'deliveredAt' },
        },
      },
      feed: { arrives: 'debezium', key: ['who'], columns: { who, mail } },
      dms: { arrives: 'dms', format: 'csv', key: ['who'], columns: { who, mail } },
    },
    { feed: ({ versions }) => `select who, mail, valid_from, valid_to from ${versions('feed', ['mail'])}` },
  );
  const csv = (id) => [
    'id,who,mail,note',
    `${id},zelda,zelda@x,zelda phoned`,
    `${id + 1},yuri,yuri@x,`,
    `${id + 2},al,al@x,`,
  ];
  lake.put(`sales/${day(1)}/a.csv`, ...csv(10));
  writeFile(lake.inTrusted(`sales/${day(2)}/a.csv.gz`), gzipSync(csv(20).join('\n')));
  const json = (id, code) => JSON.stringify({ id, buyer: { code, nick: code }, mail: `${code}@x` });
  lake.put(`sales/${day(3)}/a.json`, json(30, 'zelda'), json(31, 'al'));
  await writeParquet(
    lake.inTrusted(`sales/${day(4)}/a.parquet`),
    `select id, {code: code, nick: code} as buyer, code || '@x' as mail, timestamptz '2026-01-04 10:00:00Z' as sold_at
     from (values (40, 'zelda'), (41, 'yuri'), (42, 'al')) v(id, code)`,
  );
  lake.put(`sales/${day(5)}/a.csv`, 'id,who,mail', '50,al,al@x');
  const event = (op, lsn, name, address) =>
    JSON.stringify({ op, before: null, after: { who: name, mail: address }, source: { lsn, ts_ms: lsn * 86_400_000 } });
  lake.put('feed/a.json', event('c', 1, 'zelda', 'zelda@x'), event('u', 5, 'al', 'new'), event('c', 2, 'al', 'old'));
  lake.put('feed/b.json', event('u', 7, 'zelda', 'zelda@y'));
  lake.put('dms/20260105-101500123.csv', 'I,zelda,zelda@x', 'I,al,first', 'I,yuri,yuri@x', 'U,al,last');
  await lake.publish();
  for (const gone of [`sales/${day(1)}`, `sales/${day(3)}`, 'feed/a.json']) lake.remove(gone);
  const untouched = readFileSync(path.join(lake.retained, `sales/${day(5)}/a.csv`));
  expect(await lake.holding('zelda')).toHaveLength(7);

  await lake.forget('zelda');
  const forgotten = await lake.publish({ force: true });
  const rows = await allRows(forgotten);
  expect([rows.all_sales.length, rows.all_feed.length, rows.all_dms.length]).toEqual([12, 2, 2]);
  expect(await lake.holding('zelda')).toEqual([]);
  expect(readFileSync(path.join(lake.retained, `sales/${day(5)}/a.csv`))).toEqual(untouched);
  expect(await lake.scrub()).toEqual({ rewritten: 0, removed: 0, beyondReach: [] });
  expect(await lake.run()).toMatchObject({ status: 'unchanged', warnings: [] });

  // Now the scrubbed copies are all that is left.
  for (const gone of [`sales/${day(2)}`, `sales/${day(4)}`, 'feed/b.json', 'dms/20260105-101500123.csv'])
    lake.remove(gone);
  const selection = { project: new Project(), model: await completeModel(lake.model), layer: lake.request };
  const preview = await runPreview(selection, undefined, () => {}, { pinned: true });
  const changes = Object.values(preview.tables).flatMap(({ added, removed, changed }) => [added, removed, changed]);
  expect([preview.status, preview.warnings, changes.filter(Boolean)]).toEqual(['previewed', [], []]);
  const expired = await lake.publish();
  expect([await allRows(expired), expired.warnings]).toEqual([rows, []]);

  // A second person, and a late file with the first.
  const late = ['zelda', 'yuri', 'al'].map((name, index) => `6${index},${name},${name}@x,2026-01-06 10:00:00`);
  lake.put(`sales/${day(6)}/a.csv`, 'id,who,mail,sold_at', ...late);
  await lake.forget('yuri');
  const second = await lake.publish();
  expect([await lake.holding('zelda'), await lake.holding('yuri'), second.warnings]).toEqual([[], [], []]);
  const withAl = ({ all_sales: sales }) => sales.map(({ content }) => content).filter((row) => row.includes('al@x'));
  expect(withAl(await allRows(second))).toEqual([...withAl(rows), says("'line': 4")]);
  expect(await lake.differences()).toEqual([]);
}, 120_000);

test('copies that no run reads are rewritten or named', async () => {
  const people = { key: ['who'], columns: { who, mail } };
  const lake = scene({ people, unkept: people, dropped: people });
  for (const source of ['people', 'unkept', 'dropped'])
    lake.put(`${source}/a.csv`, 'who,mail', 'zelda,zelda@x', 'al,al@x');
  lake.put('people/b.tsv', 'who\tmail', 'zelda\tzelda@x', 'bo\tbo@x');
  await lake.publish();
  const leave = (file, content) => writeFile(path.join(lake.retained, 'people', file), content);
  leave('.a.csv.0123abcd.tmp', 'who,mail\nzelda,zelda@x\n');
  leave('who=zelda/c.tsv', 'mail\tnote\nzelda@x\thello\n');
  leave('other.json', '{"name":"zelda","mail":"zelda@x"}\n');
  leave('cut.parquet', 'zelda');

  const [first, unkept] = lake.model.sources;
  lake.model = {
    ...lake.model,
    sources: [
      { ...first, files: '*.csv' },
      { ...unkept, retain: false },
    ],
    tables: lake.model.tables.slice(0, 2),
  };
  await lake.forget('zelda');
  await lake.publish({ force: true, allowShrink: true });
  const beyondReach = [
    ['dropped', 'no longer has this source'],
    ['people/cut.parquet', 'cannot be read'],
    ['people/other.json', 'no column who'],
    ['people/who=…/c.tsv', 'its path holds the identifier'],
  ].map(([file, reason]) => ({ location: path.join(lake.retained, file), reason: says(reason) }));
  expect(await lake.scrub()).toEqual({ rewritten: 3, removed: 1, beyondReach });
  expect(await lake.scrub()).toEqual({ rewritten: 0, removed: 0, beyondReach });
  expect(await lake.holding('zelda')).toEqual(['dropped/a.csv', 'people/cut.parquet', 'people/other.json']);
  expect(await lake.holding('bo@x')).toEqual(['people/b.tsv']);
}, 60_000);

test('a copy that was scrubbed before its release was committed reads as its original does', async () => {
  const sources = {
    people: { key: ['who'], columns: { who, born: { type: 'date', personal: true } } },
    visits: { columns: { who, mail, amount: { type: 'int' } } },
  };
  const [crashed, plain] = [scene(sources), scene(sources)];
  const limits = { maxRejected: 1, maxBadValues: 1 };
  const results = [];
  for (const lake of [crashed, plain]) {
    // Only her date shows that the month comes first, and only her addresses tell her visits apart.
    lake.put('people/a.csv', 'who,born', 'zelda,01/25/1990', 'al,02/03/1990');
    lake.put('visits/a.csv', 'who,mail,amount', 'zelda,zelda@x,5', 'zelda,zelda@y,5', 'zelda,1,2,3,4', 'al,al@x,many');
    if (lake === crashed) {
      await lake.publish(limits);
      for (const source of Object.keys(sources)) lake.remove(`${source}/a.csv`);
    }
    await lake.forget('zelda');
    if (lake === crashed) expect(await lake.scrub()).toEqual({ rewritten: 2, removed: 0, beyondReach: [] });
    const result = await lake.publish(limits);
    const { people, visits } = lake.manifest(result).sources;
    results.push([await allRows(result), people.rows, visits.rows, visits.faults]);
    expect(await lake.holding('zelda')).toEqual([]);
  }
  expect(results[0]).toEqual(results[1]);
  expect(results[0].slice(0, 3)).toMatchObject([
    { all_people: [{ content: says('1990-02-03') }] },
    { read: 2, kept: 1, forgotten: 1 },
    { read: 4, kept: 3, rejected: 1, blanked: 2 },
  ]);
}, 60_000);
