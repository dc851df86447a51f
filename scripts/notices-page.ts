// The list of codes in docs/reference/notices.md, from the registries in common/notices.
import type { NoticeKind } from '../common/notices';
import { MODEL_CODES } from '../common/notices/model-codes';
import { RUN_CODES } from '../common/notices/run-codes';
import { SOURCE_CODES } from '../common/notices/source-codes';
import { markdownTable } from './markdown';

function codeTable(kinds: Readonly<Record<string, NoticeKind>>): string {
  const rows = Object.entries(kinds).map(([code, { level, meaning, isFixed }]) => [
    `\`${code}\``,
    isFixed ? `${level}, fixed` : level,
    meaning,
  ]);
  return markdownTable(['Code', 'Level', 'Meaning'], rows);
}

export function noticeSections(): string[] {
  return [
    '## Codes about sources',
    codeTable(SOURCE_CODES),
    '## Codes about models, tables and keys',
    codeTable(MODEL_CODES),
    '## Codes about runs',
    codeTable(RUN_CODES),
  ];
}
