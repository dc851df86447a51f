// An incremental night equals a full build wherever its worker dies, and a first build goes on where it was stopped.
import { cpSync } from 'node:fs';
import path from 'node:path';
import { shop } from '../../examples/shop/shop';
import { cliIn } from '../support/cli';
import { useDirect } from '../support/direct';
import { allRows, filesBelow, readJson, ROOT, tempFolder, writeLake } from '../support/files';
import { Scene } from './scene';

const direct = useDirect();
const env = { REFINERY_CONFIG: path.join(ROOT, 'examples/shop/refinery.config.ts') };
const laterNight = { model: 'shop', env, readEveryMs: 150 };
const firstNight = { ...laterNight };

const sampleAfter = (addedNights) => writeLake(shop.sample({ size: 40, seed: 1, addedNights }));
const slicesBuilt = ({ steps }) => steps.find((step) => step.name === 'fato_venda').detail;
const progressOf = (scene) => filesBelow(scene.releases.root).filter((file) => file.startsWith('_progress/'));

beforeAll(async () => {
  const [trusted, tonights, refined, clean] = [await sampleAfter(2), await sampleAfter(3), tempFolder(), tempFolder()];
  const yesterday = await cliIn(tempFolder(), env).json(
    'run',
    'shop',
    '--trusted',
    trusted,
    '--refined',
    refined,
    '--json',
  );
  // Yesterday's files stay as they are, so that tonight has only the new delivery to read.
  cpSync(tonights, trusted, { recursive: true, force: false });
  cpSync(refined, clean, { recursive: true });
  const inFull = async (lake) => allRows(await direct.run(shop, { trusted, refined: lake, force: true }));
  const [tonight, fromNothing] = [await inFull(clean), await inFull(tempFolder())];
  Object.assign(laterNight, {
    trusted,
    refined,
    release: yesterday.release,
    yesterday: await allRows(yesterday),
    tonight,
  });
  Object.assign(firstNight, { trusted, refined: tempFolder(), yesterday: {}, tonight: fromNothing });
  expect(laterNight.tonight).not.toEqual(laterNight.yesterday);
});

async function inScene(nights, play) {
  const scene = new Scene(nights);
  try {
    await scene.startServer();
    await play(scene);
  } finally {
    await scene.end();
  }
}

async function runUntilKilled(scene, fault) {
  const worker = await scene.startWorker({ ...fault, signal: 'SIGKILL' });
  const handle = await scene.start();
  await worker.struck();
  await worker.ended;
  return handle;
}

async function expectFullBuild(scene) {
  await scene.expectShowing('tonight');
  const { status, tables } = await scene.cli.json('verify', ...scene.runArguments.slice(1));
  expect([status, tables.map(({ skipped }) => skipped)]).toEqual(['equal', shop.tables.map(() => undefined)]);
}

test.concurrent.each([
  ['while the fact is built', { afterCall: { method: 'link', path: '/fato_venda/[^/]+/data=' } }],
  ['after the audit', { step: 'auditTables', moment: 'after' }],
  ['between the commit and the catalog', { afterCall: { method: 'replace', path: '/_current.json' } }],
])('a night whose worker is killed %s is finished by another', (_, fault) =>
  inScene(laterNight, async (scene) => {
    const handle = await runUntilKilled(scene, fault);
    await scene.startWorker();
    const result = await scene.result(handle);
    expect([result.error, result.status]).toEqual([undefined, 'published']);
    expect(result.steps.filter(({ attempt }) => attempt > 1)).toHaveLength(1);
    expect(slicesBuilt(result)).toBe('2 of 7 slices; source pedidos changed: data=2025-01-05; new: data=2025-01-07');
    await expectFullBuild(scene);
    await scene.expectNoLeftovers();
  }),
);

test.concurrent('a first build that is stopped leaves the next run only the remaining slices', () =>
  inScene(firstNight, async (scene) => {
    const afterCall = { method: 'write', path: '/_progress/fato_venda/_index.json', times: 3 };
    const handle = await runUntilKilled(scene, { checkpointRows: 1, afterCall });
    await handle.terminate();
    const { slices } = readJson(scene.releases.locate('_progress/fato_venda/_index.json'));
    expect(Object.keys(slices)).toEqual(['["2025-01-01"]', '["2025-01-02"]', '["2025-01-03"]']);
    expect((await scene.releases.pointer()).history).toEqual([]);

    await scene.startWorker({ checkpointRows: 1 });
    const result = await scene.result(await scene.start());
    expect([result.error, result.status]).toEqual([undefined, 'published']);
    expect(slicesBuilt(result)).toContain(
      '4 of 7 slices; new: data=2025-01-04, data=2025-01-05, data=2025-01-06, data=2025-01-07',
    );
    await expectFullBuild(scene);
    // The stopped run's other folders stay until its lease runs out.
    expect(progressOf(scene)).toEqual([]);
  }),
);
