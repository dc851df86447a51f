// Other projects' Delta and Iceberg tables, held to the rows that other readers give.
import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { readJson, SHARED } from '../support/files';
import { readRows } from '../support/read-source';

const CASES = path.join(SHARED, 'cases/tables');
const names = existsSync(CASES) ? readdirSync(CASES) : [];
const inOrder = (rows) => rows.map((row) => JSON.stringify(Object.entries(row).sort())).sort();

(names.length > 0 ? describe : describe.skip)('the tables in ../shared', () => {
  test.each(names.length > 0 ? names : ['none'])('%s', async (name) => {
    const { columns, key, options, rows } = readJson(path.join(CASES, name, 'case.json'));
    const read = await readRows({ name: 't', columns, key, ...options }, path.join(CASES, name, 'source'));
    expect([inOrder(read.rows), read.rejects]).toEqual([inOrder(rows), []]);
  });
});
