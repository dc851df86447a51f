// What `arrives: 'debezium'` and its like stand for: further columns, and `changes` over them.
import type { Dialect } from '../../modeling/dialects/dialect';
import type { Changes, FeedPreset, SourceDefinition } from '../../modeling/sources';

/** The columns that presets add. Models do not see them. */
export const FEED = {
  operation: '_feed_operation',
  /** 0 in a first load, and 1 after it. */
  phase: '_feed_phase',
  /** The larger part of a position: a transaction, or a file of the log. */
  log: '_feed_log',
  position: '_feed_position',
  row: '_feed_row',
  time: '_feed_time',
  file: '_feed_file',
  committedAt: '_feed_committed_at',
} as const;

export const isFeedColumn = (name: string): boolean => name.startsWith('_feed_');

/** What Debezium writes in place of a large value that an update did not change. */
export const DEBEZIUM_PLACEHOLDER = '__debezium_unavailable_value';

export interface PresetSource extends SourceDefinition {
  readonly preset?: FeedPreset | undefined;
}

interface Preset {
  readonly columns: SourceDefinition['columns'];
  readonly changes: Changes;
}

/** The name of a file of DMS's first load. */
export const DMS_LOAD = '(?:^|/)LOAD[0-9A-Fa-f]+[.][^/]*$';
/** DMS names a file of changes by the time at which it wrote it, as in `20260105-101500123.csv`. */
export const DMS_CHANGES = '^(?:.*/)?([0-9]{4})([0-9]{2})([0-9]{2})-([0-9]{2})([0-9]{2})([0-9]{2})([0-9]{3})[^/]*$';

function dmsTime({ fn }: { readonly fn: Dialect }): string {
  const written = fn.tryCast(fn.replaceAll(FEED.file, DMS_CHANGES, '$1-$2-$3 $4:$5:$6.$7'), 'timestamp');
  return `coalesce(${FEED.committedAt}, ${written})`;
}

/** Folders may be named day first, so a name with a time is ordered without them. */
function dmsLog({ fn }: { readonly fn: Dialect }): string {
  const name = fn.replaceAll(FEED.file, DMS_CHANGES, '$1$2$3-$4$5$6$7');
  return `case when ${fn.matches(FEED.file, DMS_LOAD)} then null else ${name} end`;
}

const PRESETS: Readonly<Record<FeedPreset, Preset>> = {
  debezium: {
    columns: {
      [FEED.operation]: { type: 'string', required: true },
      [FEED.phase]: { type: 'int' },
      [FEED.log]: { type: 'bigint' },
      [FEED.position]: { type: 'bigint' },
      [FEED.row]: { type: 'bigint' },
      [FEED.time]: { type: 'timestamp' },
    },
    changes: {
      order: [FEED.phase, FEED.log, FEED.position, FEED.row],
      time: FEED.time,
      deleted: `${FEED.operation} = 'd'`,
      deletesFirst: true,
      truncated: `${FEED.operation} = 't'`,
      asBefore: DEBEZIUM_PLACEHOLDER,
    },
  },
  dms: {
    columns: {
      [FEED.operation]: { type: 'string', aliases: ['Op'], mayBeAbsent: true },
      [FEED.committedAt]: { type: 'timestamp', mayBeAbsent: true, timeZone: 'UTC' },
      [FEED.file]: { type: 'string', from: 'file' },
      [FEED.row]: { type: 'bigint', from: 'line' },
      [FEED.log]: { type: 'string', sql: dmsLog },
      [FEED.time]: { type: 'timestamp', sql: dmsTime },
    },
    changes: { order: [FEED.log, FEED.file, FEED.row], time: FEED.time, deleted: `${FEED.operation} = 'D'` },
  },
  'delta-changes': {
    columns: {
      [FEED.operation]: { type: 'string', aliases: ['_change_type'], required: true },
      [FEED.position]: { type: 'bigint', aliases: ['_commit_version'], required: true },
      [FEED.time]: { type: 'timestamp', aliases: ['_commit_timestamp'], timeZone: 'UTC', epochUnit: 'millis' },
    },
    changes: {
      order: [FEED.position],
      time: FEED.time,
      // An update may change the key, and then only its pre-image says that the old key is gone.
      deleted: `${FEED.operation} in ('delete', 'update_preimage')`,
      deletesFirst: true,
    },
  },
};

/** Spells out a source's preset. A source with none is returned as it is. */
export function withPreset(source: SourceDefinition): PresetSource {
  const { arrives: preset } = source;
  if (typeof preset !== 'string' || preset === 'snapshots' || !Object.hasOwn(PRESETS, preset)) return source;
  const { columns, changes } = PRESETS[preset];
  return { ...source, columns: { ...source.columns, ...columns }, arrives: { changes }, preset };
}
