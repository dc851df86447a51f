import type { NoticeKind } from './notice-kind';

/** The notices about a run itself, and about the lake that it works in. */
export const RUN_CODES = {
  'settings-incomplete': { level: 'info', meaning: '`validate` was given settings that a run would need more for' },
  'manifest-lost': { level: 'warning', meaning: "The current release's manifest is missing or damaged" },
  'pointer-lost': { level: 'warning', meaning: '`_current.json` is missing or damaged, so nothing was cleaned up' },
  'question-failed': { level: 'warning', meaning: 'A question has no answer in the report' },
  'answer-hidden': { level: 'info', meaning: 'An answer comes from a marked column, so the report leaves it out' },
  'view-unreadable': { level: 'warning', meaning: 'A published view could not be read through the catalog' },
  'clean-up-failed': { level: 'warning', meaning: 'The report could not be written, or old files not removed' },
  'webhook-failed': { level: 'warning', meaning: 'The webhook could not be called' },
  'notebook-file-failed': { level: 'warning', meaning: '`current.duckdb` could not be written' },
  'openlineage-failed': { level: 'warning', meaning: 'An OpenLineage event was not delivered, or lacks a part' },
  'more-notices': { level: 'info', meaning: "More notices were raised than a run's result can hold" },
  'earlier-version': { level: 'warning', meaning: 'A message that Refinery stored before notices had codes' },
} as const satisfies Record<string, NoticeKind>;
