import { createServer } from 'node:http';
import path from 'node:path';
import { Project } from '../../config/project';
import { Host } from '../../runtime/ports/ports';
import { notify, webhookInterest } from '../../runtime/ports/notify';
import { webhookMessage } from '../../runtime/ports/webhook-message';
import { cliIn } from '../support/cli';
import { useDirect } from '../support/direct';
import { tempFolder, writeFile } from '../support/files';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();
const model = {
  name: 'shop',
  sources: [{ name: 'orders', columns: { id: 'string', buyer: 'string' } }],
  tables: [{ name: 'sales', kind: 'fact', grain: ['id'], sql: "from {{ source('orders') }}" }],
};
afterEach(() => jest.restoreAllMocks());

/** A lake whose runs get their ports as from a worker with these settings. */
function shop(config) {
  const interest = webhookInterest(new Project(config).worker);
  const { openPorts } = Host.prototype;
  jest.spyOn(Host.prototype, 'openPorts').mockImplementation(async function (...args) {
    return { ...(await openPorts.apply(this, args)), ...interest };
  });
  const lake = lakeOf(direct, model);
  return { lake, night: (...rows) => (lake.put('orders/a.csv', 'id,buyer', ...rows), lake.run()) };
}

const webhookUrl = 'http://127.0.0.1:1/never-called';
const [P, R, _] = ['published', 'recovered', undefined];

test.each([
  [{ webhookUrl }, [_, _, _, _, _, _]],
  [{ webhookEvents: [P, R] }, [_, _, _, _, _, _]],
  [{ webhookUrl, webhookEvents: [P] }, [P, P, _, P, P, _]],
  [{ webhookUrl, webhookEvents: 'published, recovered' }, [P, P, _, P, R, _]],
])('the news of a week with %j', async (config, expected) => {
  const { lake, night } = shop(config);
  const week = [await night('a,Ana'), await night('b,Bia'), await night('c,Caio', 'c,Cris'), await lake.rollback()];
  week.push(await night('c,Caio'), await lake.run());
  expect(week.map(({ status }) => status)).toEqual([P, P, 'failed', P, P, 'unchanged']);
  expect(week.map(({ news }) => news)).toEqual(expected);
});

test("a failure's message has a failing row's key, which the result lacks, and no other column", async () => {
  const { night } = shop({});
  const { release } = await night('k-1,Ana');
  const failed = await night('k-77,Caio', 'k-77,Cris');
  expect(JSON.stringify(failed)).not.toContain('k-77');

  const posted = [];
  const server = createServer(async (request, response) => {
    posted.push(JSON.parse(Buffer.concat(await request.toArray())));
    response.end();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { worker } = new Project({
    webhookUrl: `http://127.0.0.1:${server.address().port}`,
    reportUrl: 'https://lake.test/r/',
  });
  try {
    for (const result of [failed, { ...failed, record: `${failed.record}.gone` }])
      await notify(worker, { ...result, steps: [{ name: 'audit', state: 'failed' }] }, new AbortController().signal);
  } finally {
    server.close().closeAllConnections();
  }
  const link = `https://lake.test/r/shop/_reports/${failed.report.split('/').at(-1)}`;
  expect(posted[0].text.split('\n').slice(-5)).toEqual([
    'Step: audit',
    'Failing row: sales (id = "k-77")',
    `Readers still see release ${release}.`,
    says('Next: refinery report shop'),
    `Report: ${link}`,
  ]);
  expect(JSON.stringify(posted)).not.toMatch(/Caio|Cris/);
  expect(posted[1]).toMatchObject({ report: failed.report, reportUrl: link, text: says('Next:') });
  expect(webhookMessage(failed, { reportUrl: 'https://lake.test/?key={path}&a=1' }).reportUrl).toMatch(
    /key=shop.*html&a=1$/,
  );
});

test("a failure's message names the source file", async () => {
  const { lake, night } = shop({});
  await night('a,Ana');
  lake.put('orders/broken.parquet', 'not Parquet');
  const { text } = webhookMessage(await lake.run(), {});
  expect(text).toMatch(/broken\.parquet[^]*Next: refinery validate shop/);
});

test('an unknown event is refused', () => {
  expect(() => new Project({ webhookEvents: ['publish'] })).toThrow('must list only published and recovered');
});

test('a real worker tells of a recovery', async () => {
  const { lake, night } = shop({});
  await night('a,Ana', 'a,Bia');
  lake.put('orders/a.csv', 'id,buyer', 'a,Ana');
  const posted = [];
  const server = createServer(async (request, response) => {
    posted.push(JSON.parse(Buffer.concat(await request.toArray())));
    response.end();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const folder = tempFolder();
  const config = { ...lake.request, models: [model], webhookUrl: `http://127.0.0.1:${server.address().port}` };
  writeFile(path.join(folder, 'refinery.config.ts'), `export default ${JSON.stringify(config)};`);
  const cli = cliIn(folder, { REFINERY_WEBHOOK_EVENTS: 'recovered' });
  const { release } = await cli.json('run', 'shop', '--json').finally(() => server.close().closeAllConnections());
  expect(posted).toMatchObject([
    { news: 'recovered', status: 'published', text: says(`made release ${release} current`) },
  ]);
});
