import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { readVector } from '../../lake/formats/deletion-vector';
import { useDirect } from '../support/direct';
import { framed, handmadeTable, vectorBytes } from '../support/iceberg-table';
import { columnsOf } from '../support/nights';
import { readRows } from '../support/read-source';
import { copyingLake } from '../support/table-writers';

jest.setTimeout(120_000);
const direct = useDirect();

const FIELDS = [
  { id: 1, name: 'id', type: 'int' },
  { id: 2, name: 'p', type: 'string' },
  { id: 3, name: 'a', type: 'long' },
  { id: 4, name: 'b', type: 'string' },
];
const ID = { name: 't', columns: columnsOf({ id: 'int' }) };
const idsOf = async ({ folder }) => (await readRows(ID, folder)).rows.map(({ id }) => id).sort((a, b) => a - b);
const numbered = (from, to) => `select cast(range as int) as id from range(${from}, ${to})`;

function boundOf(value) {
  return typeof value === 'string' ? Buffer.from(value) : Buffer.from(Int32Array.of(value).buffer);
}

/** Writes rows with their statistics. Column names mean nothing, so each file has its own. */
function addRows(table, name, fields, rows, more) {
  const nameOf = ({ id }) => `c${id}_${table.entries.length}`;
  const cell = (row, field) =>
    `cast(${row[field.name] === null ? 'null' : `'${row[field.name]}'`} as ${field.type === 'string' ? 'text' : 'int'}) as ${nameOf(field)}`;
  const sorted = ({ name: column }) =>
    rows.flatMap((row) => row[column] ?? []).sort((first, second) => (first < second ? -1 : 1));
  const bounds = (place) =>
    fields.flatMap((field) => (sorted(field).length ? { key: field.id, value: boundOf(sorted(field).at(place)) } : []));
  const sql = rows.map((row) => `select ${fields.map((field) => cell(row, field)).join()}`).join(' union all ');
  return table.add(name, sql, `{${fields.map((field) => `${nameOf(field)}: ${field.id}`).join()}}`, {
    lower_bounds: bounds(0),
    upper_bounds: bounds(-1),
    null_value_counts: fields.map((field) => ({ key: field.id, value: BigInt(rows.length - sorted(field).length) })),
    ...more,
  });
}

test.each([1, 2, 3])('generated upserts delete what a replay of the commits deletes (seed %i)', async (seed) => {
  let state = seed;
  const pick = (items) => items[(state = (state * 48271) % 2147483647) % items.length];
  const values = () => ({
    p: pick(['x', 'y', null]),
    a: pick([-300, -1, 2, 256, null]),
    b: pick(['k', 'é', 'z', null]),
  });
  const table = handmadeTable(FIELDS);
  let [live, id] = [[], 0];
  for (let commit = 0; commit < 9; commit++) {
    const fields = pick([[2], [3], [2, 3], [1, 2]]).map((place) => FIELDS[place]);
    const [deletes, scope] = [[values(), values(), values()], pick(['x', 'y', null, undefined])];
    const more = { content: 2, equality_ids: fields.map((field) => field.id), partition: scope };
    await addRows(table, `d${commit}.parquet`, fields, deletes, more);
    const isDeleted = (row) => deletes.some((each) => fields.every(({ name }) => each[name] === row[name]));
    live = live.filter((row) => !((scope === undefined || scope === row.partition) && isDeleted(row)));

    const partition = pick(['x', 'y', null, undefined]);
    const rows = [1, 2, 3].map(() => ({ ...values(), ...(partition !== undefined && { p: partition }), id: id++ }));
    const stored = FIELDS.filter(({ name }) => name !== 'p' || partition === undefined);
    await addRows(table, `r${commit}.parquet`, stored, rows, { partition });
    live.push(...rows.map((row) => ({ ...row, partition })));
    table.commit();
    if (commit % 4 === 0) expect(await idsOf(table)).toEqual(live.map((row) => row.id));
  }
  expect(live.length).toBeLessThan(id);
});

test('a file is read again only if a new delete may touch it', async () => {
  const table = handmadeTable(FIELDS);
  const lake = copyingLake(direct, table.folder, { id: 'int' });
  const night = async () => (
    table.commit(),
    [(await lake.tonight()).read, (await lake.rows('from copia order by id')).join()]
  );
  const add = (name, partition, ids, more) =>
    addRows(
      table,
      name,
      [FIELDS[0]],
      ids.map((id) => ({ id })),
      { partition, ...more },
    );
  await add('a', 'x', [1, 2, 3]);
  await add('b', 'x', [6, 7]);
  await add('c', 'y', [0, 8, 9]);
  await night();

  await add('equal', 'x', [2], { content: 2, equality_ids: [1] });
  await add('d', 'x', [2]);
  expect(await night()).toEqual([['a', 'd'], '0,1,2,3,6,7,8,9']);

  const vectors = { b: framed(vectorBytes([0])), c: framed(vectorBytes([0, 2])) };
  writeFileSync(path.join(table.folder, 'puffin'), Buffer.concat([Buffer.from('PFA1'), vectors.b, vectors.c]));
  for (const [name, partition, offset] of [
    ['b', 'x', 4],
    ['c', 'y', 4 + vectors.b.length],
  ]) {
    const place = { referenced_data_file: path.join(table.folder, name), content_offset: BigInt(offset) };
    table.list('puffin', { content: 1, file_format: 'PUFFIN', partition, ...place });
  }
  table.list('dead and gone', { content: 2, equality_ids: [1], file_format: 'AVRO', partition: 'z' });
  expect(await night()).toEqual([['b', 'c'], '1,2,3,7,8']);

  table.entries.reverse();
  table.schemas.push(FIELDS.map((field) => (field.id === 3 ? { ...field, name: 'renamed' } : field)));
  table.commit();
  expect((await lake.run()).status).toBe('unchanged');

  const puffin = readFileSync(path.join(table.folder, 'puffin'));
  puffin[puffin.length - 5] ^= 1;
  writeFileSync(path.join(table.folder, 'puffin'), puffin);
  expect(await lake.refusal()).toMatch(
    /the deletion vector of .*c, in .*puffin, cannot be read: its checksum is wrong/,
  );
});

test('equality deletes compare nested and dropped columns, and the default of one that a file lacks', async () => {
  const nested = { id: 5, name: 's', type: { fields: [{ id: 6, name: 'k', type: 'int' }] } };
  const table = handmadeTable([...FIELDS, nested]);
  const ids = 's: {__duckdb_field_id: 5, k: 6}';
  await table.add('a', `select id, {k: nullif(id, 1)} as s from (${numbered(0, 4)})`, `{id: 1, ${ids}}`);
  table.commit();
  table.schemas.push([...FIELDS, { id: 7, name: 'day', type: 'date', 'initial-default': '2024-02-29' }]);
  await table.add('d1', 'select {k: unnest([2, null])} as s', `{${ids}}`, { content: 2, equality_ids: [6] });
  const days = "from (values (0, date '2024-02-29'), (3, null)) as days (id, day)";
  await table.add('d2', days, '{id: 1, day: 7}', { content: 2, equality_ids: [1, 7] });
  table.commit();
  expect(await idsOf(table)).toEqual([3]);

  await table.add('d3', numbered(0, 1), '{id: 1}', { content: 2, equality_ids: [4] });
  table.commit();
  await expect(idsOf(table)).rejects.toThrow('d3 deletes by the field with the id 4, and has no such field');
});

test('initial defaults and partitions keep all their digits, and an instant ignores timeZone', async () => {
  const table = handmadeTable(
    [
      FIELDS[0],
      { id: 2, name: 'p', type: 'timestamptz' },
      { id: 3, name: 'n', type: 'long', 'initial-default': '9007199254740993n' },
      { id: 4, name: 'f', type: 'double', 'initial-default': 12.5 },
      { id: 5, name: 'yes', type: 'boolean', 'initial-default': false },
      { id: 6, name: 'hora', type: 'timestamptz', 'initial-default': '2024-01-02T03:04:05.000006+00:00' },
    ],
    'long',
  );
  await table.add('a', numbered(0, 1), '{id: 1}', { partition: 1n });
  table.commit();
  const types = { id: 'int', p: 'timestamp', n: 'bigint', f: 'double', yes: 'boolean', hora: 'timestamp' };
  const lake = copyingLake(direct, table.folder, types, { source: { timeZone: 'America/Sao_Paulo' } });
  await lake.publish();
  expect(await lake.rows('from copia')).toEqual([
    '0 1970-01-01 00:00:00.000001 9007199254740993 12.5 false 2024-01-02 03:04:05.000006',
  ]);
});

test.each(['', '{"table-uuid": "one", "format-version": 9}', '\x1f'])(
  'old metadata may be faulty: %j',
  async (text) => {
    const table = handmadeTable(FIELDS);
    const old = table.commit();
    await table.add('a', numbered(0, 2), '{id: 1}');
    table.commit();
    writeFileSync(old, text);
    expect(await idsOf(table)).toEqual([0, 1]);
  },
);

test('a vector gives its positions in arrays, runs and bitsets, and beyond 32 bits', async () => {
  const series = (length, at) => Array.from({ length }, (_, index) => at(index));
  const positions = [
    3,
    ...series(5000, (n) => 70_000 + n),
    ...series(5000, (n) => 200_000 + 2 * n),
    2 ** 32 + 1,
    2 ** 40,
  ];
  const read = async (bytes) =>
    (await readVector(undefined, { inline: bytes.toString('base64') }, 'a')).flatMap(({ base, offsets }) =>
      Array.from(offsets, (offset) => base + offset),
    );
  const bytes = vectorBytes(positions);
  expect([await read(bytes), await read(vectorBytes([]))]).toEqual([positions, []]);
  for (const length of [0, 3, 10, 14, 16, 100, bytes.length - 1])
    await expect(read(bytes.subarray(0, length))).rejects.toThrow('the deletion vector of a');
});
