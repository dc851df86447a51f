// DuckDB's child process: its death, its memory, its disk and its slots. Processes are found through Linux's /proc.
import { spawn } from 'node:child_process';
import fs, { copyFileSync, existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import path from 'node:path';
import { diskFault, mkdirCodeOf } from '../../common/disk-faults';
import { withProgress } from '../../common/progress';
import { DuckDbDatabase } from '../../engines/duckdb/database';
import { DuckDbEngine } from '../../engines/duckdb/duckdb-engine';
import { FairSlots } from '../../engines/duckdb/fair-slots';
import { FolderStore } from '../../lake/stores/folder-store';
import { until } from '../support/cli';
import { useDirect } from '../support/direct';
import { ROOT, SHARED, tempFolder, writeParquet } from '../support/files';
import { columnsOf, lakeOf, says } from '../support/nights';

const ENDLESS = 'select sum(hash(range)) as n from range(10000000000000)';
const query = (sql) => ({ kind: 'query', sql });
const write = (sql) => ({ kind: 'write', sql, location: path.join(tempFolder(), 'out'), counted: true });
/** Holds the file open for as long as it runs. */
const holding = (file) => query(`copy (${ENDLESS}) to '${file}' (use_tmp_file false)`);
const newFile = () => path.join(tempFolder(), 'held.csv');

const orNothing = (look) => {
  try {
    return look();
  } catch {
    return [];
  }
};
const childrenOf = (pid) => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
const holdersOf = (file, parent = process.pid) =>
  childrenOf(parent).filter((pid) =>
    orNothing(() => readdirSync(`/proc/${pid}/fd`)).some(
      (fd) => orNothing(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) === file,
    ),
  );

const cleanUps = [];
afterEach(async () => {
  jest.restoreAllMocks();
  for (const cleanUp of cleanUps.splice(0)) await cleanUp();
});

/** A step that brings down whichever of our child processes runs it. */
function deadlyStep(signal) {
  const file = newFile();
  const timer = setInterval(() => holdersOf(file).forEach((pid) => orNothing(() => process.kill(+pid, signal))), 20);
  cleanUps.push(() => clearInterval(timer));
  return holding(file);
}

function enginesOf(options = {}) {
  const database = new DuckDbDatabase({ scratchFolder: tempFolder(), threads: 1, ...options });
  cleanUps.push(() => database.close());
  return ['a', 'b'].map((run) => new DuckDbEngine(database, new FolderStore(), run));
}

const onLinux = process.platform === 'linux' ? describe : describe.skip;

onLinux('the death of DuckDB', () => {
  test.each([
    ['SIGSEGV', /crashed with SIGSEGV/],
    ['SIGKILL', /ran out of memory\. Set --memory-limit/],
  ])('by %s fails the job that causes it, and not the one beside it', async (signal, message) => {
    const [guilty] = enginesOf();
    const { database } = guilty;
    let attempts = 0;
    const beside = database.withConnection(
      (connection) => connection.execute(++attempts === 1 ? ENDLESS : 'select 7'),
      { owner: 'b', isSmall: false },
    );
    await expect(guilty.run([deadlyStep(signal)])).rejects.toThrow(message);
    expect([(await beside).rows, attempts]).toEqual([[[7]], 2]);
    expect((await guilty.run([query('select 1')]))[0].rows).toEqual([[1]]);
  });

  test('a job that is run again keeps what it had written', async () => {
    const [engine] = enginesOf();
    const [file, written] = [newFile(), write('from range(5)')];
    const steps = [written, holding(file)];
    const job = engine.run(steps);
    await until(() => holdersOf(file).length > 0, 'the query');
    steps[1] = query(`select count(*) from '${written.location}/*.parquet'`);
    process.kill(+holdersOf(file)[0], 'SIGSEGV');
    expect((await job).map(({ rows }) => rows)).toEqual([[[5]], [[5]]]);
  });

  test('follows that of its parent, in the middle of a query', async () => {
    const file = newFile();
    const script = `const { DuckDbProcess } = require(process.argv[1]);
      new DuckDbProcess({ threads: 1 }).withConnection((connection) => connection.execute(process.argv[2]));`;
    const program = path.join(ROOT, 'dist/engines/duckdb/duckdb-process.js');
    const parent = spawn(process.execPath, ['-e', script, program, holding(file).sql]);
    cleanUps.push(() => parent.kill('SIGKILL'));
    await until(() => holdersOf(file, parent.pid).length > 0, 'the query');
    const [child] = holdersOf(file, parent.pid);
    parent.kill('SIGKILL');
    await until(() => orNothing(() => readdirSync(`/proc/${child}/fd`)).length === 0, 'the end of the child');
  });
});

onLinux('a run', () => {
  const direct = useDirect({ memoryLimit: '200MB', threads: 1 });
  const columns = columnsOf({ n: 'int!' });
  async function newLake() {
    const lake = lakeOf(direct, {
      name: 'm',
      sources: [{ name: 's', columns }],
      tables: [{ name: 'fato', kind: 'fact', grain: ['n'], columns, sql: ({ source }) => `from ${source('s')}` }],
    });
    for (const n of [1, 2]) await writeParquet(path.join(lake.request.trusted, `s/${n}.parquet`), `select ${n} as n`);
    return lake;
  }
  function addStep(step, isTarget) {
    const { run } = DuckDbEngine.prototype;
    jest.spyOn(DuckDbEngine.prototype, 'run').mockImplementation(function (steps, signal) {
      return run.call(this, steps.some(isTarget) ? [step, ...steps] : steps, signal);
    });
  }
  const readsSecondFile = ({ files }) => files?.some(({ location }) => location.endsWith('s/2.parquet'));

  test('names the file that crashes DuckDB', async () => {
    const lake = await newLake();
    addStep(deadlyStep('SIGSEGV'), readsSecondFile);
    expect((await lake.run()).error.message).toEqual(says(/s\/2\.parquet cannot be read \(DuckDB crashed/));
  });

  const damaged = path.join(SHARED, 'cases/crash/damaged-one-bit.parquet');
  (existsSync(damaged) ? test : test.skip)('names a file with one flipped bit', async () => {
    const lake = await newLake();
    const all = columnsOf({ id: 'bigint', t: 'string', v: 'decimal(10,2)', l: 'array<bigint>', n: 'bigint' });
    lake.model = {
      ...lake.model,
      sources: [{ name: 's', columns: all }],
      tables: [{ ...lake.model.tables[0], sql: ({ source }) => `select n from ${source('s')}` }],
    };
    for (const n of [1, 2])
      copyFileSync(
        n === 1 ? path.join(damaged, '../undamaged.parquet') : damaged,
        path.join(lake.request.trusted, `s/${n}.parquet`),
      );
    expect((await lake.run()).error.message).toEqual(says(/s\/2\.parquet cannot be read \(DuckDB crashed/));
  });

  test('names the table that crashes DuckDB, and the next run publishes', async () => {
    const lake = await newLake();
    addStep(deadlyStep('SIGSEGV'), ({ counted }) => counted);
    expect((await lake.run()).error.message).toEqual(says('table fato: DuckDB crashed with SIGSEGV'));
    jest.restoreAllMocks();
    await lake.publish();
  });

  test('does not blame a file for a lack of memory', async () => {
    const lake = await newLake();
    addStep(query('select list(range) from range(100000000)'), readsSecondFile);
    const { message } = (await lake.run()).error;
    expect(message).toEqual(says(/2\.parquet: DuckDB ran out of memory.*limit is 200MB\. Raise --memory-limit/));
    expect(message).not.toEqual(says('Write it again'));
  });
});

test('with a memory limit, a long query shows its progress and holds up only the builds of its own run', async () => {
  const [busy, other] = enginesOf({ memoryLimit: '200MB' });
  const [long, waiting] = [new AbortController(), new AbortController()];
  const heard = [];
  const endless = withProgress(
    (text) => heard.push(text),
    () => busy.run([write(ENDLESS)], long.signal),
  ).catch((error) => error);
  await until(() => heard.length > 0, 'progress');
  expect(heard[0]).toMatch(/^query at \d+%$/);
  const queued = write('select 1');
  const left = busy.run([queued], waiting.signal).catch((error) => error);

  expect((await other.run([write('from range(3)')]))[0].rows).toEqual([[3]]);
  expect((await busy.run([query('select 2')]))[0].rows).toEqual([[2]]);
  waiting.abort('no longer wanted');
  expect([await left, existsSync(queued.location)]).toEqual(['no longer wanted', false]);
  long.abort('cancelled');
  expect(await endless).toBe('cancelled');
});

test('runs take turns for a slot', async () => {
  const slots = new FairSlots(1, 1);
  const order = [];
  await Promise.all([...'aaaabbc'].map((owner) => slots.use({ owner }, async () => order.push(owner))));
  expect(order.join('')).toBe('aabcaba');
});

onLinux('a disk', () => {
  test('that is full is named, and worth another attempt', async () => {
    const [engine] = enginesOf();
    const job = engine.run([query("copy (from range(9)) to '/dev/full' (format csv, use_tmp_file false)")]);
    await expect(job).rejects.toMatchObject({ kind: 'service', message: says('/dev/full: No space left') });
  });

  test('that is read-only is not reported as a missing folder', () => {
    const mount = tempFolder();
    jest.spyOn(fs, 'accessSync').mockImplementation((folder) => {
      throw { code: folder === mount ? 'EROFS' : 'ENOENT' };
    });
    const folder = path.join(mount, 'a/b');
    expect(diskFault(mkdirCodeOf({ code: 'ENOENT' }, folder), folder).message).toEqual(says('disk is read-only'));
  });
});
