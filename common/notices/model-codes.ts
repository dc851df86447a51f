import type { NoticeKind } from './notice-kind';

/** The notices about a model's definition, its tables and its keys. */
export const MODEL_CODES = {
  'unknown-option': { level: 'warning', meaning: 'A definition has an option that nothing reads' },
  'sql-not-portable': { level: 'warning', meaning: "SQL may mean something else on the run's engine, or on Athena" },
  'sql-read-otherwise': {
    level: 'warning',
    meaning: 'SQL means something else on DuckDB than on the engine that `--written-for` names',
  },
  'option-misread': {
    level: 'warning',
    meaning: "An option's value has another type or meaning than was likely meant",
  },
  'check-too-loose': { level: 'warning', meaning: 'A check would pass rows or totals that are plainly wrong' },
  'inflated-sum': { level: 'warning', meaning: 'A sum, an average or a count is taken over rows that a join repeats' },
  'value-changed': { level: 'warning', meaning: "A column's declared type changed a value that its SQL gave" },
  'day-in-utc': { level: 'warning', meaning: 'A source with `timeZone` computes a day or an hour in UTC' },
  'breaking-change': { level: 'warning', meaning: 'A published table or column is dropped, renamed or retyped' },
  'keys-reassigned': { level: 'warning', meaning: 'Members get other surrogate keys than readers see now' },
  'check-failed': { level: 'error', meaning: 'A check found rows or totals that are wrong' },
  'check-warned': { level: 'warning', meaning: 'A check of severity `warn` found rows or totals that are wrong' },
  'previous-unreadable': {
    level: 'warning',
    meaning: 'A check was not run, since what it reads with `previous` is damaged or lost',
  },
  'key-not-unique': {
    level: 'error',
    meaning: 'The grain or the key of a table with a surrogate key repeats',
    isFixed: true,
  },
  'wrong-types-written': {
    level: 'error',
    meaning: "A table's files do not have its declared types",
    isFixed: true,
  },
  'partition-value-refused': {
    level: 'error',
    meaning: 'A partition has a value that Athena cannot read',
    isFixed: true,
  },
  'table-shrank': { level: 'error', meaning: 'A table lost more rows than `--max-shrink` allows' },
  'every-slice-built': {
    level: 'info',
    meaning: 'Any change to one input of an incremental table builds all of its slices',
  },
  'check-read-everything': { level: 'info', meaning: 'A check of an incremental table had to read all of its inputs' },
} as const satisfies Record<string, NoticeKind>;
