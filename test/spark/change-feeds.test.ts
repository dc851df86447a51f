import { useDirect } from '../support/direct';
import { columnsOf, day, lakeOf } from '../support/nights';
import { SMALL_SPARK, useInstalledSpark } from './cluster';

jest.setTimeout(600_000);
beforeAll(useInstalledSpark);
const direct = useDirect({ sparkConf: SMALL_SPARK });

test('Spark follows a first load, a truncate and values that are as before through changes of key', async () => {
  const changes = {
    order: ['pos'],
    time: 'ts',
    deleted: "op = 'D'",
    deletesFirst: true,
    truncated: "op = 'T'",
    asBefore: '?',
  };
  const columns = columnsOf({
    op: 'string',
    pos: 'bigint',
    ts: 'timestamp',
    id: 'int',
    note: 'string',
    line: { type: 'int', from: 'line' },
  });
  const history = {
    name: 'history',
    kind: 'fact',
    grain: ['id', 'valid_from'],
    columns: columnsOf({
      id: 'int',
      note: 'string',
      present: 'string',
      valid_from: 'timestamp',
      valid_to: 'timestamp',
    }),
    sql: ({ versions, source }) => `
      select v.id, v.note, s.note as present, valid_from, valid_to
      from ${versions('s', ['note'])} as v left join ${source('s')} as s on s.id = v.id`,
  };
  const model = { name: 'm', sources: [{ name: 's', key: ['id'], columns, arrives: { changes } }], tables: [history] };
  const lake = lakeOf(direct, model, { engine: 'spark' });
  const move = (at, from, to) => [`D,${at},${day(at)},${from},`, `I,${at},${day(at)},${to},?`];
  lake.put(
    `s/${day(1)}/a.csv`,
    'op,pos,ts,id,note',
    'R,,,9,old',
    `T,2,${day(2)},,`,
    `I,3,${day(3)},1,a`,
    ...move(4, 1, 2),
    ...move(5, 2, 3),
  );
  await lake.publish();
  expect(
    await lake.rows('select id, note, present, day(valid_from) as a, day(valid_to) as b from history order by id'),
  ).toEqual(['1 a null 3 4', '2 a null 4 5', '3 a a 5 null', '9 old null 1 2']);
});
