// The pages in docs/reference that end in a generated part.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { exportSections } from './api-page';
import { commandSections } from './commands-page';
import { withGeneratedPart } from './markdown';
import { noticeSections } from './notices-page';
import { optionSections } from './options-page';
import { settingSections } from './settings-page';

export const REFERENCE_PAGES: Readonly<Record<string, () => string[]>> = {
  api: exportSections,
  commands: commandSections,
  notices: noticeSections,
  options: optionSections,
  settings: settingSections,
};

export function referencePath(name: string): string {
  return path.join(__dirname, '../docs/reference', `${name}.md`);
}

/** The page as it should be: its written part, then the generated one. */
export function referencePage(name: string): string {
  return withGeneratedPart(readFileSync(referencePath(name), 'utf8'), REFERENCE_PAGES[name]?.() ?? []);
}
