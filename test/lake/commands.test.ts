// Random sequences of what people do to a lake. STEPS=10000 is the long form, and SEED draws other sequences.
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { sweep } from '../../lake/releases/retention';
import { repair } from '../../operations/repair';
import { useDirect } from '../support/direct';
import { filesBelow, readJson, tempFolder, writeFile, writeLake } from '../support/files';

const direct = useDirect();
const STEPS = Number(process.env.STEPS ?? 250);
const CODES = ['1', '2', '3', '7', '007', '1.4', 'X9', "d'"];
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
  const columns = { codigo: { type: 'string' }, regiao: { type: 'string' } };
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

async function checkInvariants(world) {
  for (const [file, content] of world.userFiles)
    expect(readFileSync(path.join(rootOf(world), file), 'utf8')).toBe(content);
  const pointer = await pointerOf(world);
  expect(pointer !== undefined || world.pointerLost).toBe(true);
  for (const release of pointer?.history ?? []) {
    const content = await readRelease(world, release);
    if (!content) continue;
    expect(content).toEqual(world.releases[release] ?? content);
    expect(content.facts.map(({ sk }) => String(sk))).toEqual(Object.keys(content.members));
    expect(Object.keys(content.members)).toHaveLength(content.rows);
    world.releases[release] = content;
    expect({ ...content.members, ...world.meaning }).toEqual({ ...world.meaning, ...content.members });
    Object.assign(world.meaning, content.members);
  }
  if (pointer?.release && !(pointer.release in world.before)) world.before[pointer.release] = world.current;
  if (pointer) world.current = pointer.release;
}

async function run(world, fault) {
  const [files, shown] = [snapshot(world), world.releases[world.current]];
  const wasWhole = world.current && !world.pointerLost && (await readRelease(world, world.current));
  const result = await direct.run(modelOf(world.definition), world.request, fault);
  if (/_current\.json/.test(result.error?.message ?? '')) return expect(snapshot(world)).toEqual(files);
  if (result.status === 'failed' && !fault) {
    expect([result.error.message, world.hasDamage]).toEqual([expect.stringContaining('refinery repair'), true]);
    return expect((await pointerOf(world)).release).toBe(world.current);
  }
  if (result.status !== 'published' && result.status !== 'unchanged') return undefined;
  const now = await readRelease(world, result.release);
  expect(now).toBeDefined();
  if (result.steps.some((step) => step.name.startsWith('dim_'))) world.keysAtRisk = false;
  if (!wasWhole || result.warnings.some((warning) => warning.startsWith('Keys of'))) return undefined;
  // With no word of it, no member that readers saw has another key.
  const keyOf = Object.fromEntries(Object.entries(shown.members).map(([key, member]) => [member, key]));
  for (const [key, member] of Object.entries(now.members))
    expect([member, key]).toEqual([member, keyOf[member] ?? key]);
  return undefined;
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

async function sweepLater(world) {
  for (const file of storedFiles(world).filter((name) => /^_runs\/[^/]+\/lease\.json$/.test(name))) {
    const location = path.join(rootOf(world), file);
    if (readFileSync(location)[0] === 123)
      writeFile(location, JSON.stringify({ ...readJson(location), expiresAt: '2000-01-01' }));
  }
  const swept = open(world, async ({ releases, catalog }) => sweep(releases, world.request.keep, 'none', catalog));
  await (world.pointerLost ? swept.catch((error) => expect(error.message).toContain('refinery repair')) : swept);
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

test('no sequence of commands loses a key, a release or a file of the user', async () => {
  let steps = 0;
  const commandOf = (name) =>
    ACTIONS[name][0].map((args) => ({
      check: () => true,
      toString: () => `${name}(${JSON.stringify(args)})`,
      async run(world) {
        await ACTIONS[name][1](world, ...args);
        await checkInvariants(world);
        steps++;
      },
    }));
  const commands = fc.commands([...Object.keys(ACTIONS), ...Array(5).fill('run'), 'data', 'repair'].map(commandOf), {
    maxCommands: 70,
    size: 'max',
  });
  const holds = async (sequence, keep) => {
    if (steps >= STEPS && !process.env.SHRINK) return;
    const trusted = await writeLake({ membros: ['1', 'X9', '1.4'].map((codigo) => ({ codigo, regiao: 'n' })) });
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
    };
    await fc.asyncModelRun(() => ({ model: world, real: undefined }), sequence);
  };
  await fc.assert(fc.asyncProperty(commands, fc.integer({ min: 1, max: 4 }), holds), {
    seed: Number(process.env.SEED ?? 12),
    numRuns: Math.ceil(STEPS / 10),
    endOnFailure: !process.env.SHRINK,
  });
  expect(steps).toBeGreaterThanOrEqual(STEPS);
}, 3_600_000);
