import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { NOTICE_KINDS } from '../../common/notices';

const ROOT = path.join(__dirname, '../..');
const SOURCE_FOLDERS = [
  'activities',
  'cli',
  'config',
  'engines',
  'lake',
  'modeling',
  'operations',
  'pipeline',
  'queries',
  'report',
  'runtime',
  'tables',
  'trusted',
  'workflows',
];

const codes = Object.keys(NOTICE_KINDS);
const page = readFileSync(path.join(ROOT, 'docs/reference/notices.md'), 'utf8');

/** The product's source, without the registry in common/, without comments, and without comparisons to a text. */
function raisingSource() {
  const files = SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(path.join(ROOT, folder), { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => readFileSync(path.join(ROOT, folder, file), 'utf8')),
  );
  return files.join('\n').replace(/^\s*(?:\/\/|\/?\*).*$|[!=]== '[a-z-]+'/gm, '');
}

describe('the page of notices', () => {
  it('lists every code once', () => {
    const listed = [...page.matchAll(/^\| `([a-z-]+)` \| (?:info|warning|error)\b/gm)].map(([, code]) => code);
    expect(listed.sort()).toEqual([...codes].sort());
  });

  it('has no code that the source never raises', () => {
    const source = raisingSource();
    expect(codes.filter((code) => !source.includes(`'${code}'`))).toEqual([]);
  });
});
