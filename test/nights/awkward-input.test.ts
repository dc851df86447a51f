import { copyFileSync, mkdirSync } from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { horror } from '../../models/horror';
import { cliIn } from '../support/cli';
import { allRows, duck, tempFolder, writeFile, writeLake, writeParquet } from '../support/files';

const CONFIG = `export default { trusted: 'trusted', refined: 'refined', models: [{
  name: 'm',
  sources: [{ name: 's', key: ['id'], columns: { id: { type: 'int', required: true }, n: { type: 'int' }, t: { type: 'timestamp', mayBeAbsent: true } } }],
  tables: [{ name: 'fato', kind: 'fact', grain: ['id'], columns: { id: { type: 'int' }, n: { type: 'int' }, t: { type: 'timestamp' } }, sql: ({ source }) => 'from ' + source('s') }],
}] };`;

function project(env) {
  const folder = tempFolder();
  writeFile(path.join(folder, 'refinery.config.ts'), CONFIG);
  return { cli: cliIn(folder, env), at: (file) => path.join(folder, 'trusted/s', file) };
}

test('too many rejects or bad values block publishing, and rejects lists them', async () => {
  const { cli, at } = project();
  const good = Array.from({ length: 17 }, (_, index) => `${index},1\n`).join('');
  writeFile(at('a.csv'), `id,n\n${good}=1+1,1\nx,1\n17,many\n`);

  for (const command of ['validate', 'run']) {
    const { code, stdout, stderr } = await cli(command, 'm');
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/2 of 20 rows .* are rejected, over --max-rejected \(5%\); column id/),
    ]);
    expect(stdout + stderr).toMatch(/^s +20 +18 +0 +0 +2 +1$/m);
  }
  expect((await cli('rejects', 'm', '--format', 'csv')).stdout).toMatch(/a.csv,19,rejected,id,'=1\+1,not a valid int/);
  expect((await cli('run', 'm', '--max-rejected', '10%', '--max-bad-values', '0')).stderr).toMatch(
    /column n .* such as "many" \(not a valid int\), over --max-bad-values/,
  );
  expect((await cli.json('run', 'm', '--max-rejected', '10%', '--json')).sources.s).toMatchObject({
    kept: 18,
    rejected: 2,
    badValues: 1,
  });
  for (const flags of [[], ['--trusted', 'trusted']])
    expect(await cli.json('rejects', 'm', '--format', 'json', ...flags)).toHaveLength(3);
});

test("results do not depend on the machine's time zone or locale", async () => {
  const { cli, at } = project({ TZ: 'Pacific/Kiritimati', LANG: 'th_TH.UTF-8', LC_ALL: 'th_TH.UTF-8' });
  await writeParquet(at('a.parquet'), "select 1 id, 1 n, timestamptz '2024-01-01 23:00:00+00' t");
  writeFile(at('b.csv'), 'id,n,t\n2,1,2024-01-01 23:00\n');
  await cli.json('run', 'm', '--json');
  expect(await cli.json('query', 'm', 'select distinct t from fato', '--format', 'json')).toEqual([
    { t: '2024-01-01 23:00:00' },
  ]);
});

test('10,000 small files in 1,000 dated folders work', async () => {
  const { cli, at } = project();
  await writeParquet(at('seed.parquet'), "select 1 id, '7' n");
  for (let index = 0; index < 10_000; index++) {
    const folder = at(new Date(Date.UTC(2020, 0, 1 + (index % 1000))).toISOString().slice(0, 10));
    mkdirSync(folder, { recursive: true });
    copyFileSync(at('seed.parquet'), path.join(folder, `part-${index}.parquet`));
  }
  expect((await cli.json('run', 'm', '--json')).sources.s).toMatchObject({
    read: 10_001,
    kept: 1,
    superseded: 9991,
    duplicate: 9,
  });
});

test('files past the limits are refused with a small heap', async () => {
  const { cli, at } = project({ NODE_OPTIONS: '--max-old-space-size=256' });
  const megabytes = (count, character) => Buffer.concat(Array(count).fill(gzipSync(character.repeat(1024 * 1024))));
  writeFile(at('bomb.csv.gz'), Buffer.concat([gzipSync('id,n\n'), megabytes(4000, '1')]));
  writeFile(at('bomb.json.gz'), Buffer.concat([gzipSync('[{"id": "'), megabytes(4000, 'x')]));
  writeFile(at('deep.json.gz'), Buffer.concat([megabytes(30, '['), megabytes(30, ']')]));
  const footer = Buffer.alloc(65 * 1024 * 1024 + 12, 'PAR1');
  footer.writeUInt32LE(65 * 1024 * 1024, footer.length - 8);
  writeFile(at('footer.parquet'), footer);
  const { code, stderr } = await cli('validate', 'm');
  expect([code, stderr.match(/(over|than) the limit/g)?.length]).toEqual([1, 4]);
});

test('the pipe-separated movies.csv and JSON pages give the tables that Parquet does', async () => {
  const folders = horror.sample({ size: 200, seed: 2 });
  const [parquet, text] = [await writeLake(folders), tempFolder()];
  for (const [name, sql] of Object.entries(folders)) {
    const rows = await duck(sql);
    const lines = [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) =>
      cells.map((cell) => cell ?? '\\N').join('|'),
    );
    if (name === 'movies_dataset') writeFile(path.join(text, name, 'movies.csv'), lines.join('\n'));
    else writeFile(path.join(text, name, 'page-1.json'), JSON.stringify({ page: 1, results: rows }));
  }
  const build = async (trusted) =>
    allRows(await cliIn(tempFolder()).json('run', 'horror', '--trusted', trusted, '--refined', 'refined', '--json'));
  expect(await build(text)).toEqual(await build(parquet));
});
