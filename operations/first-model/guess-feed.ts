import { RefineryError } from '../../common/errors';
import { foldName } from '../../common/names';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { SourceColumn, SourceDefinition } from '../../modeling/sources';
import type { FeedEvents } from './feed-events';
import { newColumnName } from './find-columns';
import { guessEncoding } from './guess-encodings';
import { guessFeedKey, OPERATION } from './guess-feed-key';
import type { GuessedSource } from './guessed-source';
import { guessTypes, proveTypes } from './guess-types';
import type { Trial } from './trial';

const AS_BEFORE = '__debezium_unavailable_value';

/** The table behind a change feed: its own columns, and its key. `read` proves that they can be read so. */
export async function guessFeed(
  name: string,
  events: FeedEvents,
  read: (source: SourceDefinition) => Promise<Trial>,
): Promise<Omit<GuessedSource, 'location'>> {
  const columns: Record<string, SourceColumn> = {};
  const selected = [`${events.operation} as ${OPERATION}`];
  const untyped: string[] = [];
  for (const [index, field] of events.fields.entries()) {
    const column = newColumnName(field.name, index, columns);
    columns[column] = {
      type: field.type ?? 'string',
      ...(foldName(column) !== foldName(field.name) && { aliases: [field.name] }),
      ...(field.mayBeAbsent && { mayBeAbsent: true }),
    };
    selected.push(`nullif(${field.text}, ${fn.literal(AS_BEFORE)}) as ${fn.identifier(column)}`);
    if (field.type === undefined) untyped.push(column);
  }
  const table = `select ${selected.join(', ')} from ${events.relation}`;
  const rowsWhere = (condition: string): Pick<Trial, 'ask'> => ({
    ask: (sql) =>
      events.ask(`
        with _events as (${table})
        select * from (with _rows as (from _events where ${condition}) select * from (${sql}))`),
  });
  // A delete may have filler in place of values.
  const values = rowsWhere(`${OPERATION} in ('r', 'c', 'u')`);
  const { guesses, notes: unread } = await guessTypes(values, untyped);

  const notes: string[] = [];
  if (events.isHeaderless)
    notes.push("The files do not name their columns. Give them the table's names, in this order.");
  if (untyped.length > 0) notes.push('GUESS: the types come from the values, since the files have no schema.');
  const guessed: Record<string, SourceColumn> = {};
  for (const [column, stored] of Object.entries(columns)) {
    const typed = { ...stored, type: guesses.get(column) ?? stored.type };
    const encoding =
      events.preset === 'debezium' && !events.hasSchema ? await guessEncoding(values, column, typed) : undefined;
    guessed[column] = { ...typed, ...encoding?.column };
    if (encoding) notes.push(encoding.note);
    if (!encoding?.column) continue;
    columns[column] = { ...stored, ...encoding.column };
    guesses.delete(column);
  }

  const found = await guessFeedKey(rowsWhere(`${OPERATION} in ('r', 'c', 'u', 'd', 't')`), guessed);
  if (!found)
    throw new RefineryError(
      'input',
      `it is a change feed, but no column is in all of its changes. Declare it by hand, with its key and arrives: '${events.preset}'.`,
    );
  const { key, keyReason } = found;
  const declared = { name, key, arrives: events.preset, ...(events.isHeaderless && { header: false }), columns };
  const { source, trial, notes: doubts } = await proveTypes(declared, guesses, read);
  const { rows, faults } = trial.record;
  return {
    source,
    totals: undefined,
    rows: rows.read,
    guess: {
      key,
      grain: key,
      arrives: events.preset,
      isEntity: true,
      keyReason,
      deliveryReason: `a feed of changes, since ${events.reason}.`,
    },
    notes: [
      ...(rows.rejected > 0 ? [`A run will reject ${rows.rejected} of its ${rows.read} rows.`] : []),
      ...notes,
      ...unread,
      ...doubts,
      ...faults.map(({ column, count, reason }) => `${column} has ${count} bad values (${reason}). Check its type.`),
    ],
  };
}
