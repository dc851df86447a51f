import path from 'node:path';
import { ApplicationFailure, Context } from '@temporalio/activity';
import { filesBelow, queryResult, readJson, writeLake } from '../support/files';
import { books, library, libraryRequest, withTable } from '../support/library';
import { gate, stallOnWrite, useRefinery } from '../support/temporal';

const refinery = useRefinery({ models: [library] });
const pointer = (request) => readJson(path.join(request.refined, 'library/_current.json'));
const stateOf = (result, name) => result.steps.find((step) => step.name === name);

test('runs its steps in order, each fact after its dimensions', async () => {
  const request = await libraryRequest();
  const result = await refinery.publish(request);

  const [plan, validate, first, second, ...rest] = refinery.calls;
  expect([plan, validate, [first, second].sort(), ...rest]).toEqual([
    'planRun',
    'validateTrusted',
    ['dim_autor', 'dim_genero'],
    'fato_livro',
    'auditTables',
    'publishRelease',
    'runCrawler',
    'runSanityQueries',
    'finishRun',
  ]);
  expect(result.status).toBe('published');
  expect(pointer(request)).toMatchObject({ formatVersion: 3, release: result.release });
  expect(await queryResult(result, 'select genero, count(*) n from fato_livro group by 1 order by 1')).toEqual([
    { genero: 'drama', n: 3 },
    { genero: 'poesia', n: 3 },
  ]);
  expect(readJson(path.join(request.refined, 'library/_catalog.json')).tables[2].crawled).toEqual({
    rows: 6,
    files: 2,
    schema: { id: 'int', sk_autor: 'int', paginas: 'int' },
  });
});

test('builds dimensions side by side', async () => {
  const gates = { dim_autor: gate(), dim_genero: gate() };
  refinery.around.buildTable = async (real, _, table) => {
    gates[table]?.open();
    // One at a time, this would wait for ever.
    await Promise.all(Object.values(gates).map(({ opened }) => opened));
    return real();
  };
  expect((await refinery.publish(await libraryRequest())).status).toBe('published');
});

test('gives every activity a retry policy, timeouts and heartbeats, and labels tables for the UI', async () => {
  const handle = await refinery.start(await libraryRequest());
  await handle.result();
  const scheduled = (await handle.fetchHistory()).events.filter((event) => event.activityTaskScheduledEventAttributes);
  for (const { activityTaskScheduledEventAttributes: activity } of scheduled) {
    expect(
      [
        activity.heartbeatTimeout.seconds,
        activity.startToCloseTimeout.seconds,
        activity.retryPolicy.maximumAttempts,
      ].map(Number),
    ).not.toContain(0);
  }
  const labels = scheduled.flatMap((event) =>
    event.userMetadata?.summary ? JSON.parse(Buffer.from(event.userMetadata.summary.data).toString()) : [],
  );
  expect(labels.sort()).toEqual(['dim_autor', 'dim_genero', 'fato_livro']);
});

test('retries a passing fault, and sweeps what the failed attempt wrote', async () => {
  refinery.around.buildTable = async (real, _, table) => {
    const result = await real();
    if (table === 'fato_livro' && Context.current().info.attempt === 1) throw new Error('connection reset');
    return result;
  };
  const request = await libraryRequest();
  const result = await refinery.publish(request);
  expect(stateOf(result, 'fato_livro').attempt).toBe(2);
  expect(refinery.calls.filter((call) => call === 'dim_autor')).toHaveLength(1);
  expect(filesBelow(path.join(request.refined, 'library/fato_livro'))).toHaveLength(2);
});

test('does not retry a failed check, keeps the last release, and stores sample rows outside the history', async () => {
  const request = await libraryRequest();
  const good = await refinery.publish(request);
  await writeLake({ livros: books(6, { paginas: -987654 }) }, request.trusted);
  refinery.calls = [];

  const handle = await refinery.start(request);
  const bad = await refinery.result(handle);
  expect(bad.error).toEqual({
    kind: 'audit',
    message: expect.stringContaining('fato_livro, pages are positive: 6 failing rows'),
  });
  expect(refinery.calls.filter((call) => /audit|publish/.test(call))).toEqual(['auditTables']);
  expect([bad.release, pointer(request).release]).toEqual([good.release, good.release]);
  expect(readJson(bad.record).checks.find((check) => check.failures).sample.rows[0]).toContain(-987654);
  expect(JSON.stringify(bad)).not.toContain('987654');
  expect(refinery.notified).toHaveLength(1);
});

test('lets the other tables finish after a failure, and tells every failure at once', async () => {
  const failing = (...names) => {
    refinery.around.buildTable = (real, _, table) =>
      names.includes(table) ? Promise.reject(ApplicationFailure.nonRetryable(`${table} is bad`, 'model')) : real();
  };
  const request = await libraryRequest();
  failing('dim_autor');
  const one = await refinery.run(request);
  expect(one.error).toEqual({ kind: 'model', message: 'dim_autor is bad' });
  expect(stateOf(one, 'dim_genero').state).toBe('done');
  expect(stateOf(one, 'fato_livro')).toMatchObject({ state: 'skipped', detail: 'dim_autor failed' });

  failing('dim_autor', 'dim_genero');
  const { error } = await refinery.run(request);
  expect(error.message).toMatch(/^2 tables failed.*\n {2}- dim_\w+ is bad\n {2}- dim_\w+ is bad$/);

  failing();
  expect(stateOf(await refinery.publish(request), 'dim_genero').detail).toBe('taken over from a failed run');
});

test('stops at its own deadline', async () => {
  refinery.wrapPorts = stallOnWrite;
  const result = await refinery.run({ ...(await libraryRequest()), deadlineMinutes: 0.03 });
  expect(result.error.kind).toBe('deadline');
  expect(refinery.calls.slice(-2)).toEqual(['finishRun', 'notifyFailure']);
});

test('stops five minutes before the execution timeout, which would run no clean-up', async () => {
  refinery.wrapPorts = stallOnWrite;
  const result = await refinery.run(await libraryRequest(), { workflowExecutionTimeout: '302 seconds' });
  expect(result.error.kind).toBe('deadline');
});

test('cancellation reaches the running activity, and publishes nothing', async () => {
  const stalled = gate();
  refinery.wrapPorts = (ports) => stallOnWrite(ports, stalled.open);
  const request = await libraryRequest();
  const handle = await refinery.start(request);
  await stalled.opened;
  expect(await handle.query('progress')).toContainEqual(
    expect.objectContaining({ name: 'dim_autor', state: 'running' }),
  );
  await handle.cancel();

  const result = await refinery.result(handle);
  expect(result).toMatchObject({ status: 'failed', release: null, error: { kind: 'cancelled' } });
  expect(stateOf(result, 'dim_autor').state).toBe('cancelled');
  expect((await handle.describe()).status.name).toBe('CANCELLED');
  expect(refinery.notified).toEqual([]);
});

describe('when the sanity queries disagree with the release', () => {
  const lying = (ports) => ({
    ...ports,
    queries: { quote: (name) => name, query: async () => ({ columns: ['n'], rows: [[1]] }) },
  });

  test('the last release is restored, in the manifest and the catalog', async () => {
    const request = await libraryRequest();
    const good = await refinery.publish(request);
    await writeLake({ livros: books(8) }, request.trusted);
    refinery.wrapPorts = lying;

    const bad = await refinery.run(request);
    expect(bad.error.message).toContain('pages: the catalog gives 1, and the release has 828');
    expect(pointer(request)).toMatchObject({ release: good.release, history: [good.release] });
    // Whoever began to read the withdrawn release can finish.
    expect(filesBelow(path.join(request.refined, 'library/fato_livro'))).toHaveLength(4);
    const { tables } = readJson(path.join(request.refined, 'library/_catalog.json'));
    expect(tables.map((table) => path.join(request.refined, 'library', table.path))).toEqual(
      Object.values(good.tables).map((table) => table.location),
    );
  });

  test('a first release is withdrawn', async () => {
    refinery.wrapPorts = lying;
    const request = await libraryRequest();
    expect((await refinery.run(request)).error.kind).toBe('verification');
    expect(pointer(request)).toMatchObject({ release: null, history: [] });
    expect(readJson(path.join(request.refined, 'library/_catalog.json')).tables).toEqual([]);
  });
});

test('a fault while finishing does not undo a good release', async () => {
  refinery.around.finishRun = () => Promise.reject(ApplicationFailure.nonRetryable('no report'));
  const request = await libraryRequest();
  expect(await refinery.run(request)).toMatchObject({
    status: 'published',
    release: pointer(request).release,
    warnings: ['no report'],
  });
});

test.each([
  [undefined, 'must be an object such as {"model"'],
  ['library', 'must be an object such as {"model"'],
  [{ model: 'librar' }, 'Did you mean "library"?'],
  [{ model: 'library' }, 'no Refined location'],
  [{ model: 'library', refind: '/x' }, '"refind" is not a setting. Did you mean "refined"?'],
  [{ model: 'library', refined: '/x', keep: 'many' }, '"keep" is "many"'],
])('the input %j fails at once with a readable message', async (input, message) => {
  expect((await refinery.run(input)).error).toEqual({
    kind: 'configuration',
    message: expect.stringContaining(message),
  });
  expect(refinery.calls).toEqual(['planRun', 'notifyFailure']);
});

test('warnings reach the result and the webhook when the report cannot be written', async () => {
  refinery.config = { models: [withTable(library, 'dim_genero', () => ({ owner: 'me' }))] };
  refinery.around.finishRun = () => Promise.reject(ApplicationFailure.nonRetryable('timed out'));
  const result = await refinery.run(await libraryRequest());
  expect(result.notices.map(({ code }) => code)).toEqual(['unknown-option', 'clean-up-failed']);
  expect(refinery.notified.map(({ warnings }) => warnings)).toEqual([result.warnings]);
});
