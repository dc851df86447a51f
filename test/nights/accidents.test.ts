// After every night the totals are true, or the run stopped, or a warning named the source. Ordinary nights are quiet.
// The short form plays each accident once. NIGHTS plays at least that many nights and prints the rates, and SEED picks others.
import { ACCIDENTS } from '../support/accidents/accidents';
import { diceOf } from '../support/accidents/dice';
import { ORDINARY_EVENTS } from '../support/accidents/ordinary-events';
import { Simulation } from '../support/accidents/simulation';
import { Tally } from '../support/accidents/tally';
import { Upstream } from '../support/accidents/upstream';
import { useDirect } from '../support/direct';

const NIGHTS = Number(process.env.NIGHTS ?? 0);
const SEED = Number(process.env.SEED ?? 2026);
const ACCIDENTS_PER_LAKE = 8;

const direct = useDirect();

const shapesOf = (kinds) =>
  kinds.flatMap((kind) =>
    ['csv', 'jsonl', 'parquet'].flatMap((format) =>
      ['files', 'folders'].flatMap((layout) => [false, true].map((retain) => ({ kind, format, layout, retain }))),
    ),
  );

const SHAPES = { orders: shapesOf(['keyless', 'keyed']), customers: shapesOf(['snapshots', 'changes']) };

/** Plays one lake that the first waiting accident can befall, and takes from `waiting` those that it plays. */
async function playLake(waiting, dice, tally) {
  const sources = Object.entries(SHAPES).map(([name, shapes]) => {
    const wanted = waiting.map((accident) => shapes.filter(ACCIDENTS[accident].fits)).find(({ length }) => length > 0);
    return new Upstream(name, dice.pick(wanted ?? shapes), dice);
  });
  const lake = new Simulation(direct, sources, dice, tally);
  const victimsOf = (name) => sources.filter(({ shape }) => ACCIDENTS[name].fits(shape));
  await lake.firstNight();
  // Else a fault of every first night would never end the test.
  if (lake.isBroken) waiting.shift();
  for (let count = 0; count < ACCIDENTS_PER_LAKE && !lake.isBroken; count++) {
    const at = waiting.findIndex((name) => victimsOf(name).length > 0);
    if (at < 0) return;
    const [name] = waiting.splice(at, 1);
    await lake.suffer(name, ACCIDENTS[name], dice.pick(victimsOf(name)));
    const ordinaryNights = NIGHTS > 0 ? dice.between(0, 3) : Number(count % 4 === 0);
    for (let night = 0; night < ordinaryNights && !lake.isBroken; night++) await lake.ordinaryNight();
  }
}

test(
  `no accident gives a quiet wrong night, and no ordinary night warns (seed ${SEED})`,
  async () => {
    const dice = diceOf(SEED);
    const tally = new Tally();
    do {
      const waiting = dice.shuffle(Object.keys(ACCIDENTS));
      while (waiting.length > 0) await playLake(waiting, dice, tally);
    } while (tally.nights < NIGHTS);

    if (NIGHTS > 0) process.stdout.write(`${tally.report()}\n`);
    if (tally.faults.length > 0) throw new Error(tally.faults.map(({ text }) => text).join('\n\n'));
    expect(Object.keys(tally.accidents).sort()).toEqual(Object.keys(ACCIDENTS).sort());
    expect(Object.keys(tally.events).sort()).toEqual(Object.keys(ORDINARY_EVENTS).sort());
  },
  300_000 + NIGHTS * 3000,
);
