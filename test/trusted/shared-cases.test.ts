import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { DEFAULTS } from '../../config/settings';
import { judgeInputs } from '../../pipeline/validate/review-inputs';
import { describeWithRealData, readJson, SHARED } from '../support/files';
import { readRows } from '../support/read-source';

const CASES = path.join(SHARED, 'cases/input');
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

describeWithRealData('files from other writers', () => {
  test.each(existsSync(CASES) ? readdirSync(CASES) : ['none'])('%s', async (name) => {
    const { columns, key, rows, message, warningSuffices } = readJson(path.join(CASES, name, 'case.json'));
    const source = { name: 's', columns, key };
    const location = path.join(CASES, name, 'source');
    const read = await readRows(source, location)
      .then((found) => {
        const inputs = { model: { name: 'm', sources: [source] }, sources: { s: found.record } };
        const verdict = judgeInputs({ ...inputs, settings: DEFAULTS, notices: [], runTime: new Date() });
        verdict.assertFitToBuild();
        return { ...found, notices: verdict.notices };
      })
      .catch((error) => ({ said: error.message }));
    if (read.rows && rows && String(sorted(read.rows)) === String(sorted(rows))) return;
    if (read.rows && !warningSuffices) expect(sorted(read.rows)).toEqual(sorted(rows ?? []));
    const said = read.said ?? read.notices.map((each) => each.message).join();
    expect(said.replaceAll(location, '')).toMatch(new RegExp(message ?? '^$rows are expected', 'i'));
  });
});
