import { gzipSync } from 'node:zlib';
import { namesIn, without } from './formats';
import { dateOf } from './upstream';

// Only accidents that leave a trace in the files are here. Prices that are all too high, or a new day of orders that lacks
// some whole rows, look like an ordinary day, and need a check by the user.

const any = () => true;
const kind =
  (...kinds) =>
  (shape) =>
    kinds.includes(shape.kind);
const all =
  (...conditions) =>
  (shape) =>
    conditions.every((holds) => holds(shape));
const orders = kind('keyless', 'keyed');
const csv = ({ format }) => format === 'csv';
const text = ({ format }) => format !== 'parquet';
const folders = ({ layout }) => layout === 'folders';
const retained = ({ retain }) => retain;
const unretained = ({ retain }) => !retain;

const renamed = (from, to) => (row) =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [name === from ? to : name, value]));
const every = (column, change) => (row) => ({ ...row, [column]: change(row[column]) });
const first = (column, change) => (row, at) => (at === 0 ? every(column, change)(row) : row);
const suffixed = (path, suffix) => path.replace(/\.\w+$/, `${suffix}$&`);
const asText = (change) => (bytes) => change(bytes.toString());

const accident = (fits, strike, more) => ({ fits, strike, ...more });
const inNewDay = (fits, edit, more) => accident(fits, (damage) => damage.editDay(damage.arrive(), edit), more);
const inNewFile = (fits, edit) => accident(fits, (damage) => damage.editFile(damage.arrive(), edit));
const inNewBytes = (fits, spoil) => accident(fits, (damage) => damage.write(damage.arrive(), { spoil }));

/** An earlier night, whose delivery the operator passes with `accept`. */
const accepted = (damage) =>
  damage.editDay(
    damage.arrive(),
    every('amount', () => 'unknown'),
  );

/** `fits` says which shapes of source an accident can befall. With `lingers`, the bad files always stay for a second night. */
export const ACCIDENTS = {
  // Columns
  'a column is renamed for a day': inNewDay(orders, renamed('amount', 'total'), { lingers: true }),
  'a backfill has another name for a column': accident(orders, (damage) => {
    const { source } = damage;
    source.deliver(-5, source.create(8, -5));
    damage.editDay(source.pathsOf(-5)[0], renamed('amount', 'total'));
  }),
  'a feed renames a value': inNewDay(kind('changes'), renamed('amount', 'balance')),
  'a feed renames op': inNewDay(kind('changes'), renamed('op', 'operation')),
  'a feed spells its deletes in another way': inNewDay(
    kind('changes'),
    every('op', (op) => ({ I: 'insert', U: 'update', D: 'delete' })[op]),
  ),
  'one part lacks a column': inNewFile(folders, without('amount')),
  'a column comes empty': inNewDay(
    any,
    every('amount', () => null),
  ),
  'a column is empty in one part': inNewFile(
    all(orders, folders),
    every('amount', () => null),
  ),
  'two columns change places under one header': inNewDay(any, (row) => ({
    ...row,
    city: row.amount,
    amount: row.city,
  })),

  // Values
  'amounts have more decimals than their type': inNewDay(
    any,
    every('amount', () => '0.004'),
  ),
  'one amount has a currency sign': inNewFile(
    any,
    first('amount', (amount) => `$${amount}`),
  ),
  'one amount overflows its type': inNewFile(
    any,
    first('amount', () => '123456789012.50'),
  ),
  'one date is zeros': inNewFile(
    any,
    first('booked', () => '0000-00-00'),
  ),
  'amounts come with a decimal comma': inNewDay(
    csv,
    every('amount', (amount) => amount.replace('.', ',')),
  ),
  'dates come month first': inNewDay(
    orders,
    every('booked', (date) => date.replace(/(.+)-(.+)-(.+)/, '$2/$3/$1')),
  ),
  'keys are blank on two days': accident(kind('keyed'), (damage) => {
    for (const path of [damage.arrive(), damage.arrive()])
      damage.editFile(
        path,
        first('id', () => null),
      );
  }),
  'one change has no time': inNewFile(
    kind('changes'),
    first('ts', () => null),
  ),
  'every row of a small file is rejected': accident(all(orders, folders), (damage) => {
    const { source } = damage;
    damage.arrive();
    source.deliver(source.today, source.create(1, source.today), 1);
    damage.editFile(
      source.pathsOf(source.today).at(-1),
      every('booked', () => 'soon'),
    );
  }),

  // Bytes
  'a day has only a header': accident(any, (damage) => {
    damage.arrive();
    for (const path of damage.source.pathsOf(damage.source.today))
      damage.write(path, { names: namesIn(damage.source.files.get(path)), rows: [] });
  }),
  'an upload stops inside a row': inNewBytes(any, (bytes) => bytes.subarray(0, -16)),
  'a gzip stream is cut short': inNewBytes(text, (bytes) => gzipSync(bytes).subarray(0, -20)),
  'an error page is saved as the file': inNewBytes(any, () => '<html><body>503 Service Unavailable</body></html>\n'),
  'a file has no header': inNewBytes(
    csv,
    asText((content) => content.replace(/.*\n/, '')),
  ),
  'a row has an unquoted comma': inNewBytes(
    csv,
    asText((content) => content.replace(/Faro|Porto|Évora/, '$&, Centro')),
  ),
  'a file comes in Latin-1': inNewBytes(text, (bytes) => Buffer.from(bytes.toString(), 'latin1')),
  'a file ends with a row of totals': inNewBytes(
    all(orders, csv),
    asText(
      (content) => content + content.split('\n')[0].replace(/\w+/g, (name) => (name === 'amount' ? '999.00' : '')),
    ),
  ),

  // Files that go or shrink
  'a lifecycle rule removes the oldest day': accident(
    all(kind('keyless', 'keyed', 'changes'), unretained),
    (damage) => {
      damage.remove(...damage.source.pathsOf(damage.source.days()[0]));
      damage.arrive();
    },
  ),
  'a retained file disappears': accident(retained, (damage) => damage.remove(damage.published())),
  'a published file is emptied': accident(any, (damage) => damage.write(damage.published(), { spoil: () => '' })),
  'a published file is overwritten by its first half': accident(orders, (damage) => {
    const path = damage.published();
    const rows = damage.rowsAt(path);
    damage.write(path, { names: namesIn({ rows }), rows: rows.slice(0, Math.floor(rows.length / 2)) });
  }),
  'a published file loses its last row as a new day arrives': accident(orders, (damage) => {
    const path = damage.published();
    const rows = damage.rowsAt(path);
    damage.write(path, { names: namesIn({ rows }), rows: rows.slice(0, -1) });
    damage.arrive();
  }),
  'a new day overwrites the file of the day before': accident(orders, (damage) => {
    const [old] = damage.source.pathsOf(damage.source.today);
    const path = damage.arrive();
    damage.write(path, {}, old);
    damage.remove(path);
  }),
  'a compaction loses a row': accident(all(orders, folders), (damage) => {
    const { source } = damage;
    const rows = source.rowsOf(source.today).map(without('channel'));
    source.replace(source.today, rows, 1);
    damage.write(source.pathsOf(source.today)[0], { names: namesIn({ rows }), rows: rows.slice(1) });
  }),

  // Rows that come twice
  'a retained day is written again with a correction': accident(all(orders, folders, retained), ({ source }) => {
    const [row, ...others] = source.rowsOf(source.today).map(without('channel'));
    source.replace(source.today, [source.correct(row.id), ...others], 3);
  }),
  'a fixed file lands beside the first': accident(kind('keyed'), (damage) => {
    const { source } = damage;
    const path = damage.published();
    const [row, ...others] = damage.rowsAt(path);
    damage.write(path, {});
    source.files.set(path, { day: source.today, rows: [{ ...row, ...source.correct(row.id) }, ...others] });
    damage.write(path, {}, suffixed(path, '_fixed'));
  }),
  'a copy lands beside a file': accident(kind('keyless'), (damage) => {
    const path = damage.published();
    damage.write(path, {}, suffixed(path, ' (1)'));
  }),
  'a retried job writes a part twice, in another order': accident(all(kind('keyless'), folders), (damage) => {
    const path = damage.arrive();
    const [retry] = damage.source.newPaths(damage.source.today, 1);
    damage.write(path, { rows: damage.rowsAt(path).toReversed() }, retry);
  }),
  'a compaction leaves its inputs behind': accident(all(kind('keyless'), folders), (damage) => {
    const { source } = damage;
    const rows = source.rowsOf(source.today).map(without('channel'));
    damage.write(source.pathsOf(source.today)[0], { rows }, source.newPaths(source.today, 1)[0]);
  }),
  'an old export is sent again under a new date': accident(kind('keyless'), (damage) => {
    const [old] = damage.source.pathsOf(damage.source.today);
    damage.write(damage.arrive(), { rows: damage.rowsAt(old) });
  }),
  'an export is appended to itself': accident(kind('keyless'), (damage) => {
    const path = damage.published();
    damage.write(path, { rows: [...damage.rowsAt(path), ...damage.rowsAt(path)] });
  }),
  'two different changes have one key and time': accident(kind('changes'), (damage) => {
    const path = damage.arrive();
    const rows = damage.rowsAt(path);
    damage.write(path, { rows: [...rows, { ...rows[0], amount: '0.01' }] });
  }),

  // Snapshots
  'a snapshot comes in two parts, seven seconds apart': accident(kind('snapshots'), (damage) => {
    const { source } = damage;
    const path = damage.arrive();
    const rows = source.rowsOf(source.today);
    damage.remove(...source.pathsOf(source.today));
    ['030000', '030007'].forEach((time, part) => {
      const name = `customers_${dateOf(source.today).replaceAll('-', '')}_${time}.${source.format}`;
      damage.write(path, { rows: rows.filter((_, at) => at % 2 === part) }, path.replace(/[^/]+$/, name));
    });
  }),
  'a part of the newest snapshot disappears': accident(all(kind('snapshots'), folders, unretained), (damage) =>
    damage.remove(damage.published()),
  ),
  'the newest snapshot disappears': accident(all(kind('snapshots'), unretained), (damage) =>
    damage.remove(...damage.source.pathsOf(damage.source.today)),
  ),
  'a part of a new snapshot never comes': accident(all(kind('snapshots'), folders), (damage) =>
    damage.remove(damage.arrive()),
  ),
  'a snapshot replaces every key': inNewDay(
    kind('snapshots'),
    every('id', (id) => `9000${id}`),
  ),

  // Accepts
  'decimalMark is set wrongly after an accept': accident(
    all(orders, csv),
    (damage) => (damage.options = { decimalMark: 'comma' }),
    { accepted, lingers: true },
  ),
  'a second day is as bad as an accepted one': accident(orders, accepted, { accepted }),
};
