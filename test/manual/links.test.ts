import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';

const ROOT = path.join(__dirname, '../..');
const read = (file) => readFileSync(path.join(ROOT, file), 'utf8');

const BUILT_OR_INSTALLED =
  /(^|\/)(node_modules|dist|__pycache__|\.(?!ci$)[^/]+)$|^(sample|(examples\/[^/]+\/)?refined)$/;

function filesIn(folder) {
  return readdirSync(path.join(ROOT, folder), { withFileTypes: true }).flatMap((entry) => {
    const file = path.posix.join(folder, entry.name);
    if (entry.isDirectory()) return BUILT_OR_INSTALLED.test(file) ? [] : filesIn(file);
    return entry.isFile() && !/\.(env|tgz)$/.test(file) ? [file] : [];
  });
}

// Links are looked up in this list, so that a wrong case fails on any file system.
const files = filesIn('.');
const pages = files.filter((file) => file.endsWith('.md'));

const withoutCodeBlocks = (markdown) => markdown.replace(/^ *(`{3,}|~{3,})[^]*?^ *\1/gm, '');

/** The anchors that GitHub gives a page. */
function anchorsOf(markdown) {
  const text = withoutCodeBlocks(markdown);
  const slugs = [...text.matchAll(/^#{1,6} +(.*)$/gm)].map(([, heading]) =>
    heading
      .replace(/\]\([^)]*\)/g, '')
      .trim()
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  const numbered = slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
  return [...numbered, ...[...text.matchAll(/<a (?:id|name)="([^"]+)"/g)].map(([, id]) => id)];
}

/** Where a page's relative links and pictures lead. */
function linksOf(markdown) {
  const text = withoutCodeBlocks(markdown).replace(/(`+)(?:(?!\n\n)[^])*?\1/g, 'code');
  return [...text.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]^]+\]: +(\S+)|\b(?:src|href)="([^"]+)"/gm)]
    .map((match) => match[1] ?? match[2] ?? match[3])
    .filter((link) => !/^[a-z]+:/.test(link));
}

function targetOf(page, link) {
  const [file, anchor] = decodeURI(link).split('#');
  return { file: file ? path.posix.join(path.posix.dirname(page), file).replace(/\/$/, '') : page, anchor };
}

function exists({ file, anchor }) {
  if (!files.includes(file)) return !anchor && files.some((other) => other.startsWith(`${file}/`));
  return !anchor || !file.endsWith('.md') || anchorsOf(read(file)).includes(anchor);
}

test('links and anchors are read as GitHub reads them', () => {
  const page = [
    '# The `run` command: 2 ways',
    '## Keys',
    '```sh\n# comment\n[no](code.md)\n```',
    '## Keys',
    '[a\nb](a.md#x) ![](b.png "title") `[no](span.md)` [`c`](c.md) [web](https://example.com) <img src="d.png">',
    '[e]: e.md',
  ].join('\n\n');
  expect(anchorsOf(page)).toEqual(['the-run-command-2-ways', 'keys', 'keys-1']);
  expect(linksOf(page)).toEqual(['a.md#x', 'b.png', 'c.md', 'd.png', 'e.md']);
  const links = ['../README.md', 'reference/', 'missing.md', '../readme.md', '../README.md#no-such-heading'];
  expect(links.map((link) => exists(targetOf('docs/page.md', link)))).toEqual([true, true, false, false, false]);
});

test('every relative link leads to a file, and to a heading that it has', () => {
  const links = pages.flatMap((page) => linksOf(read(page)).map((link) => [page, link]));
  expect(links.length).toBeGreaterThan(100);
  const broken = links.filter(([page, link]) => !exists(targetOf(page, link)));
  expect(broken.map(([page, link]) => `${page}: ${link}`)).toEqual([]);
});

test('the index links to every page', () => {
  const index = 'docs/README.md';
  const listed = [index, ...linksOf(read(index)).map((link) => targetOf(index, link).file)];
  expect(pages.filter((page) => page.startsWith('docs/') && !listed.includes(page))).toEqual([]);
});

test('every page that the source names exists', () => {
  // Recorded files keep the messages of older releases.
  const sources = files.filter(
    (file) => !/\.(md|png)$|^test\/(histories|stored-formats)\//.test(file) && path.join(ROOT, file) !== __filename,
  );
  const named = sources.flatMap((source) =>
    (read(source).match(/\bdocs\/[\w/-]+\.md(#[\w-]+)?/g) ?? []).map((link) => [source, link]),
  );
  expect(named.length).toBeGreaterThan(5);
  const broken = named.filter(([, link]) => !exists(targetOf('.', link)));
  expect(broken.map(([source, link]) => `${source}: ${link}`)).toEqual([]);
});
