// One contract, run against the local and the AWS implementation of each port.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Project } from '../../config/project';
import { completeSettings } from '../../config/run-settings';
import { Host } from '../../runtime/ports/ports';
import { uniqueName, useAws } from '../support/aws';
import { tempFolder, writeFile, writeParquet } from '../support/files';
import { useWorkerRole } from '../support/roles';

const aws = useAws();
useWorkerRole(aws);
const host = new Host(new Project().worker);
const bytes = (text) => Buffer.from(text);

const SETTINGS = {
  local: async () => ({ refined: tempFolder() }),
  aws: async () => {
    const bucket = await aws.bucket();
    return {
      refined: `${bucket}/refined`,
      database: uniqueName('db_'),
      athenaOutput: `${bucket}/results`,
      crawlerRole: await aws.role(),
    };
  },
};

describe.each(['local', 'aws'])('%s', (kind) => {
  let ports, store, at;
  beforeEach(async () => {
    ports = await host.openPorts('m', completeSettings('m', await SETTINGS[kind]()));
    store = ports.releases.store;
    at = (relative) => ports.releases.locate(relative);
  });
  afterEach(() => ports.close(true));

  describe('store', () => {
    test('lists a folder without its namesakes, a single file, and nothing', async () => {
      for (const name of ['a/2', 'a/b/é ç+%20&1', 'a_old/3']) await store.write(at(name), bytes(name));
      expect((await store.list(at('a'))).map((file) => file.location)).toEqual([at('a/2'), at('a/b/é ç+%20&1')]);
      expect(await store.list(at('a/2'))).toEqual([{ location: at('a/2'), size: 3, etag: expect.any(String) }]);
      expect([await store.list(at('a_')), await store.read(at('none'))]).toEqual([[], undefined]);
    });

    test('lets exactly one of several conditional writes win', async () => {
      const race = async (etag) =>
        (await Promise.all(['x', 'y', 'z'].map((text) => store.replace(at('p'), bytes(text + etag), etag)))).filter(
          Boolean,
        );
      expect(await race(undefined)).toHaveLength(1);
      expect(await race((await store.read(at('p'))).etag)).toHaveLength(1);
    });

    test('reads ranges, and notices a file that changed after it was listed', async () => {
      await store.write(at('f'), bytes('0123456789'));
      const [file] = await store.list(at('f'));
      expect((await store.readRange(file, 2, 3)).toString()).toBe('234');
      await store.write(at('f'), bytes('9876543210'));
      await expect(store.localCopy(file)).rejects.toThrow('changed or was removed during the run');
    });

    test('removes a folder with all below it, and leaves its namesakes', async () => {
      for (const name of ['a/1', 'a/b/2', 'a_old/3']) await store.write(at(name), bytes(name));
      await store.removeFolder(at('a'));
      await store.removeFolder(at('never'));
      expect(await store.list(at('a'))).toEqual([]);
      expect(await store.list(at('a_old'))).toHaveLength(1);
    });

    test('refuses a location of no store, by its scheme', async () => {
      await expect(store.write('gs://bucket/file', bytes('x'))).rejects.toThrow('no store for gs://');
    });

    test('moves a large file whole, and removes files', async () => {
      const content = randomBytes(40 * 1024 * 1024);
      await store.writeFolder(at('t'), async (folder) => writeFile(path.join(folder, 'k=1/big'), content));
      const other = await host.openPorts('m', completeSettings('m', { refined: path.dirname(ports.releases.root) }));
      const [file] = await other.releases.store.list(at('t'));
      expect(readFileSync(await other.releases.store.localCopy(file)).equals(content)).toBe(true);
      await other.close(true);
      expect(aws.callsOf('s3:UploadPart')).toHaveLength(kind === 'aws' ? 3 : 0);
      await store.remove([file.location, at('t/never')]);
      expect(await store.list(at('t'))).toEqual([]);
    });
  });

  describe('catalog, crawler and queries', () => {
    const columns = [
      { name: 'n', type: 'bigint', description: 'A number' },
      { name: 't', type: 'string' },
      { name: 'p', type: 'string' },
    ];
    async function version(name, select, partition) {
      const location = at(`${name}/${uniqueName('v')}`);
      await store.writeFolder(location, (folder) =>
        writeParquet(path.join(folder, `p=${partition}/part-0.parquet`), select),
      );
      return { name, description: 'Numbers', columns, partitionBy: ['p'], location };
    }

    test('show what was last switched to, and nothing else', async () => {
      const first = [
        await version('a', "select 1::bigint n, 'x' t", 'old'),
        await version('b', "select 2::bigint n, 'x' t", 'old'),
      ];
      const second = [await version('a', "select 9007199254740993 n, null::varchar t union all select 4, ''", 'new')];
      await ports.catalog.switchTo(first);
      expect(await ports.catalog.differences(second)).toHaveLength(1);
      await ports.catalog.switchTo(second);
      await ports.catalog.switchTo(second);

      expect(await ports.catalog.list()).toEqual(second);
      expect((await ports.crawler.crawl()).skipped).toBe(false);
      expect(await ports.catalog.differences(second)).toEqual([]);
      expect(await ports.queries.query('select n, t, p, n > 5 as big from a order by n', 'r')).toEqual({
        columns: ['n', 't', 'p', 'big'],
        rows: [
          [4, '', 'new', false],
          ['9007199254740993', null, 'new', true],
        ],
      });
      await expect(ports.queries.query('select * from b', 'r')).rejects.toMatchObject({ name: 'RefineryError' });
    });

    test('return every row of a long result', async () => {
      await ports.catalog.switchTo([await version('a', "select range n, 'n' t from range(2500)", 'x')]);
      const { rows } = await ports.queries.query('select n from a order by n', 'r');
      expect(rows.flat()).toEqual(Array.from({ length: 2500 }, (_, index) => index));
    });
  });
});
