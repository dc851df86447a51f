// Text that is kept or trimmed, and a release's sources as `query` reads them.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { cleanedTextTable } from '../../lake/releases/source-summary';
import { releaseQueries } from '../../operations/query-release';
import { useDirect } from '../support/direct';
import { readJson, tempFolder, writeFile, writeParquet } from '../support/files';
import { columnsOf, lakeOf } from '../support/nights';
import { readRows } from '../support/read-source';

const direct = useDirect();
const TEXTS = ['a', ' a', 'a\t', '\u00a0b ', '', '  ', '\\N', '\u0001c'];
const CLEAN = ['a', 'a', 'a', 'b', null, null, null, '\u0001c'];
const ROWS = TEXTS.map((text, id) => ({ id, kept: text, clean: text }));
const csv = `id,kept,clean\n${TEXTS.map((text, id) => `${id},"${text}","${text}"\n`).join('')}`;
const FORMS = {
  'Parquet in place': (folder) => writeParquet(`${folder}/a.parquet`, ROWS),
  'converted Parquet': (folder) =>
    writeParquet(
      `${folder}/a.parquet`,
      ROWS.map((row) => ({ ...row, id: ` ${row.id}` })),
    ),
  CSV: (folder) => writeFile(`${folder}/a.csv`, csv),
  'parsed CSV': (folder) => writeFile(`${folder}/a.csv`, csv.replace('\n1,', '\n\n1,')),
  'JSON Lines': (folder) => writeFile(`${folder}/a.jsonl`, ROWS.map((row) => `${JSON.stringify(row)}\n`).join('')),
  'a JSON document': (folder) => writeFile(`${folder}/a.json`, JSON.stringify(ROWS, null, 1)),
};

test.each(Object.keys(FORMS))('%s: a key keeps its text, and a trimmed column is counted', async (form) => {
  const folder = tempFolder();
  await FORMS[form](folder);
  const columns = columnsOf({ id: 'int', kept: 'string!', clean: { type: 'string', trim: true } });
  const { rows, record, warnings } = await readRows({ name: 's', trim: false, key: ['kept'], columns }, folder);
  expect(rows).toEqual(ROWS.map((row, id) => ({ ...row, clean: CLEAN[id] })));
  expect(record.cleanedText).toEqual({ columns: { clean: { trimmed: 3, madeNull: 3 } } });
  expect(warnings).toEqual([expect.stringContaining('column kept has \\N in 1 row')]);
});

test('lists, aliases and nullValues keep text too', async () => {
  const list = { type: 'array<string>' };
  const columns = {
    printed: { ...list, trim: false },
    split: { ...list, trim: false },
    trimmed: list,
    joined: { type: 'string', separator: '|', trim: false },
    either: { type: 'string', aliases: ['one.v', 'other.w'], trim: false },
    exact: { type: 'string', nullValues: [''], trim: false },
  };
  const items = [' a', ''];
  const stored = { printed: items, split: ' a, b ', trimmed: items, joined: items, one: { v: '' }, other: { w: '' } };
  const rows = [' ', ''].map((exact) => ({ ...stored, exact }));
  const [json, parquet] = [tempFolder(), tempFolder()];
  writeFile(`${json}/a.json`, JSON.stringify(rows));
  await writeParquet(`${parquet}/a.parquet`, rows);
  const read = { printed: items, split: [' a', ' b '], trimmed: ['a', null], joined: ' a|', either: '' };
  for (const folder of [json, parquet]) {
    const found = await readRows({ name: 's', columns }, folder);
    expect(found.rows).toEqual([' ', null].map((exact) => ({ ...read, exact })));
    expect(found.record.cleanedText).toEqual({ columns: { trimmed: { trimmed: 2, madeNull: 0 } } });
  }
});

test('query reads intermediate tables, and sources as their release saw them', async () => {
  const modelOf = (trim) => ({
    name: 'm',
    sources: [
      {
        name: 'orders',
        trim,
        columns: columnsOf({ id: 'int', name: 'string', twice: { type: 'int', sql: () => 'id * 2' } }),
      },
      { name: 'kept', retain: true, columns: columnsOf({ id: 'int' }) },
      { name: 'notes', key: ['id'], columns: columnsOf({ id: 'int', note: 'string' }) },
    ],
    tables: [
      [
        'staged',
        'intermediate',
        ({ source }) => `select id + 10 as id from ${source('orders')} join ${source('notes')} using (id)`,
      ],
      ['orders', 'fact', ({ table }) => `select id + 100 as id from ${table('staged')}`],
    ].map(([name, kind, sql]) => ({ name, kind, sql, grain: ['id'], columns: columnsOf({ id: 'int' }) })),
  });
  const lake = lakeOf(direct, modelOf(undefined));
  const file = path.join(lake.request.trusted, 'orders/a.parquet');
  await writeParquet(file, [{ id: 1, name: ' a' }]);
  await writeParquet(path.join(lake.request.trusted, 'kept/a.parquet'), [{ id: 5 }]);
  lake.put('notes/a.csv', 'id,note', '1,x', '1,x');
  const query = (sql, { release }) =>
    direct.open(lake.model, lake.request, async (opened) => {
      const { rows } = await releaseQueries(opened, await opened.releases.find(release)).query(sql);
      return rows;
    });

  const first = await lake.publish();
  expect(cleanedTextTable(first.sources).rows).toEqual([['orders', 'name', 1, 0]]);
  expect(await query('from orders, STAGED, source_orders, notes', first)).toEqual([[111, 11, 1, 'a', 2, 1, 'x']]);
  await expect(query('from stagd', first)).rejects.toThrow(
    'tables: staged. Sources: source_orders, source_kept, source_notes.',
  );

  lake.model = modelOf(false);
  const second = await lake.publish();
  expect(await query('select name from source_orders', second)).toEqual([[' a']]);
  expect(await query('select name from source_orders', first)).toEqual([['a']]);

  // Earlier versions recorded no definition.
  for (const result of [first, second]) {
    const index = path.join(lake.root, lake.manifest(result).sources.orders.path, '_source.json');
    if (result === second) expect(readJson(index).definition.trim).toBe(false);
    writeFileSync(index, JSON.stringify({ ...readJson(index), definition: undefined }));
  }
  expect(await query('select name from source_orders', second)).toEqual([[' a']]);
  await expect(query('from source_orders', first)).rejects.toThrow('did not record its definition');

  await writeParquet(file, [{ id: 1, name: 'rewritten' }]);
  await expect(query('from source_orders', second)).rejects.toThrow(`${file} was rewritten`);
  lake.remove('orders');
  lake.remove('notes');
  lake.remove('kept');
  expect(await query('from kept', second)).toEqual([[5]]);
  await expect(query('from source_orders', second)).rejects.toThrow(`${file} is gone`);
  expect(await query('select note as source_orders from notes', second)).toEqual([['x']]);
});
