import { createProgram } from '../../cli/program';
import { freePort } from '../../runtime/temporal/local-server';
import { cliIn, until } from '../support/cli';
import { tempFolder, writeFile } from '../support/files';

test("every command's help has an example, and each example parses", () => {
  const visit = (command) => [command, ...command.commands.flatMap(visit)];
  const commands = visit(createProgram(undefined)).slice(1);
  expect(commands.length).toBeGreaterThan(20);
  for (const command of commands) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    const examples = [...help.matchAll(/^ {2}refinery (.*)$/gm)].map(([, example]) => example);
    expect([command.name(), examples.length > 0]).toEqual([command.name(), true]);
    const flags = command.commands.length > 0 ? [] : examples.flatMap((example) => example.match(/--[a-z-]+/g) ?? []);
    expect(flags.filter((flag) => !command.options.some((option) => option.long === flag))).toEqual([]);
  }
});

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
