// Random sequences of what people do to a lake. STEPS=10000 is the long form, and SEED draws other sequences.
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { sweep } from '../../lake/releases/retention';
import { repair } from '../../operations/repair';
import { useDirect } from '../support/direct';
import { duck, filesBelow, readJson, tempFolder, writeFile, writeLake } from '../support/files';
import { forgetSteps, KilledPurge } from '../support/forget-steps';

const direct = useDirect();
const STEPS = Number(process.env.STEPS ?? 250);
const CODES = ['1', '2', '3', '7', '007', '1.4', 'X9', "d'"];
/** No other code is read as the same number as one of these. */
const PEOPLE = ['2', '3', 'X9'];
const FAILING_STEPS = [
  'validateTrusted',
  'buildTable',
  'auditTables',
  'publishRelease',
  'runCrawler',
  'runSanityQueries',
];

function modelOf({ table, column, formerTables, formerColumns, type, byRegion }) {
  const code = type === 'string' ? 'codigo' : `try_cast(try_cast(codigo as double) as ${type})`;
  const dimension = {
    name: table,
    renamedFrom: formerTables,
    kind: 'dimension',
    surrogateKey: 'sk',
    grain: byRegion ? [column, 'regiao'] : [column],
    columns: { sk: { type: 'int' }, [column]: { type, renamedFrom: formerColumns }, regiao: { type: 'string' } },
    sql: ({ source }) =>
      `select distinct ${code} as ${column}, ${byRegion ? 'regiao' : "'all'"} as regiao from ${source('membros')}`,
  };
  const fact = {
    name: 'fato',
    kind: 'fact',
    grain: ['sk'],
    partitionBy: ['par'],
    columns: { sk: { type: 'int', references: `${table}.sk` }, par: { type: 'int' } },
    sql: (context) => `select sk, sk % 2 as par from ${context.table(table)}`,
  };
  const columns = { codigo: { type: 'string', identifies: 'member' }, regiao: { type: 'string' } };
  return { name: 'm', sources: [{ name: 'membros', key: ['codigo', 'regiao'], columns }], tables: [dimension, fact] };
}

const rootOf = (world) => path.join(world.request.refined, 'm');
const storedFiles = (world) => (existsSync(rootOf(world)) ? filesBelow(rootOf(world)) : []);
const snapshot = (world) =>
  storedFiles(world).map((file) => [
    file,
    createHash('md5')
      .update(readFileSync(path.join(rootOf(world), file)))
      .digest('hex'),
  ]);
const open = (world, work) => direct.open({ name: 'm' }, world.request, work);
const pointerOf = (world) => open(world, ({ releases }) => releases.checkedPointer()).catch(() => undefined);

/** A release's members by key, and its facts. Undefined if it is reported damaged. */
async function readRelease(world, release) {
  const query = (sql) => direct.query({ name: 'm' }, world.request, sql, release);
  try {
    const { tables } = await open(world, ({ releases }) => releases.find(release));
    const [name, { grain }] = Object.entries(tables).find(([each]) => each !== 'fato');
    const rows = await query(`select sk, ${grain[0]} as code, regiao from ${name}`);
    const members = Object.fromEntries(rows.map(({ sk, code, regiao }) => [sk, `${code} in ${regiao}`]));
    return { members, rows: rows.length, facts: await query('select sk, par from fato order by sk') };
  } catch (error) {
    expect(error.message).toMatch(/is damaged|is missing/);
    expect(world.hasDamage).toBe(true);
    return undefined;
  }
}

const isPerson = (code, person) => code === person || Number(code) === Number(person);
const entriesByContent = new Map();

/** The entries of the key maps in these folders, read without the product. Files that were zeroed have none. */
async function keyEntries(world, folders = ['_keys']) {
  const entries = [];
  for (const file of storedFiles(world).filter((name) => folders.some((folder) => name.startsWith(`${folder}/`)))) {
    const location = path.join(rootOf(world), file);
    const content = readFileSync(location, 'latin1');
    if (!content.startsWith('PAR1')) continue;
    const sql = `select _key::varchar as key, #1::varchar as code, typeof(#1) = 'VARCHAR' as is_text from '${location}'`;
    if (!entriesByContent.has(content)) entriesByContent.set(content, await duck(sql));
    entries.push(...entriesByContent.get(content));
  }
  return entries;
}

async function keyEntriesInUse(world) {
  const maps = Object.values((await pointerOf(world)).keys).flatMap((ledger) => ledger.maps);
  return keyEntries(
    world,
    maps.flatMap((map) => (map.heldBy ? [] : map.path)),
  );
}

/** Neither a forgotten person nor their key is in any key map, in use or not, or in any of these releases. */
async function checkForgotten(world, releases) {
  if (world.forgotten.size === 0) return;
  const isTheirs = ({ key, code }) =>
    world.retiredKeys.has(key) || [...world.forgotten].some((person) => isPerson(code, person));
  const members = releases.flatMap((content) => Object.entries(content.members));
  expect(members.map(([key, member]) => ({ key, code: member.split(' in ')[0] })).filter(isTheirs)).toEqual([]);
  const isAdmitted = ({ key, code }) => world.admitted.get(key) === Number(code);
  expect((await keyEntries(world)).filter((entry) => isTheirs(entry) && !isAdmitted(entry))).toEqual([]);
}

async function checkInvariants(world) {
  for (const [file, content] of world.userFiles)
    expect(readFileSync(path.join(rootOf(world), file), 'utf8')).toBe(content);
  const pointer = await pointerOf(world);
  expect(pointer !== undefined || world.pointerLost).toBe(true);
  const kept = [];
  for (const release of pointer?.history ?? []) {
    const content = await readRelease(world, release);
    if (!content) continue;
    expect(content).toEqual(world.releases[release] ?? content);
    expect(content.facts.map(({ sk }) => String(sk))).toEqual(Object.keys(content.members));
    expect(Object.keys(content.members)).toHaveLength(content.rows);
    world.releases[release] = content;
    expect({ ...content.members, ...world.meaning }).toEqual({ ...world.meaning, ...content.members });
    Object.assign(world.meaning, content.members);
    kept.push(content);
  }
  await checkForgotten(world, kept);
  if (pointer?.release && !(pointer.release in world.before)) world.before[pointer.release] = world.current;
  if (pointer) world.current = pointer.release;
}

/** Returns the result if the run succeeded. */
async function run(world, fault, settings) {
  const [files, shown] = [snapshot(world), world.releases[world.current]];
  const wasWhole = world.current && !world.pointerLost && (await readRelease(world, world.current));
  const result = await direct.run(modelOf(world.definition), { ...world.request, ...settings }, fault);
  if (/_current\.json/.test(result.error?.message ?? '')) return expect(snapshot(world)).toEqual(files);
  if (result.status === 'failed' && !fault) {
    expect([result.error.message, world.hasDamage]).toEqual([expect.stringContaining('refinery repair'), true]);
    return expect((await pointerOf(world)).release).toBe(world.current);
  }
  if (result.status !== 'published' && result.status !== 'unchanged') return undefined;
  const now = await readRelease(world, result.release);
  expect(now).toBeDefined();
  if (result.steps.some((step) => step.name.startsWith('dim_'))) world.keysAtRisk = false;
  if (!wasWhole || result.warnings.some((warning) => warning.startsWith('Keys of'))) return result;
  // With no word of it, no member that readers saw has another key.
  const keyOf = Object.fromEntries(Object.entries(shown.members).map(([key, member]) => [member, key]));
  for (const [key, member] of Object.entries(now.members))
    expect([member, key]).toEqual([member, keyOf[member] ?? key]);
  return result;
}

async function rollBack(world, fault) {
  const files = snapshot(world);
  const result = await direct.rollback(modelOf(world.definition), world.request, fault);
  if (result.status === 'failed' && !result.model) expect(snapshot(world)).toEqual(files);
  if (result.status !== 'published' || world.wasRepaired) return;
  const seen = [];
  for (let release = world.before[world.current]; release; release = world.before[release]) seen.push(release);
  const { history } = await pointerOf(world);
  expect(result.release).toBe(seen.find((release) => history.includes(release)));
}

function rename(world, field, former, name, isDeclared) {
  const { definition } = world;
  const names = isDeclared ? [...definition[former], definition[field]] : [];
  Object.assign(definition, { [field]: name, [former]: [...new Set(names)].filter((each) => each !== name) });
}

function loseFile(world, index, zero) {
  const holdsKeys = (file) => /^_(?:current|keys)/.test(file) || world.keysAtRisk;
  // Any one file. The keys are promised to outlast one loss, and the next once they have been written again.
  const files = storedFiles(world).filter(
    (file) => !world.userFiles.has(file) && !(world.keysAtRisk && /^(?:_current|_keys|_releases|dim_)/.test(file)),
  );
  const favoured = index % 4 === 0 ? files.filter((file) => /^_(?:current|keys)/.test(file)) : files;
  const file = favoured[Math.floor(index / 4) % favoured.length];
  if (file === undefined) return;
  const location = path.join(rootOf(world), file);
  if (file === 'current.duckdb') chmodSync(location, 0o644);
  if (zero) writeFileSync(location, Buffer.alloc(statSync(location).size));
  else rmSync(location);
  Object.assign(world, {
    hasDamage: true,
    keysAtRisk: holdsKeys(file),
    pointerLost: world.pointerLost || file === '_current.json',
  });
}

function dropFile(world, index, kind) {
  const files = storedFiles(world).filter((file) => !world.userFiles.has(file));
  const near = files[index % files.length] ?? 'x';
  const file = {
    beside: path.join(path.dirname(near), 'notes.txt'),
    copy: `${near.replace(/\.\w+$/, '')} copy${path.extname(near)}`,
    backup: near.replace(/^(_[a-z]+\/(?=[a-z]))?([^/]+)/, '$1backup_of_$2'),
  }[kind];
  if (existsSync(path.join(rootOf(world), file))) return;
  world.userFiles.set(file, `mine ${index}`);
  world.hasDamage ||= kind !== 'backup';
  writeFile(path.join(rootOf(world), file), `mine ${index}`);
}

function expireLeases(world) {
  for (const file of storedFiles(world).filter((name) => /^_runs\/[^/]+\/lease\.json$/.test(name))) {
    const location = path.join(rootOf(world), file);
    if (readFileSync(location)[0] === 123)
      writeFile(location, JSON.stringify({ ...readJson(location), expiresAt: '2000-01-01' }));
  }
}

async function sweepLater(world) {
  expireLeases(world);
  const swept = open(world, async ({ releases, catalog }) => sweep(releases, world.request.keep, 'none', catalog));
  await (world.pointerLost ? swept.catch((error) => expect(error.message).toContain('refinery repair')) : swept);
}

/** The workflow's steps up to the purge. Returns the purge's result, unless it was killed or not reached. */
async function publishAndPurge(world, steps, { inRun, afterWrites } = {}) {
  await steps.planAndList();
  const published = await run(world, inRun, { force: true, keep: Math.max(2, world.request.keep) });
  await checkInvariants(world);
  if (!published) return undefined;
  const entries = await keyEntriesInUse(world);
  let purged;
  try {
    purged = await steps.purge(afterWrites);
    if (purged.waitingFor) {
      expireLeases(world);
      purged = await steps.purge(afterWrites);
    }
  } catch (error) {
    if (!(error instanceof KilledPurge)) throw error;
    purged = undefined;
  } finally {
    // As the manual warns, a copy of a build below one of Refinery's own folders goes too.
    for (const file of world.userFiles.keys())
      if (/^_[a-z]+\/backup_of_/.test(file) && !existsSync(path.join(rootOf(world), file)))
        world.userFiles.delete(file);
  }
  return { release: published.release, entries, purged };
}

/** Takes the first of `people` who has had a key and is not yet forgotten, if there is one. */
async function forget(world, people, kill) {
  const codes = Object.values(world.meaning).map((member) => member.split(' in ')[0]);
  const known = people.find((each) => !world.forgotten.has(each) && codes.some((code) => isPerson(code, each)));
  const person = known ?? people[0];
  const everPublished = new Set(Object.keys(world.meaning));
  const attempts = [];
  try {
    for (const fault of kill ? [kill, undefined] : [undefined]) {
      const steps = forgetSteps(direct, modelOf(world.definition), world.request, 'member', person);
      const attempt = await publishAndPurge(world, steps, fault);
      if (attempt) attempts.push(attempt);
      if (fault) await checkInvariants(world);
      else if (!attempt) return;
      else await steps.scanAndWriteReceipt({ release: attempt.release, ...attempt.purged });
    }
  } catch (error) {
    if (error.matcherResult || !world.hasDamage || !error.message.includes('refinery repair')) throw error;
    return;
  }
  const { release, purged } = attempts.at(-1);
  expect([(await pointerOf(world)).history, purged.waitingFor]).toEqual([[release], undefined]);

  const [before, after] = [attempts.flatMap(({ entries }) => entries), await keyEntriesInUse(world)];
  const says = (words) => attempts.some((each) => each.purged?.warnings.some((text) => text.includes(words)));
  for (const { key, code, is_text } of after.filter((entry) => isPerson(entry.code, person))) {
    // A number that was computed from the code cannot be compared with it. The purge may keep it, if it says so.
    const isTold = !is_text && says('may be among them');
    if (isTold) world.admitted.set(key, Number(code));
  }
  world.forgotten.add(person);
  for (const { key, code } of before) if (isPerson(code, person)) world.retiredKeys.add(key);
  for (const [key, member] of Object.entries(world.meaning))
    if (isPerson(member.split(' in ')[0], person)) world.retiredKeys.add(key);

  // Everyone else keeps their key, even while absent. Where the purge cannot tell who left, it must say so.
  const hasGuessed = says('whoever they are') || attempts.some((each) => !each.purged);
  const mayGo = (key) => hasGuessed && everPublished.has(key) && !(key in world.releases[release].members);
  expect(after).toEqual(expect.arrayContaining(before.filter(({ key }) => !world.retiredKeys.has(key) && !mayGo(key))));
  if (known) world.reached.forgettings++;
}

const ACTIONS = {
  data: [
    fc.tuple(fc.subarray(CODES), fc.constantFrom('n', 's')),
    (world, codes, regiao) =>
      writeLake(
        {
          membros:
            codes.length > 0 ? codes.map((codigo) => ({ codigo, regiao })) : "select '' codigo, '' regiao where false",
        },
        world.request.trusted,
      ),
  ],
  type: [fc.tuple(fc.constantFrom('string', 'int', 'decimal(5,1)')), (world, type) => (world.definition.type = type)],
  grain: [fc.tuple(), ({ definition }) => (definition.byRegion = !definition.byRegion)],
  table: [
    fc.tuple(fc.constantFrom('dim_a', 'dim_b', 'dim_c'), fc.boolean()),
    (world, ...args) => rename(world, 'table', 'formerTables', ...args),
  ],
  column: [
    fc.tuple(fc.constantFrom('id', 'cod', 'nr'), fc.boolean()),
    (world, ...args) => rename(world, 'column', 'formerColumns', ...args),
  ],
  run: [fc.tuple(), run],
  fail: [
    fc.tuple(
      fc.record({
        step: fc.constantFrom(...FAILING_STEPS),
        when: fc.constantFrom('before', 'after'),
        kill: fc.boolean(),
      }),
    ),
    run,
  ],
  rollback: [
    fc.tuple(
      fc.option(fc.record({ step: fc.constantFrom('switchRelease', 'runCrawler'), when: fc.constant('after') }), {
        freq: 2,
        nil: undefined,
      }),
    ),
    rollBack,
  ],
  forget: [
    fc.tuple(
      fc.shuffledSubarray(PEOPLE, { minLength: 1 }),
      fc.oneof(
        fc.constant(undefined),
        fc.record({ afterWrites: fc.nat(12) }),
        fc.record({
          inRun: fc.record({
            step: fc.constantFrom(...FAILING_STEPS),
            when: fc.constant('after'),
            kill: fc.constant(true),
          }),
        }),
      ),
    ),
    forget,
  ],
  sweep: [fc.tuple(), sweepLater],
  move: [
    fc.tuple(),
    ({ request }) => {
      const moved = tempFolder();
      cpSync(request.refined, moved, { recursive: true });
      rmSync(request.refined, { recursive: true });
      request.refined = moved;
    },
  ],
  lose: [fc.tuple(fc.nat(), fc.boolean()), loseFile],
  drop: [fc.tuple(fc.nat(), fc.constantFrom('beside', 'copy', 'backup')), dropFile],
  repair: [
    fc.tuple(),
    async (world) => {
      await open(world, repair);
      Object.assign(world, { wasRepaired: world.wasRepaired || world.pointerLost, pointerLost: false });
    },
  ],
};

test(
  'no sequence of commands loses a key, a release or a file of the user, or brings back a forgotten person',
  async () => {
    let steps = 0;
    const reached = { forgettings: 0, laterSteps: 0 };
    const commandOf = (name) =>
      ACTIONS[name][0].map((args) => ({
        check: () => true,
        toString: () => `${name}(${JSON.stringify(args)})`,
        async run(world) {
          if (world.retiredKeys.size > 0) reached.laterSteps++;
          await ACTIONS[name][1](world, ...args);
          await checkInvariants(world);
          // A forgetting takes as long as several other commands.
          steps += name === 'forget' ? 12 : 1;
        },
      }));
    const commands = fc.commands([...Object.keys(ACTIONS), ...Array(5).fill('run'), 'data', 'repair'].map(commandOf), {
      maxCommands: 70,
      size: 'max',
    });
    const holds = async (sequence, keep) => {
      if (steps >= STEPS && !process.env.SHRINK) return;
      const trusted = await writeLake({ membros: ['1', '2', 'X9', '1.4'].map((codigo) => ({ codigo, regiao: 'n' })) });
      const world = {
        request: { trusted, refined: tempFolder(), keep, allowShrink: true },
        definition: {
          table: 'dim_a',
          column: 'id',
          formerTables: [],
          formerColumns: [],
          type: 'string',
          byRegion: false,
        },
        ...{ meaning: {}, releases: {}, before: {}, userFiles: new Map(), current: null },
        ...{ hasDamage: false, pointerLost: false, keysAtRisk: false, wasRepaired: false },
        ...{ forgotten: new Set(), retiredKeys: new Set(), admitted: new Map(), reached },
      };
      await fc.asyncModelRun(() => ({ model: world, real: undefined }), sequence);
    };
    await fc.assert(fc.asyncProperty(commands, fc.integer({ min: 1, max: 4 }), holds), {
      seed: Number(process.env.SEED ?? 12),
      numRuns: Math.ceil(STEPS / 10),
      endOnFailure: !process.env.SHRINK,
    });
    expect(steps).toBeGreaterThanOrEqual(STEPS);
    if (process.env.SEED || process.env.STEPS) return;
    expect(reached.forgettings).toBeGreaterThan(0);
    expect(reached.laterSteps).toBeGreaterThan(20);
  },
  600_000 + STEPS * 1000,
);
