import { columnsOf } from '../nights';

const CITIES = ['Faro', 'Porto', 'Évora'];
const DAY = 86_400_000;
const START = Date.UTC(2026, 0, 1);

export const dateOf = (day) => new Date(START + day * DAY).toISOString().slice(0, 10);

const OPTIONS = {
  keyless: {},
  keyed: { key: ['id'] },
  snapshots: { key: ['id'], arrives: 'snapshots' },
  changes: { key: ['id'], arrives: { changes: { order: ['ts'], deleted: "op = 'D'" } } },
};

/**
 * A system that knows the truth about its orders or customers, and exports it without fault.
 * Its shape is `{ kind, format, layout, retain }`. A file is never changed in place: a rewrite is a new object.
 */
export class Upstream {
  truth = new Map();
  files = new Map();
  /** Paths that a later export of their day took the place of. */
  replaced = [];
  /** Stray files that stay in Trusted, since the operator skips them. */
  skipped = [];
  /** For each day whose delivery has not come yet, the rows that were true then. */
  overdue = new Map();
  today = 0;
  lastId = 0;
  undeclared = {};

  constructor(name, shape, dice) {
    Object.assign(this, shape, { name, shape, dice });
    this.isOrders = shape.kind === 'keyless' || shape.kind === 'keyed';
    if (!this.isOrders) this.create(12, 0);
    if (shape.kind === 'changes') this.deliver(0, this.changes([...this.truth.values()], 'I', 0));
    this.newDay();
    for (let count = 0; count < 2; count++) this.newDay({ isAfterGap: true });
  }

  definition(more) {
    const feed = this.kind === 'changes' && { ts: 'timestamp', op: 'string' };
    const columns = columnsOf({ id: 'int', city: 'string', amount: 'decimal(9,2)', booked: 'date!', ...feed });
    return { name: this.name, columns, ...OPTIONS[this.kind], ...(this.retain && { retain: true }), ...more };
  }

  /** What the table of totals must hold. */
  totals() {
    const rows = [...this.truth.values()];
    const totalOf = (city) => {
      const own = rows.filter((row) => row.city === city);
      const sum = (measure) => own.reduce((total, row) => total + measure(row), 0);
      const cents = sum((row) => Math.round(row.amount * 100));
      const days = sum((row) => (Date.parse(row.booked) - START) / DAY);
      return [city, own.length, cents, sum((row) => Number(row.id)), days].join(' ');
    };
    return [...new Set(rows.map(({ city }) => city))].map(totalOf).sort();
  }

  price = () => (this.dice.between(100, 99_999) / 100).toFixed(2);

  create(count, day) {
    return Array.from({ length: count }, () => {
      const id = ++this.lastId;
      const row = { id: String(id), city: CITIES[id % CITIES.length], amount: this.price(), booked: dateOf(day) };
      this.truth.set(row.id, row);
      return row;
    });
  }

  correct(id) {
    const row = { ...this.truth.get(id), amount: this.price() };
    this.truth.set(id, row);
    return row;
  }

  changes = (rows, op, day) => rows.map((row) => ({ ...row, ts: `${dateOf(day)} 08:00:00`, op }));

  days = () => [...new Set([...this.files.values()].map(({ day }) => day))].sort((a, b) => a - b);

  pathsOf = (day) => [...this.files.keys()].filter((path) => this.files.get(path).day === day);

  rowsOf = (day) => this.pathsOf(day).flatMap((path) => this.files.get(path).rows);

  /** The paths of one export of a day. */
  newPaths(day, count) {
    if (this.layout === 'files') return [`${this.name}_${dateOf(day)}.${this.format}`];
    const job = this.dice.uuid();
    return Array.from({ length: count }, (_, at) => `dt=${dateOf(day)}/part-0000${at}-${job}-c000.${this.format}`);
  }

  deliver(day, rows, parts = 2) {
    const paths = this.newPaths(day, Math.min(parts, rows.length));
    paths.forEach((path, part) => {
      const own = rows.filter((_, at) => at % paths.length === part);
      this.files.set(path, { day, rows: own.map((row) => ({ ...row, ...this.undeclared })) });
    });
  }

  /** Exports a day again, under new names where the layout has them. */
  replace(day, rows, parts) {
    this.replaced.push(...this.pathsOf(day));
    for (const path of this.pathsOf(day)) this.files.delete(path);
    this.deliver(day, rows, parts);
  }

  newDay({ isQuiet = false, isAfterGap = false, corrections = 0 } = {}) {
    if (isAfterGap) this.overdue.set(++this.today, [...this.truth.values()]);
    const day = ++this.today;
    const known = this.dice.shuffle([...this.truth.keys()]);
    if (this.isOrders) {
      const corrected = known.slice(0, corrections).map((id) => this.correct(id));
      const count = isQuiet ? this.dice.between(1, 3) : this.dice.between(8, 12);
      return this.deliver(day, [...this.create(count, day), ...corrected]);
    }
    const changed = known.slice(0, isQuiet ? 1 : 4).map((id) => this.correct(id));
    const gone = isQuiet ? [] : [this.truth.get(known.at(-1))];
    for (const { id } of gone) this.truth.delete(id);
    const come = this.create(isQuiet ? 0 : this.dice.between(1, 2), day);
    if (this.kind === 'snapshots') return this.deliver(day, [...this.truth.values()]);
    const feed = Object.entries({ U: changed, I: come, D: gone }).flatMap(([op, rows]) => this.changes(rows, op, day));
    this.deliver(day, feed);
  }
}
