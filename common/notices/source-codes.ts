import type { NoticeKind } from './notice-kind';

/** The notices about a source's files and rows. */
export const SOURCE_CODES = {
  'source-stale': { level: 'warning', meaning: "A source is older than its freshness's `warnAfter`" },
} as const satisfies Record<string, NoticeKind>;
