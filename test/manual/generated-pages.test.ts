import { readFileSync } from 'node:fs';
import { SETTING_NAMES } from '../../config/settings';
import { WORKER_SETTING_NAMES } from '../../config/worker-settings';
import * as api from '../../index';
import { REFERENCE_PAGES, referencePage, referencePath } from '../../scripts/reference-pages';

const read = (name) => readFileSync(referencePath(name), 'utf8');

test.each(Object.keys(REFERENCE_PAGES))('the page %s is up to date (if not, run `npm run docs`)', (name) => {
  expect(read(name)).toBe(referencePage(name));
});

test('the page of settings lists each setting once', () => {
  const listed = [...read('settings').matchAll(/^\| `(\w+)` \|/gm)].map(([, name]) => name);
  expect(listed.sort()).toEqual([...SETTING_NAMES, ...WORKER_SETTING_NAMES].sort());
});

test('the parser finds every export that the package has when it runs', () => {
  const page = read('api');
  expect(Object.keys(api).filter((name) => !new RegExp(`^\\| \`${name}[\`(]`, 'm').test(page))).toEqual([]);
});

test('the page of options has every option that the built-in models use', () => {
  const page = read('options');
  const missingFrom = (titles, items) => {
    const text = page
      .split(/^## /m)
      .filter((section) => titles.includes(section.split('\n')[0]))
      .join('');
    return [...new Set(items.flatMap(Object.keys))].filter((option) => !text.includes(`- **\`${option}\`**`));
  };
  const sources = api.builtInModels.flatMap((model) => model.sources);
  const tables = api.builtInModels.flatMap((model) => model.tables);
  const columnsOf = (owners) => owners.flatMap(({ columns }) => Object.values(columns));
  expect([
    ...missingFrom(['Model'], api.builtInModels),
    ...missingFrom(['Source', 'File options', 'Value options'], sources),
    ...missingFrom(['Source column', 'Value options'], columnsOf(sources)),
    ...missingFrom(['Table'], tables),
    ...missingFrom(['Table column'], columnsOf(tables)),
  ]).toEqual([]);
});
