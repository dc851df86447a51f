import { freePort } from '../../runtime/temporal/local-server';
import { cliIn, until } from '../support/cli';
import { tempFolder, writeFile } from '../support/files';

test('a worker logs JSON, serves metrics on loopback, and finishes its step on SIGTERM', async () => {
  const folder = tempFolder();
  writeFile(
    `${folder}/refinery.config.ts`,
    `export default { trusted: 't', refined: 'r', models: [{ name: 'busy', sources: [], tables: [
    { name: 'work', kind: 'fact', grain: ['n'], columns: { n: { type: 'bigint' } }, sql: () => "select count(*) as n from range(30000000) where md5(range::varchar) < 'a'" },
  ] }] };`,
  );
  const cli = cliIn(folder, {
    TEMPORAL_ADDRESS: process.env.TEST_TEMPORAL_ADDRESS,
    REFINERY_TASK_QUEUE: `drain-${process.pid}`,
  });
  const port = await freePort();
  try {
    const worker = cli.start('worker', '--log-format', 'json', '--metrics', String(port));
    await worker.prints(/Worker ready/);
    const run = cli.start('run', 'busy', '--json');
    await until(() => /"step":"work"/.test(worker.output.stderr), 'the table to start');
    expect(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).toContain('temporal_');

    const { code, stderr } = await worker.stop('SIGTERM');
    expect([code, JSON.parse(stderr.trim().split('\n').at(-1)).message]).toEqual([0, 'Worker stopped']);
    expect(
      stderr
        .trim()
        .split('\n')
        .filter((line) => JSON.parse(line).level === 'WARN'),
    ).toEqual([]);
    cli.start('worker');
    expect(JSON.parse((await run.ended).stdout).steps[1]).toMatchObject({ name: 'work', state: 'done', attempt: 1 });
  } finally {
    await cli.stopAll();
  }
});
