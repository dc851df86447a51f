// RUNS sets the number of histories for each kind of source, SEED picks others, and SHRINK=1 cuts a failing one down.
import { rmSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { DEFAULTS } from '../../config/settings';
import { versionsRelation } from '../../modeling/history';
import { toObjects } from '../../modeling/job';
import { sourceSteps } from '../../trusted/rows/source-rows';
import { withStoredVersions } from '../../trusted/rows/store-versions';
import { validateSources } from '../../trusted/validate';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile, writeParquet } from '../support/files';
import { columnsOf, day } from '../support/nights';

const RUNS = Number(process.env.RUNS ?? 3);
const SEED = Number(process.env.SEED ?? 2026);
jest.setTimeout(120_000 + RUNS * 10_000);
const direct = useDirect();

const KINDS = {
  snapshots: { arrives: 'snapshots', hasHistory: true },
  changes: { arrives: { changes: { order: ['ts', 'seq'], deleted: "op = 'D'" } }, hasHistory: true },
  'newest delivery': { hasHistory: true },
  'newest delivery, with several rows to a key': { hasHistory: false },
};
const TYPES = { id: 'int', city: 'string', note: 'string', size: 'int', ts: 'timestamp', seq: 'int', op: 'string' };
const NAMES = Object.keys(TYPES);
const VERSIONS = { source: 's', tracked: ['city'] };

const distinct = (rows) => [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];
const lines = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** What docs/reference/nights.md promises of these files, worked out one key and one moment at a time. */
function promised(files, { arrives, hasHistory }) {
  const isFeed = typeof arrives === 'object';
  const isDelete = (row) => isFeed && row.op === 'D';
  const all = files.flatMap(({ date, rows }) =>
    rows.map((row) => ({ row, at: isFeed ? row.ts : date, order: isFeed ? row.ts * 10 + (row.seq ?? -1) : date })),
  );
  const usable = all.filter(({ row }) => (row.size !== null || isDelete(row)) && !(arrives && row.id === null));
  const account = { read: all.length, kept: 0, superseded: 0, duplicate: 0, rejected: all.length - usable.length };
  if (arrives) account.deleted = 0;
  const dates = [...new Set(files.map(({ date }) => date))].sort();
  const [present, history] = [[], []];

  for (const id of new Set(usable.map(({ row }) => row.id))) {
    const seen = usable.filter(({ row }) => row.id === id).sort((a, b) => a.order - b.order);
    const rowsAt = (order) => seen.filter((each) => each.order === order).map(({ row }) => row);
    if (hasHistory && seen.some(({ order }) => distinct(rowsAt(order)).length > 1)) return 'tie';

    const last = seen.at(-1);
    const newest = rowsAt(last.order);
    account.superseded += seen.length - newest.length;
    account.duplicate += newest.length - distinct(newest).length;
    if (arrives === 'snapshots' ? last.at !== dates.at(-1) : isDelete(last.row)) account.deleted += 1;
    else present.push(...distinct(newest).map((row) => [id, row.city, row.note]));

    const versions = [];
    let open, note;
    for (const moment of arrives === 'snapshots' ? dates : new Set(seen.map(({ at }) => at))) {
      const row = seen.findLast(({ at }) => at === moment)?.row;
      const isThere = row !== undefined && !isDelete(row);
      if (open && !(isThere && row.city === open.city)) [open.to, open] = [moment, undefined];
      if (isThere && !open) versions.push((open = { city: row.city, from: moment, to: null }));
      if (isThere) note = row.note;
    }
    if (hasHistory) history.push(...versions.map(({ city, from, to }) => [id, city, note, from, to]));
  }
  return { account: { ...account, kept: present.length }, present: lines(present), history: lines(history) };
}

const rarely = (value, usual, weight) => fc.oneof({ arbitrary: usual, weight }, fc.constant(value));

/** Nights that each write, rewrite or remove a few files. A file's keys lie close together, so that ranges vary. */
function nightsOf({ arrives, hasHistory }) {
  const isFeed = typeof arrives === 'object';
  const row = fc.record({
    offset: rarely(null, fc.nat(2), 25),
    ts: fc.integer({ min: 1, max: 4 }),
    seq: fc.constantFrom(null, 1, 2),
    isRejected: rarely(true, fc.constant(false), 9),
    isRepeated: rarely(true, fc.constant(false), 5),
    // Rows of one key and time agree unless this differs, or most nights would end in a tie.
    variant: hasHistory ? rarely(1, fc.constant(0), 40) : fc.nat(1),
  });
  const write = fc.record({
    date: fc.integer({ min: 1, max: 4 }),
    name: fc.constantFrom('a.csv', 'b.parquet', 'c.parquet'),
    lowest: fc.constantFrom(8, 9, 10, 12),
    rows: fc.array(row, { maxLength: 5, size: 'max' }),
  });
  const step = fc.oneof(
    { arbitrary: write, weight: 4 },
    fc.record({ remove: fc.nat(20) }),
    fc.tuple(write, fc.nat(20)).map(([file, rewrite]) => ({ ...file, rewrite })),
  );
  const nights = fc.array(fc.array(step, { minLength: 1, maxLength: 3 }), { minLength: 4, maxLength: 7 });
  const allDraws = fc.array(fc.nat(23), { minLength: 31, maxLength: 31 });
  return fc.tuple(nights, allDraws, fc.boolean()).map(([drawn, draws, isMostlyInOrder]) => {
    // Deliveries that follow each other extend the stored versions, where others have them made again.
    const dated = (each, night) =>
      isMostlyInOrder && each.rows ? { ...each, date: each.date === 1 ? 1 + (night >> 1) : 2 + night } : each;
    const steps = drawn.map((night, number) => night.map((each) => dated(each, number)));
    const rowsOf = ({ date, lowest, rows }) =>
      rows.flatMap(({ offset, ts, seq, isRejected, isRepeated, variant }) => {
        const id = offset === null ? null : lowest + offset;
        const draw = draws[(id * 13 + (isFeed ? ts * 3 + seq : date)) % draws.length] + variant;
        const values = { city: ['Faro', 'Porto', null][draw % 3], note: `n${draw % 2}`, size: isRejected ? null : 1 };
        const change = isFeed ? { ts, seq, op: draw >= 18 ? 'D' : 'U' } : { ts: 1, seq: 1, op: 'U' };
        const made = { id, ...(change.op === 'D' ? { city: null, note: null, size: null } : values), ...change };
        return isRepeated ? [made, made] : [made];
      });
    return steps.map((night) => night.map((each) => (each.rows ? { ...each, rows: rowsOf(each) } : each)));
  });
}

const fileOf = (date, ...ids) => ({
  date,
  name: 'b.parquet',
  rows: ids.map((id) => ({ id, city: 'Faro', note: `n${date}`, size: 1, ts: date, seq: 1, op: 'U' })),
});

/** What a short run seldom draws. */
const EXAMPLES = [
  // A snapshot stops being the newest and becomes so again, through a file that shares no key with it.
  [[fileOf(1, 8)], [fileOf(2, 12)], [{ remove: 1 }]],
  // A file that is judged again has also lost a key to one that the new file does not touch.
  [[fileOf(1, 8, 9, 10), fileOf(2, 8)], [fileOf(3, 10)]],
  // Stored versions grow while members leave and return, and then an old delivery is rewritten, removed and sent late.
  [
    [fileOf(1, 8, 9), fileOf(2, 8)],
    [fileOf(3, 8, 9)],
    [fileOf(4)],
    [fileOf(5, 9)],
    [fileOf(6, 8, 9)],
    [{ ...fileOf(2, 9), rewrite: 1 }],
    [{ remove: 3 }],
    [fileOf(4, 8)],
    [{ remove: 4 }],
    [fileOf(7, 9)],
  ],
];

async function writeRows(file, rows) {
  const cells = rows.map((row) => NAMES.map((name) => (name === 'ts' ? day(row.ts) : row[name])));
  if (file.endsWith('.csv')) return writeFile(file, [NAMES, ...cells].map((line) => `${line.join()}\n`).join(''));
  const select = (values) =>
    `select ${NAMES.map((name, at) => `${values[at] == null ? 'null' : `'${values[at]}'`}::${TYPES[name]} as "${name}"`)}`;
  return writeParquet(file, cells.map(select).join(' union all ') || `${select([])} where false`);
}

async function change(folder, files, step) {
  const chosen = [...files.keys()][(step.remove ?? step.rewrite) % files.size];
  if (step.rows) {
    const file = chosen ?? path.join(folder, day(step.date), step.name);
    const date = files.get(file)?.date ?? step.date;
    files.set(file, { date, rows: step.rows });
    await writeRows(file, step.rows);
  } else if (files.size > 1) {
    files.delete(chosen);
    rmSync(chosen);
  }
}

test.each(Object.entries(KINDS))('%s: any order of arrival gives what the docs promise', async (_, kind) => {
  const source = { name: 's', key: ['id'], arrives: kind.arrives, columns: columnsOf({ ...TYPES, size: 'int!' }) };
  const sql = (context) => `from ${kind.hasHistory ? context.versions('s', ['city']) : context.source('s')}`;
  const model = { name: 'm', sources: [source], tables: [{ name: 't', columns: {}, grain: [], sql }] };
  let [reads, reuses] = [0, 0];

  /** Reads the source as a run does that follows the release with `earlier`. */
  async function read(ports, folder, earlier) {
    const context = { ...ports, options: DEFAULTS, buildId: `v${reads++}`, locations: { s: folder }, earlier };
    const validated = await validateSources(context, model).catch((error) => {
      if (!error.message.includes('there is a tie')) throw error;
    });
    if (!validated) return { found: 'tie', records: earlier };
    // A read that follows no release takes its history from the files alone, as `verify` does.
    const records = earlier ? await withStoredVersions(context, model, validated, earlier) : validated;
    const queries = [
      'select id, city, note from source_s',
      ...(kind.hasHistory
        ? [`select id, city, note, day(valid_from) as a, day(valid_to) as b from ${versionsRelation(VERSIONS)}`]
        : []),
    ];
    const results = await ports.engine.run([
      ...(await sourceSteps(ports, source, records.s, kind.hasHistory ? [VERSIONS] : [])),
      ...queries.map((query) => ({ kind: 'query', sql: query })),
    ]);
    const [present, history = []] = results.map((result) => lines(toObjects(result).map(Object.values)));
    if (earlier) reuses++;
    // Through JSON, as in a manifest.
    return { found: { account: records.s.rows, present, history }, records: JSON.parse(JSON.stringify(records)) };
  }

  const property = fc.asyncProperty(nightsOf(kind), (nights) =>
    direct.open(model, { refined: tempFolder() }, async (ports) => {
      const [folder, files] = [tempFolder(), new Map()];
      let last;
      for (const night of nights) {
        for (const step of night) await change(folder, files, step);
        if (files.size === 0) continue;
        last = await read(ports, folder, last?.records);
        expect(last.found).toEqual(promised([...files.values()], kind));
      }
      if (last) expect((await read(ports, folder, undefined)).found).toEqual(last.found);
    }),
  );
  await fc.assert(property, {
    examples: EXAMPLES.map((nights) => [nights]),
    numRuns: EXAMPLES.length + RUNS,
    seed: SEED,
    endOnFailure: !process.env.SHRINK,
    includeErrorInReport: true,
  });
  // Ties must not be all that was tried.
  expect(reuses).toBeGreaterThan(RUNS);
});
