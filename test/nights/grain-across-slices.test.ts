// Where a grain holds a source's key, its check skips most slices. It must still find every repeat.
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { proveIncremental } from '../../tables/incremental/prove-table';
import { keyHeldIn } from '../../tables/incremental/source-keys';
import { useDirect } from '../support/direct';
import { tempFolder } from '../support/files';
import { columnsOf, day, lakeOf } from '../support/nights';

const direct = useDirect();

function modelOf({
  sql = 'select id, line, m from $orders',
  key = ['id'],
  grain = ['id'],
  idType = 'string',
  arrives,
}) {
  const sources = [
    { name: 'orders', key, arrives, columns: columnsOf({ id: 'string', line: 'int', m: 'int' }) },
    { name: 'refunds', key, columns: columnsOf({ id: 'string', line: 'int', m: 'int' }) },
  ];
  const columns = columnsOf({ id: idType, line: 'int', m: 'int' });
  const text = ({ source }) => sql.replace(/\$(\w+)/g, (_, name) => source(name));
  const used = sources.filter(({ name }) => sql.includes(`$${name}`));
  const fact = { name: 'fact', kind: 'fact', grain, partitionBy: ['m'], incremental: true, columns, sql: text };
  return { name: 'm', sources: used, tables: [fact] };
}

// prettier-ignore
test.each([
  [{}, 'id'],
  [{ sql: 'select id, max(line) as line, m + 1 as m from $orders group by id, m' }, 'id'],
  [{ sql: 'select o.id, r.line, o.m from $orders o left join $refunds r on r.line = o.line' }, 'id'],
  [{ key: ['id', 'line'], grain: ['line', 'id'] }, 'id,line'],
  [{ key: ['id', 'line'] }, undefined],
  [{ key: [] }, undefined],
  [{ idType: 'int' }, undefined],
  [{ sql: 'select lower(id) as id, line, m from $orders' }, undefined],
  [{ sql: 'select lag(id) over (order by m) as id, line, m from $orders' }, undefined],
  [{ sql: 'select r.id, r.line, o.m from $orders o join $refunds r on r.line = o.line' }, undefined],
  [{ sql: 'select id, line, m from $orders union all select id, line, m from $refunds' }, undefined],
  [{ sql: 'select a.id, b.line, m from $orders a join $orders b using (m)', key: ['id', 'line'], grain: ['id', 'line'] }, undefined],
])('in %j, the columns that hold the key are %s', async (options, expected) => {
  const model = modelOf(options);
  const [table] = model.tables;
  const proof = await direct.open(model, { trusted: tempFolder(), refined: tempFolder() }, ({ engine }) =>
    proveIncremental(engine, model, table),
  );
  expect(keyHeldIn(model, proof, table.grain)?.columns.join()).toBe(expected);
});

/** With these two in each slice, every slice's range holds every other key. */
const endsOf = (m) => [`!${m}`, `~${m}`];
const NO_KEY = 0;
const scattered = (number) => createHash('md5').update(String(number)).digest('hex');

/** The rule of a source with no `arrives`: a key's rows are those of its newest delivery, and rows with no key all stay. */
function hasRepeat(files) {
  const rows = files.flatMap(({ delivery, ids }) => ids.map((id) => ({ delivery, id })));
  const kept = rows.filter(({ id, delivery }) => !id || !rows.some((row) => row.id === id && row.delivery > delivery));
  return new Set(kept.map(({ id }) => id)).size < kept.length;
}

test('a night fails exactly when a key repeats, as one delivery gets more files', async () => {
  const lake = lakeOf(direct, modelOf({}), { allowShrink: true });
  const drawn = fc.record({ delivery: fc.integer({ min: 1, max: 3 }), key: fc.nat(3) });
  const arrivals = [
    ...[1, 2].map((delivery) => ({ delivery, key: NO_KEY })),
    ...fc.sample(drawn, { seed: 4, numRuns: 13 }),
  ];
  const files = [];
  const outcomes = new Set();
  for (const [m, { delivery, key }] of arrivals.entries()) {
    const file = { delivery, ids: [...endsOf(m), key === NO_KEY ? '' : scattered(key)] };
    const name = `orders/${day(delivery)}/part-${scattered(m).replace(/\d/g, '')}.jsonl`;
    lake.put(name, ...file.ids.map((id) => JSON.stringify({ id: id || null, line: 1, m })));
    const repeats = hasRepeat([...files, file]);
    const { error } = await lake.run();
    expect([m, error?.message]).toEqual([m, repeats ? expect.stringMatching(/grain|unique/) : undefined]);
    outcomes.add(`${key === NO_KEY ? 'no key' : 'a key'} ${repeats ? 'repeats' : 'passes'}`);
    if (repeats) lake.remove(name);
    else files.push(file);
  }
  expect(outcomes.size).toBe(4);
});
