import { statSync } from 'node:fs';
import path from 'node:path';
import { runPreview } from '../../cli/runs/preview';
import { previewInTurn } from '../../cli/runs/preview-models';
import { Project } from '../../config/project';
import { completeModel } from '../../tables/completion/complete-model';
import { useDirect } from '../support/direct';
import { filesBelow, tempFolder } from '../support/files';
import { day, lakeOf, says } from '../support/nights';
import { usePython } from '../support/table-writers';

const direct = useDirect();
const python = usePython();
const columns = { id: 'int', amount: 'int' };

/** A table for each source, with that source's rows. */
const modelOf = (sources, amount = 'amount', name = 'm') => ({
  name,
  sources: Object.entries(sources).map(([source, options]) => ({ name: source, columns, ...options })),
  tables: Object.keys(sources).map((source) => ({
    name: `${name}_${source}`,
    kind: 'fact',
    grain: ['id'],
    sql: (context) =>
      `select id, cast(${amount} as int) as amount, ${context.runDate} as built_on from ${context.source(source)}`,
  })),
});

const stateOf = ({ refined }) => filesBelow(refined).map((file) => [file, statSync(path.join(refined, file)).ctimeMs]);

async function pinned({ request }, model, settings = {}) {
  const before = stateOf(request);
  const selection = { project: new Project(), model: await completeModel(model), layer: { ...request, ...settings } };
  const preview = await runPreview(selection, undefined, () => {}, { pinned: true });
  expect(stateOf(request)).toEqual(before);
  return preview;
}

/** For each table that differs: its rows added, removed and changed. */
const changesOf = ({ tables }) =>
  Object.fromEntries(
    Object.entries(tables)
      .map(([name, { added, removed, changed }]) => [name, [added, removed, changed]])
      .filter(([, counts]) => counts.some(Boolean)),
  );

test('plain files of every kind are read as the release read them, whatever has landed since', async () => {
  const sources = {
    loose: { files: '*.csv', freshness: { failAfter: '3d' } },
    shots: { arrives: 'snapshots', key: ['id'], marker: '_SUCCESS' },
    feed: { key: ['id'], arrives: { changes: { order: ['amount'] } } },
    kept: { retain: true },
  };
  const lake = lakeOf(direct, modelOf(sources));
  const put = (source, number, ...rows) => lake.put(`${source}/${day(number)}/a.csv`, 'id,amount', ...rows);
  for (const source of Object.keys(sources)) put(source, 1, '1,100', '2,100');
  lake.put(`shots/${day(1)}/_SUCCESS`);
  put('shots', 2, '1,5', '2,5', '3,5');
  put('loose', 2, '3,100');
  put('loose', 3, 'bad,bad');
  const { release } = await lake.publish({ date: day(3), skip: `loose:${day(3)}` });

  lake.put(`shots/${day(2)}/_SUCCESS`);
  put('loose', 3, '4,70');
  put('feed', 4, '1,170');
  put('kept', 1, '1,7');
  put('kept', 4, '9,7');
  const same = await pinned(lake, lake.model);
  expect([changesOf(same), same.warnings, same.status]).toEqual([{}, [], 'previewed']);
  expect(same.pinned).toEqual({ release, runDate: day(3), unpinnedSources: [] });

  lake.remove(`kept/${day(1)}`);
  put('extra', 4, '1,1');
  const cut = await pinned(lake, modelOf({ ...sources, extra: {} }, 'amount * 0.9'), { strict: true });
  expect(changesOf(cut)).toEqual({
    m_loose: [0, 0, 3],
    m_shots: [0, 0, 2],
    m_feed: [0, 0, 2],
    m_kept: [0, 0, 2],
    m_extra: [1, 0, 0],
  });
  expect([cut.status, cut.pinned.unpinnedSources]).toEqual(['previewed', ['extra']]);
  expect(cut.warnings).toEqual([says('it is new, so it is read as it is now')]);

  const wider = await pinned(lake, modelOf({ ...sources, loose: { files: '*' } }));
  expect([changesOf(wider), wider.warnings]).toEqual([{}, [says('"files" or "marker" changed')]]);

  put('loose', 1, '1,101', '2,100');
  lake.remove(`feed/${day(1)}`);
  await expect(pinned(lake, lake.model)).rejects.toThrow(
    /loose\/2026-01-01\/a.csv was rewritten[^]*feed\/2026-01-01\/a.csv is gone/,
  );
});

test('Delta and Iceberg tables are read at the version that the release read', async () => {
  const [delta, ice] = [tempFolder(), tempFolder()];
  await python(`
    rows = lambda *ids: pa.table({'id': pa.array(ids, pa.int32()), 'amount': pa.array([100] * len(ids), pa.int32())})
    write_deltalake('${delta}', rows(1, 2))
    table = iceberg('${ice}', rows(1).schema)
    table.append(rows(1, 2))`);
  const sources = { delta: {}, ice: {} };
  const lake = lakeOf(direct, modelOf(sources), { sources: { delta, ice } });
  await lake.publish();
  await python(`
    write_deltalake('${delta}', rows(7).rename_columns(['id', 'other']), mode='overwrite', schema_mode='overwrite')
    DeltaTable('${delta}').create_checkpoint()
    table.overwrite(rows(7))
    table.update_schema().rename_column('amount', 'other').commit()`);
  expect(changesOf(await pinned(lake, lake.model))).toEqual({});
  const cut = await pinned(lake, modelOf(sources, 'amount - 1'), { force: true });
  expect([changesOf(cut), cut.warnings]).toEqual([{ m_delta: [0, 0, 2], m_ice: [0, 0, 2] }, []]);

  await python(`DeltaTable('${delta}').vacuum(0, dry_run=False, enforce_retention_duration=False)`);
  await expect(pinned(lake, lake.model)).rejects.toThrow(/source delta: [^]*parquet is gone/);
});

test('each model reads the preview of its upstream, or else the release of it that was read', async () => {
  const chain = (amount) => [
    modelOf({ sales: {} }, amount, 'a'),
    modelOf({ a_sales: { publishedBy: 'a' } }, 'amount', 'b'),
    modelOf({ b_a_sales: { publishedBy: 'b' } }, 'amount', 'c'),
  ];
  const [first, ...others] = chain('amount');
  const a = lakeOf(direct, first, { date: day(1) });
  const [b, c] = others.map((model) => lakeOf(direct, model, a.request));
  const all = async (amount, options) => {
    const before = stateOf(a.request);
    const previews = await previewInTurn(new Project({ models: chain(amount) }), ['a', 'b', 'c'], a.request, (each) =>
      runPreview(each, undefined, () => {}, options),
    );
    expect(stateOf(a.request)).toEqual(before);
    return Object.values(previews);
  };
  const counts = (previews) => previews.flatMap((preview) => Object.values(changesOf(preview)));
  const thrice = (each) => [each, each, each];
  a.put('sales/1.csv', 'id,amount', '1,100', '2,100');
  expect(counts(await all('amount', { pinned: true }))).toEqual(thrice([2, 0, 0]));
  for (const lake of [a, b, c]) await lake.publish();

  a.put('sales/2.csv', 'id,amount', '3,70');
  expect(counts(await all('amount'))).toEqual(thrice([1, 0, 0]));
  const cut = await all('amount * 0.9', { pinned: true });
  expect([counts(cut), cut.flatMap(({ warnings }) => warnings)]).toEqual([thrice([0, 0, 2]), []]);
  expect((await all('missing')).map(({ status }) => status)).toEqual(['failed', 'skipped', 'skipped']);

  await a.publish();
  expect(changesOf(await pinned(b, b.model))).toEqual({});
  expect(counts(await all('amount + 0', { pinned: true }))).toEqual([]);
  expect((await all('amount * 0.9', { pinned: true }))[1].warnings).toEqual([says('a has published other rows')]);

  a.put('sales/3.csv', 'id,amount', '4,1');
  await a.publish({ keep: 1 });
  await expect(pinned(b, b.model)).rejects.toThrow(/of a is no longer kept/);
});
