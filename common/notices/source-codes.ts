import type { NoticeKind } from './notice-kind';

/** The notices about a source's files and rows. */
export const SOURCE_CODES = {
  'source-too-old': { level: 'error', meaning: "A source is older than its freshness's `failAfter`" },
  'source-empty': { level: 'error', meaning: 'A source keeps no rows, and is not declared `mayBeEmpty`' },
  'source-shrank': { level: 'error', meaning: 'A change feed lost more members than `--max-shrink` allows' },
  'snapshot-shrank': { level: 'error', meaning: 'A snapshot lost more members than `--max-shrink` allows' },
  'history-lost': { level: 'error', meaning: 'A delivery that history was built from is gone', isFixed: true },
  'too-many-rejects': { level: 'error', meaning: 'More rows are rejected than `--max-rejected` allows' },
  'too-many-bad-values': { level: 'error', meaning: 'A column has more bad values than `--max-bad-values` allows' },

  'source-stale': { level: 'warning', meaning: "A source is older than its freshness's `warnAfter`" },
  'delivery-incomplete': { level: 'warning', meaning: 'A delivery has no marker yet, so it was left out' },
  'delivery-order-guessed': { level: 'warning', meaning: 'The paths do not show for certain which delivery is newer' },
  'table-snapshot-guessed': { level: 'warning', meaning: "An Iceberg table's current snapshot is not certain" },
  'decimal-mark-guessed': {
    level: 'warning',
    meaning: 'A number such as 1.234 was read with no evidence of its style',
  },
  'encoding-guessed': { level: 'warning', meaning: 'A text file is not Unicode, and its encoding was guessed' },
  'escape-guessed': { level: 'warning', meaning: 'A CSV file has backslashes that may be escapes' },
  'field-empty': { level: 'warning', meaning: 'A nested field has no value in any row of a file' },
  'newest-row-rejected': { level: 'warning', meaning: 'The newest row of a key was rejected' },

  'rows-rejected': { level: 'info', meaning: 'Rows were rejected over a required column' },
  'values-set-to-null': { level: 'info', meaning: 'Bad values of an optional column were set to null' },
  'values-rounded': { level: 'info', meaning: "Values were rounded to their column's type" },
  'column-absent': { level: 'info', meaning: 'Some files lack a column, which is null in their rows' },
  'table-snapshot-read': { level: 'info', meaning: 'Names the snapshot or the release of a table that was read' },
} as const satisfies Record<string, NoticeKind>;
