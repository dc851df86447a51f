import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { messagesAt } from '../../common/notices';
import { describeWithRealData, readJson, SHARED } from '../support/files';
import { readRows, throwObjections } from '../support/read-source';

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
const casesIn = (kind) => {
  const folder = path.join(SHARED, 'cases', kind);
  return (existsSync(folder) ? readdirSync(folder) : ['none']).map((name) => [name, path.join(folder, name)]);
};

describeWithRealData('files from other writers', () => {
  test.each([...casesIn('input'), ...casesIn('feeds')])('%s', async (_, folder) => {
    const { columns, key, options, rows, message, warningSuffices } = readJson(path.join(folder, 'case.json'));
    const location = path.join(folder, 'source');
    const read = await readRows({ name: 's', columns, key, ...options }, location)
      .then((found) => (throwObjections(found), found))
      .catch((error) => ({ said: error.message }));
    if (read.rows && rows && String(sorted(read.rows)) === String(sorted(rows))) return;
    if (read.rows && !warningSuffices) expect(sorted(read.rows)).toEqual(sorted(rows ?? []));
    const said = read.said ?? messagesAt('warning', read.record.notices).join();
    expect(said.replaceAll(location, '')).toMatch(new RegExp(message ?? '^$rows are expected', 'i'));
  });
});
