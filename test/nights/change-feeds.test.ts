import fc from 'fast-check';
import { useDirect } from '../support/direct';
import { columnsOf, day, lakeOf, says } from '../support/nights';

const direct = useDirect();
const SAME = '__debezium_unavailable_value';
const CHANGES = {
  order: ['pos'],
  time: 'ts',
  deleted: "op = 'D'",
  deletesFirst: true,
  truncated: "op = 'T'",
  asBefore: SAME,
};

function scene(changes = {}, more = {}) {
  const columns = columnsOf({ op: 'string', pos: 'bigint', ts: 'timestamp', id: 'int', note: 'string', ...more });
  const source = { name: 's', key: ['id'], columns, arrives: { changes: { ...CHANGES, ...changes } } };
  const present = {
    name: 'present',
    kind: 'fact',
    grain: ['id'],
    columns: columnsOf({ id: 'int', note: 'string' }),
    sql: ({ source }) => `select id, note from ${source('s')}`,
  };
  const history = {
    ...present,
    name: 'history',
    grain: ['id', 'valid_from'],
    columns: columnsOf({ id: 'int', note: 'string', valid_from: 'timestamp', valid_to: 'timestamp' }),
    sql: ({ versions }) => `select id, note, valid_from, valid_to from ${versions('s', ['note'])}`,
  };
  const model = { name: 'm', sources: [{ ...source, mayBeEmpty: true }], tables: [present, history] };
  const lake = lakeOf(direct, model, { allowShrink: true, maxRejected: 1 });
  return Object.assign(lake, {
    changes: (file, ...rows) => lake.put(`s/${file}.csv`, 'op,pos,ts,id,note', ...rows),
    present: () => lake.rows('select id, note from present order by id'),
    history: () =>
      lake.rows('select id, note, day(valid_from) as a, day(valid_to) as b from history order by id, valid_from'),
  });
}

const warnings = ({ notices }) => notices.filter(({ level }) => level === 'warning').map(({ code }) => code);

/** Plays statements on a table, one a day. Returns the feed, the table at the end, and each member's versions. */
function play(statements) {
  const [table, feed, versions] = [new Map(), [], []];
  statements.forEach(([verb, id, other, note], index) => {
    const now = index + 1;
    const log = (op, key, value) => feed.push([op, now * 7, day(now), key, value].join());
    if (verb === 'truncate') {
      table.clear();
      log('T', other === 1 ? 1 : '', '');
    } else if (verb === 'set' || !table.has(id)) {
      table.set(id, note);
      log('U', id, note);
    } else if (verb === 'delete') {
      table.delete(id);
      log('D', id, 'filler');
    } else if (verb === 'touch' || table.has(other)) log('U', id, SAME);
    else {
      table.set(other, table.get(id)).delete(id);
      log('I', other, SAME);
      log('D', id, 'filler');
    }
    const open = versions.filter(({ to }) => to === null);
    for (const version of open) if (table.get(version.id) !== version.note) version.to = now;
    for (const [key, value] of table)
      if (!open.some((version) => version.id === key && version.to === null))
        versions.push({ id: key, note: value, from: now, to: null });
  });
  return {
    feed,
    present: [...table].map(([id, note]) => `${id} ${note}`).sort(),
    history: versions.sort((a, b) => a.id - b.id).map(({ id, note, from, to }) => `${id} ${note} ${from} ${to}`),
  };
}

test('a feed gives the table that wrote it, in any order of arrival and with changes sent twice', async () => {
  const id = fc.integer({ min: 1, max: 4 });
  const verb = fc.constantFrom('set', 'set', 'touch', 'touch', 'move', 'move', 'move', 'move', 'delete', 'truncate');
  const statements = fc.array(fc.tuple(verb, id, id, fc.constantFrom('a', 'b', 'c', null)), {
    minLength: 14,
    maxLength: 28,
  });
  const nights = fc.array(fc.subarray([0, 1, 2], { minLength: 1, maxLength: 2 }), { minLength: 56, maxLength: 56 });
  const property = fc.asyncProperty(statements, nights, async (played, sentOn) => {
    const { feed, present, history } = play(played);
    const lake = scene({}, { line: { type: 'int', from: 'line' } });
    let result;
    for (const night of [0, 1, 2]) {
      const rows = feed.filter((_, index) => sentOn[index].includes(night));
      if (rows.length === 0) continue;
      lake.changes(`part${night}`, ...rows);
      result = await lake.publish();
    }
    expect([await lake.present(), await lake.history()]).toEqual([present, history]);
    expect((await lake.publish({ force: true })).sources).toEqual(result.sources);
  });
  await fc.assert(property, { numRuns: 4, endOnFailure: true });
}, 120_000);

test('a first load comes first, and a time that goes backwards gives no overlap', async () => {
  const lake = scene();
  lake.changes(`${day(2)}/load`, 'R,,,1,a', 'R,,,2,a');
  lake.changes(`${day(9)}/a`, `U,1,${day(6)},1,b`, `U,2,${day(4)},1,c`, `U,3,${day(8)},1,d`);
  expect(warnings(await lake.publish())).not.toContain('feed-guessed');
  expect(await lake.history()).toEqual(['1 a 2 6', '1 c 6 8', '1 d 8 null', '2 a 2 null']);
  lake.changes(`${day(10)}/a`, 'D,,,3,');
  expect(warnings(await lake.publish())).toContain('feed-guessed');
});

test('file and line order a feed, whose history then has the times of its deliveries', async () => {
  const origins = { file: { type: 'string', from: 'file' }, line: { type: 'int', from: 'line' } };
  const lake = scene({ order: ['file', 'line'], time: undefined }, origins);
  lake.changes(`${day(1)}/a`, 'U,,,1,a', 'U,,,1,b', 'U,,,1,a', 'U,,,2,a');
  lake.changes(`${day(3)}/a`, 'D,,,1,', 'U,,,1,c', 'D,,,2,');
  await lake.publish();
  expect([await lake.present(), await lake.history()]).toEqual([['1 c'], ['1 a 1 3', '1 c 3 null', '2 a 1 3']]);
});

test('a change with no key warns, and so does a placeholder that is undeclared or has no earlier value', async () => {
  const lake = scene();
  lake.changes('a', `U,1,${day(1)},1,${SAME}`, `D,2,${day(2)},,`);
  expect(warnings(await lake.publish())).toEqual(
    expect.arrayContaining(['change-without-key', 'placeholder-unresolved']),
  );
  expect(await lake.present()).toEqual(['1 null']);
  const undeclared = scene({ asBefore: undefined });
  undeclared.changes('a', `U,1,${day(1)},1,a`, `U,2,${day(2)},1,${SAME}`);
  expect(warnings(await undeclared.publish())).toEqual(['placeholder-unresolved']);
});

test('a truncate and a change at one position are a tie, unless deletes come first', async () => {
  const lake = scene({ deletesFirst: false });
  lake.changes('a', `U,1,${day(1)},1,a`, `T,1,${day(1)},,`);
  expect(await lake.refusal()).toEqual(says('a truncate and id = 1'));
});
