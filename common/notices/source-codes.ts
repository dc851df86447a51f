import type { NoticeKind } from './notice-kind';

/** The notices about a source's files and rows. */
export const SOURCE_CODES = {
  'source-too-old': { level: 'error', meaning: "A source is older than its freshness's `failAfter`" },
  'source-empty': { level: 'error', meaning: 'A source keeps no rows, and is not declared `mayBeEmpty`' },
  'source-shrank': { level: 'error', meaning: 'A change feed lost more members than `--max-shrink` allows' },
  'snapshot-shrank': { level: 'error', meaning: 'A snapshot lost more members than `--max-shrink` allows' },
  'history-lost': { level: 'error', meaning: 'A delivery that history was built from is gone', isFixed: true },
  'column-missing': {
    level: 'error',
    meaning: 'A delivery lacks a column that an older one has, or has it under another name',
  },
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
  'rows-rejected': { level: 'warning', meaning: 'Rows of new files cannot be parsed, or lack a required value' },
  'values-set-to-null': { level: 'warning', meaning: 'Bad values of new files were set to null' },
  'values-rounded': { level: 'warning', meaning: "Values of new files were rounded to their column's type" },
  'rows-removed': { level: 'warning', meaning: 'Files left Trusted, or came again with fewer rows' },
  'rows-replaced': { level: 'warning', meaning: 'A delivery was overwritten with other rows altogether' },
  'rows-repeated': { level: 'warning', meaning: 'A source with no key has the same rows twice' },
  'members-replaced': {
    level: 'warning',
    meaning: 'A snapshot deletes more members than `--max-shrink`, and adds others',
  },
  'snapshots-merged': { level: 'warning', meaning: 'The files of one snapshot repeat each other, and may be two' },
  'delivery-in-future': { level: 'warning', meaning: 'A delivery is dated in the future, and so outranks real ones' },
  'delivery-undated': { level: 'warning', meaning: 'A new file has no date, so dated ones replace its rows' },
  'retained-copy-returns': {
    level: 'warning',
    meaning: 'After a rollback, a retained copy counts though its file is gone',
  },
  'changes-out-of-order': { level: 'warning', meaning: "A key's last change is much older than one ordered before it" },
  'delivery-empty': { level: 'warning', meaning: 'A new delivery has no rows' },
  'delivery-maybe-rewritten': {
    level: 'warning',
    meaning: 'Retained copies count beside new files that may replace them',
  },
  'delivery-skipped': { level: 'warning', meaning: 'A delivery is left out by `--skip`. Later runs tell it as `info`' },
  'column-maybe-renamed': { level: 'warning', meaning: 'New files lack a column that other files have' },
  'column-emptied': { level: 'warning', meaning: 'A column of new files has far more nulls than before' },
  'key-blank': { level: 'warning', meaning: 'Rows of new files have no value in a key column' },
  'key-in-two-files': { level: 'warning', meaning: 'Two files of one delivery have different rows for a key' },
  'delete-not-recognised': {
    level: 'warning',
    meaning: "Changes look like deletes, but not to the source's `deleted`",
  },
  'change-without-key': { level: 'warning', meaning: 'A change of a feed has no key, so it changes nothing' },
  'placeholder-unresolved': {
    level: 'warning',
    meaning: 'A value that means "as before" has no earlier value, or is not declared',
  },
  'feed-guessed': {
    level: 'warning',
    meaning: "A feed's files do not show for certain how to order or read its changes",
  },
  'path-meets-other-form': { level: 'warning', meaning: "An alias's path meets a value that it cannot lead into" },
  'null-word': { level: 'warning', meaning: 'Text such as `NULL` was kept as text, and may mean null' },
  'object-as-text': { level: 'warning', meaning: 'A JSON object was read into a text column' },
  'total-row': { level: 'warning', meaning: 'The last row of a file looks like a total, and was kept as data' },

  'source-changed': {
    level: 'info',
    meaning: 'Lists the deliveries that were added, removed, rewritten or read again',
  },
  'column-new': { level: 'info', meaning: 'New files have a column that the source does not declare' },
  'earlier-losses': { level: 'info', meaning: 'Counts the rejected rows and bad values that an earlier run warned of' },
  'skip-ended': { level: 'info', meaning: 'A delivery that was left out has changed, and is read again' },
  'column-absent': { level: 'info', meaning: 'Some files lack a column, which is null in their rows' },
  'table-snapshot-read': { level: 'info', meaning: 'Names the snapshot or the release of a table that was read' },
} as const satisfies Record<string, NoticeKind>;
