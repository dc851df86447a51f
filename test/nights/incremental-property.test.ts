// NIGHTS sets the number of nights, and SEED picks others. Each lake has a seed of its own, so that it can be run alone.
// SHAPES names the tables to build, with commas between.
import { appendFileSync } from 'node:fs';
import { CHECKPOINT } from '../../tables/incremental/build-slices';
import { useDirect } from '../support/direct';
import { duck } from '../support/files';
import { day, lakeOf } from '../support/nights';
import { modelOf, SHAPES, SOURCES } from '../support/random-shapes';

const NIGHTS = Number(process.env.NIGHTS ?? 12);
const SEED = Number(process.env.SEED ?? 1);
const NIGHTS_A_LAKE = Math.min(NIGHTS, 40);
jest.setTimeout(120_000 + NIGHTS_A_LAKE * 30_000);
const direct = useDirect();

/** The short form has only these, in which each kind of rule shows. */
const SHORT_FORM = ['roll_up', 'dated', 'by_mail', 'rolling'];
const SHAPES_A_LAKE = 5;

/** Later lakes go round all the shapes, by a stride that mixes their kinds. */
function shapesOf(seed) {
  const all = Object.keys(SHAPES);
  const turns = Math.ceil(all.length / SHAPES_A_LAKE);
  const inTurn = seed === 1 ? SHORT_FORM : all.filter((_, place) => place % turns === seed % turns);
  const names = process.env.SHAPES?.split(',') ?? inTurn;
  return names.some((name) => SHAPES[name].includes('@plain')) ? [...new Set(['plain', ...names])] : names;
}

/** Whole numbers below a bound, by mulberry32. */
function randomOf(seed) {
  let state = seed;
  return (bound) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * bound);
  };
}

function worldOf(seed) {
  const below = randomOf(seed);
  const pick = (list) => list[below(list.length)];
  const shuffled = (list) =>
    list
      .map((each) => [below(1e6), each])
      .sort(([first], [second]) => first - second)
      .map(([, each]) => each);
  const orNull = (value) => (below(8) === 0 ? null : value);
  const some = (most, make) => Array.from({ length: 1 + below(most) }, make);
  const names = shapesOf(seed);
  const lake = lakeOf(direct, modelOf(names, 0), {
    maxShrink: 1,
    allowShrink: true,
    ...(seed % 2 === 0 && { tableFormat: 'iceberg', keep: 3 }),
  });

  const files = new Map();
  let serial = 0;
  const put = (file, rows) => {
    const columns = Object.keys(SOURCES.find(({ name }) => file.startsWith(name)).columns);
    files.set(file, rows);
    lake.put(file, columns.join(), ...rows.map((row) => columns.map((name) => row[name] ?? '').join()));
  };
  const drop = (file) => files.delete(file) && lake.remove(file);
  const filesOf = (source) => [...files.keys()].filter((file) => file.startsWith(source));
  const fine = () => ({ m: orNull(below(7)), who: orNull(below(6)), fee: below(9) });
  const mail = () => orNull(`${pick(['r', 'R'])}${below(5)}@x`);
  const time = () => orNull(`${day(1 + below(9))} ${pick(['00', '13'])}:00:00`);
  const loan = (id) => ({ ...fine(), id, t: time(), mail: mail() });
  const card = () => {
    const op = below(6) === 0 ? 'D' : 'U';
    return { who: below(6), tier: orNull(below(3)), ts: day(1 + below(9)), seq: ++serial, op };
  };
  /** A delivery of any date, which may be older than those before it. */
  const deliver = (ids) =>
    put(`loans/${2000 + below(20)}-01-01/${String(++serial).padStart(5, '0')}.csv`, [...new Set(ids)].map(loan));
  const loanIds = () => filesOf('loans').flatMap((file) => files.get(file).map(({ id }) => id));
  const readers = new Map([0, 1, 2].map((who) => [who, { town: below(4), mail: `r${who}@x` }]));
  const putReaders = () =>
    put(
      'readers/all.csv',
      [...readers].map(([who, reader]) => ({ who, ...reader })),
    );
  const changeReader = (change) => {
    const who = pick([...readers.keys()]);
    putReaders(readers.set(who, { ...readers.get(who), ...change(readers.get(who)) }));
  };
  const changeLoans = (change) => filesOf('loans').forEach((file) => put(file, files.get(file).map(change)));
  const absent = () => [0, 1, 2, 3, 4, 5, null].filter((who) => !readers.has(who));
  const removeOne = (source) => filesOf(source).length > 1 && drop(pick(filesOf(source)));

  const events = {
    addLoans: () => deliver(some(3, () => ++serial)),
    addFines: () => put(`fines/${++serial}.csv`, some(3, fine)),
    moveLoans() {
      const ids = [...new Set(some(2, () => pick(loanIds())))];
      // A year of its own, since one delivery may hold several rows of a key.
      put(`loans/${2020 + ++serial}-01-01/moved.csv`, ids.map(loan));
    },
    rewrite() {
      const file = pick([...filesOf('loans'), ...filesOf('fines')]);
      const [first, ...others] = shuffled(files.get(file));
      put(file, others.length > 0 && below(2) ? others : [{ ...first, fee: first.fee + 1 }, ...others]);
    },
    removeLoans: () => removeOne('loans'),
    removeFines: () => removeOne('fines'),
    compact() {
      const rows = filesOf('fines').flatMap((file) => files.get(file));
      filesOf('fines').forEach(drop);
      put(`fines/${++serial}.csv`, shuffled(rows));
    },
    emptySlice() {
      const { m } = pick(files.get(pick(filesOf('loans'))));
      changeLoans((row) => (row.m === m ? { ...row, m: (m + 1) % 7 } : row));
    },
    emptyDay() {
      const date = pick(files.get(pick(filesOf('loans')))).t?.slice(0, 10);
      changeLoans((row) => (row.t?.slice(0, 10) === date ? { ...row, t: time() } : row));
    },
    readerComes: () => absent().length > 0 && putReaders(readers.set(pick(absent()), { town: below(4), mail: mail() })),
    readerMoves: () => changeReader(() => ({ town: below(4) === 0 ? null : below(4) })),
    newMail: () => changeReader(() => ({ mail: mail() })),
    otherCase: () => changeReader(({ mail }) => ({ mail: mail?.replace(/r/i, (r) => (r === 'r' ? 'R' : 'r')) })),
    readerGoes: () => readers.size > 1 && putReaders(readers.delete(pick([...readers.keys()]))),
    addCards: () => put(`cards/${++serial}.csv`, some(2, card)),
    removeCards: () => removeOne('cards'),
    redateCards() {
      const file = pick(filesOf('cards'));
      put(
        file,
        files.get(file).map((row) => ({ ...row, ts: day(1 + below(9)) })),
      );
    },
    // Each member keeps the same versions, so only their times tell which slices changed.
    delayCards() {
      const later = (row) => ({ ...row, ts: day(Math.min(Number(row.ts.slice(-2)) + 2, 28)) });
      for (const file of filesOf('cards')) put(file, files.get(file).map(later));
    },
    redefine: () => (lake.model = modelOf(names, ++serial)),
    rollback: () => lake.rollback(),
    toggleCheckpoints: () => (CHECKPOINT.rows = CHECKPOINT.rows === 3 ? Infinity : 3),
    stoppedRun: () => direct.run(lake.model, lake.request, { step: 'auditTables', when: 'after' }),
  };
  for (let count = 0; count < 3; count++) deliver([++serial, ++serial, ++serial, ++serial]);
  for (const name of ['addFines', 'addFines', 'addCards', 'addCards', 'addCards', 'addCards']) events[name]();
  putReaders();

  // Dealt from a deck, so that a few nights hold every kind.
  const deck = [];
  const deal = () => {
    if (deck.length === 0) deck.push(...shuffled(Object.keys(events)));
    return deck.pop();
  };
  return { lake, names, events, tonight: () => (below(4) === 0 ? some(5, deal) : [deal(), deal()]) };
}

/** Reads the release's files itself, which costs less than a query through the catalog. */
async function differing(lake, result, names) {
  const { tables } = lake.manifest(result);
  const rowsOf = (name, shape) => {
    const paths = tables[name].dataFiles.filter(({ rows }) => rows > 0).map(({ path }) => `'${lake.root}/${path}'`);
    const partition = `nullif(m::text, '__HIVE_DEFAULT_PARTITION__')`;
    return paths.length === 0 ? [] : [`select ${shape}, ${partition}, k, v from read_parquet([${paths}])`];
  };
  const union = (selects) => ["select '', '', 0, 0", ...selects].join(' union all ');
  const rows = await duck(`
    with built (shape, m, k, v) as (${union(names.flatMap((name) => rowsOf(name, `'${name}'`)))}),
      whole as (${union(rowsOf('full_build', 'shape'))})
    select 'extra' as fault, * from (from built except all from whole)
    union all select 'missing', * from (from whole except all from built)`);
  return rows.map((row) => Object.values(row).map(String).join(' '));
}

const seeds = Array.from({ length: Math.ceil(NIGHTS / NIGHTS_A_LAKE) }, (_, index) => SEED + index);

test.each(seeds)('after each random night the tables equal a full build, with seed %i', async (seed) => {
  CHECKPOINT.rows = Infinity;
  const { lake, names, events, tonight } = worldOf(seed);
  let spared = 0;
  for (let night = 0; night < NIGHTS_A_LAKE; night++) {
    const happened = night === 0 ? [] : tonight();
    for (const name of happened) await events[name]();
    const result = await lake.run();
    const wrong = result.error?.message ?? (await differing(lake, result, names));
    expect({ night, happened, wrong }).toEqual({ night, happened, wrong: [] });
    spared += result.steps.filter(({ detail }) => /^(\d+) of (?!\1 )/.test(detail)).length;
    if (process.env.NIGHTS_LOG) appendFileSync(process.env.NIGHTS_LOG, `seed ${seed} night ${night} passed\n`);
  }
  // Building everything every night would be right too.
  expect(spared).toBeGreaterThan(NIGHTS_A_LAKE / 2);
});
