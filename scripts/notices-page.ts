// The list of codes in docs/reference/notices.md, from the registries in common/notices.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { NoticeKind } from '../common/notices';
import { MODEL_CODES } from '../common/notices/model-codes';
import { RUN_CODES } from '../common/notices/run-codes';
import { SOURCE_CODES } from '../common/notices/source-codes';
import { markdownTable, withGeneratedPart } from './markdown';

export const NOTICES_PAGE_PATH: string = path.join(__dirname, '../docs/reference/notices.md');

function codeTable(kinds: Readonly<Record<string, NoticeKind>>): string {
  const rows = Object.entries(kinds).map(([code, { level, meaning, isFixed }]) => [
    `\`${code}\``,
    isFixed ? `${level}, fixed` : level,
    meaning,
  ]);
  return markdownTable(['Code', 'Level', 'Meaning'], rows);
}

/** The page as it should be: its written part, then the generated one. */
export function noticesPage(): string {
  return withGeneratedPart(readFileSync(NOTICES_PAGE_PATH, 'utf8'), [
    '## Codes about sources',
    codeTable(SOURCE_CODES),
    '## Codes about models, tables and keys',
    codeTable(MODEL_CODES),
    '## Codes about runs',
    codeTable(RUN_CODES),
  ]);
}
