// The query that turns Debezium's events, in any format, into rows with the preset's columns.
import type { SourceFile } from '../../lake/stores/store';
import type { DataType } from '../../modeling/column-types';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { FILE_INDEX } from '../../modeling/job';
import { type Guess, type Layout, TEXT_ROW } from '../files/opened-file';
import { FileFault } from '../text/decode';
import type { Bind } from './debezium-values';
import { FEED } from './presets';

/** The fields of an event's `source` that say when it happened. */
export const SOURCE_FIELDS = ['sequence', 'lsn', 'file', 'pos', 'row', 'ts_ms', 'snapshot'] as const;

/** Kafka Connect's sinks name a file `topic+partition+offset`. */
const OFFSET_NAME = /\+\d+\+(\d+)\.[^/]*$/;

/** A condition over an event. The row of a delete is in `before`. */
export const IS_DELETE = "_operation = 'd'";

const ORDERED_BY = ' ordered by ';

/** What orders the events of a file with this dialect. Positions compare only between files that agree on it. */
export const orderingOf = (dialect: string): string | undefined => dialect.split(ORDERED_BY)[1];

export interface Cell {
  readonly sql: string;
  readonly type: DataType;
}

/** How one file offers its events. */
export interface Events {
  readonly format: 'json' | 'parquet';
  readonly isFlattened: boolean;
  /** SQL for the field at a path, if the file has it. */
  readonly field: (...path: string[]) => string | undefined;
  /** By declared column. `image` gives a field of the row that an event is about. */
  readonly cells: Readonly<Record<string, (image: (key: string) => string, bind: Bind) => Cell>>;
  /** A query with the events' fields, `FILE_INDEX`, `TEXT_ROW` and `_is_tombstone`. */
  readonly from: (paths: readonly string[], withLines: boolean) => string;
}

export interface EventReader {
  readonly dialect: string;
  readonly layout: Layout;
  readonly guesses: readonly Guess[];
  readonly id: string;
  readonly select: (paths: readonly string[], withLines: boolean) => string;
}

interface Position {
  readonly ordering: string;
  readonly parts: readonly [log: string, position: string, row: string];
  /** The order is Kafka's own, in which a snapshot is already in its place. */
  readonly isByOffset?: boolean;
  readonly doubt?: string;
}

export const feedGuess = (finding: string): Guess => ({ code: 'feed-guessed', finding });

export const missingEpochUnit = (column: string): FileFault =>
  new FileFault(
    `column ${column} holds numbers, and no schema says what they count. Set its epochUnit. Debezium writes a date as 'days', and a timestamp as 'micros', or as 'millis' if it has up to three digits of a second`,
  );

export const guessedScale = (column: string, scale: number): Guess =>
  feedGuess(
    `column ${column} holds encoded decimals, and no schema gives their scale, so the declared scale of ${scale} was used. If the database has another, every value is wrong. Set the column's base64Scale to the scale that the database has`,
  );

const whole = (sql: string | undefined): string => `try_cast(${sql ?? 'null'} as bigint)`;

function sourceField({ isFlattened, field }: Events, name: string): string | undefined {
  if (!isFlattened) return field('source', name);
  // Alone, `ts_ms` is when the connector saw the change.
  return field(`__source_${name}`) ?? (name === 'ts_ms' ? undefined : field(`__${name}`));
}

function positionOf(events: Events, file: SourceFile, knowsSnapshot: boolean): Position {
  const [sequence, lsn, log, pos, row, time] = SOURCE_FIELDS.map((name) => sourceField(events, name));
  const offset = OFFSET_NAME.exec(file.path)?.[1];
  const byOffset = offset && {
    ordering: 'offset',
    parts: [whole(`'${offset}'`), TEXT_ROW.line, 'null'] as const,
    isByOffset: true,
  };
  if (byOffset && !knowsSnapshot) return byOffset;
  if (log && pos && (row || !byOffset))
    return { ordering: 'file and pos', parts: [whole(`regexp_extract(${log}, '[0-9]+$')`), whole(pos), whole(row)] };
  if (sequence && lsn) {
    const part = (place: number): string => whole(`trim(split_part(${sequence}, ',', ${place}), '[]" ')`);
    return { ordering: 'sequence', parts: [part(1), `coalesce(${part(2)}, ${whole(lsn)})`, 'null'] };
  }
  // Transactions interleave in the log, so a position orders changes only within one.
  if (lsn && time) return { ordering: 'time and lsn', parts: [whole(time), whole(lsn), 'null'] };
  if (byOffset) return byOffset;
  const advice = 'Have the connector add op, source.ts_ms and the position in the log, or declare arrives: { changes }';
  const doubtful = (ordering: string, parts: Position['parts']): Position => ({
    ordering,
    parts,
    doubt: `its events are ordered by ${ordering}, which may not be the order of the changes. ${advice}`,
  });
  if (lsn) return doubtful('lsn alone', ['null', whole(lsn), 'null']);
  const anyTime = time ?? events.field(events.isFlattened ? '__ts_ms' : 'ts_ms');
  if (anyTime) return doubtful('time and line', [whole(anyTime), TEXT_ROW.line, 'null']);
  throw new FileFault(
    `its events have no position or time, and its name has no offset, so nothing orders them. ${advice}`,
  );
}

export function eventReader(events: Events, file: SourceFile): EventReader {
  const { field, isFlattened } = events;
  const [op, deleted] = isFlattened ? [field('__op'), field('__deleted')] : [field('op')];
  const snapshot = sourceField(events, 'snapshot');
  const operation = isFlattened
    ? `case when cast(${deleted ?? 'null'} as varchar) = 'true' then 'd' else coalesce(${op ?? 'null'}, 'u') end`
    : `cast(${op} as varchar)`;
  const { ordering, parts, isByOffset, doubt } = positionOf(events, file, (op ?? snapshot) !== undefined);
  const stage = `cast(${snapshot ?? 'null'} as varchar)`;
  // An incremental snapshot runs beside the changes, and has its place among them.
  const isFirstLoad = `case when ${stage} = 'incremental' then ${parts[1]} is null
    else _operation = 'r' or ${op ? 'false' : `${stage} <> 'false'`} end`;
  const millis = sourceField(events, 'ts_ms') ?? field(isFlattened ? '__ts_ms' : 'ts_ms');

  const layers: string[][] = [];
  let names = 0;
  const declared = Object.entries(events.cells).map(([column, cell]): [string, Cell] => {
    let depth = 0;
    const bind: Bind = (sql) => {
      (layers[depth++] ??= []).push(`${sql} as _decoded_${++names}`);
      return `_decoded_${names}`;
    };
    // A null in `after` is a value, so the choice is between whole rows.
    const image = (key: string): string =>
      bind(
        isFlattened
          ? (field(key) ?? 'null')
          : `case when ${IS_DELETE} then ${field('before', key) ?? 'null'} else ${field('after', key) ?? 'null'} end`,
      );
    return [column, cell(image, bind)];
  });
  // A part that is missing comes first. As a null, it would look like a column that an export had emptied.
  const bigint = (sql: string): Cell => ({ sql: `cast(coalesce(${sql}, -1) as bigint)`, type: { kind: 'bigint' } });
  const cells: [string, Cell][] = [
    ...declared,
    [FEED.operation, { sql: '_operation', type: { kind: 'string' } }],
    [FEED.phase, { sql: isByOffset ? '1' : `case when ${isFirstLoad} then 0 else 1 end`, type: { kind: 'int' } }],
    [FEED.log, bigint(parts[0])],
    [FEED.position, bigint(parts[1])],
    [FEED.row, bigint(parts[2])],
    [FEED.time, { sql: `try(epoch_ms(${whole(millis)}))`, type: { kind: 'timestamp' } }],
  ];
  const needsLines = parts.includes(TEXT_ROW.line);
  const fault = `coalesce(${TEXT_ROW.fault},
    case when _operation is null or _operation not in ('r', 'c', 'u', 'd', 't') then 'it is no Debezium event' end)`;
  const select = (paths: readonly string[], withLines: boolean): string => {
    const stored = `(select *, ${operation} as _operation from (${events.from(paths, withLines || needsLines)}) where not _is_tombstone)`;
    // The operation `m` is a message in the log, and changes no row.
    return `
      select ${cells.map(([name, { sql }]) => `${sql} as ${fn.identifier(name)}`).join(', ')},
        ${FILE_INDEX}, ${TEXT_ROW.line}, ${fault} as ${TEXT_ROW.fault}, ${TEXT_ROW.text}
      from ${layers.reduce((inner, items) => `(select *, ${items.join(', ')} from ${inner})`, stored)}
      where _operation is distinct from 'm'`;
  };
  const doubts = [
    doubt,
    (op ?? deleted) === undefined &&
      'its flattened events have neither __op nor __deleted, so deleted rows stay. Have the connector rewrite deletes',
  ];
  return {
    dialect: events.format + ORDERED_BY + ordering,
    layout: { fields: Object.fromEntries(cells.map(([name, { type }]) => [name, { name, type }])) },
    guesses: doubts.flatMap((finding) => (finding ? [feedGuess(finding)] : [])),
    id: select(needsLines ? [file.location] : [], false),
    select,
  };
}
