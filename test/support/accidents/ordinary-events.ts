import { without } from './formats';

const always = () => true;

function expireOldest(source) {
  for (const path of source.pathsOf(source.days()[0])) source.files.delete(path);
}

const event = (fits, happen) => ({ fits, happen });

/** What happens to a sound source. Each must give right totals and no warning. */
export const ORDINARY_EVENTS = {
  'a new day': event(always, (source) => source.newDay()),
  'a quieter day': event(always, (source) => source.newDay({ isQuiet: true })),
  'a new day after one with no delivery': event(always, (source) => source.newDay({ isAfterGap: true })),
  'two days at once': event(always, (source) => [source.newDay(), source.newDay()]),
  'nothing new': event(always, () => undefined),
  'a late day': event(
    (source) => source.overdue.size > 0,
    (source) => {
      const [day, members] = source.dice.pick([...source.overdue]);
      source.overdue.delete(day);
      if (source.kind === 'snapshots') return source.deliver(day, members);
      const rows = source.create(source.isOrders ? 8 : 2, day);
      source.deliver(day, source.isOrders ? rows : source.changes(rows, 'I', day));
    },
  ),
  'a late part of an old day': event(
    (source) => source.isOrders && source.layout === 'folders',
    (source) => {
      const day = source.dice.pick(source.days());
      source.deliver(day, source.create(3, day), 1);
    },
  ),
  'a row corrected in its file': event(
    (source) => source.kind !== 'changes',
    (source) => {
      const day = source.kind === 'keyless' ? source.dice.pick(source.days()) : source.today;
      const [path] = source.pathsOf(day);
      const [first, ...others] = source.files.get(path).rows;
      source.files.set(path, { day, rows: [{ ...first, ...source.correct(first.id) }, ...others] });
    },
  ),
  'rows corrected by a later day': event(
    (source) => source.kind === 'keyed',
    (source) => source.newDay({ corrections: 2 }),
  ),
  'a file uploaded again as it was': event(always, (source) => {
    const [path, file] = source.dice.pick([...source.files]);
    source.files.set(path, { ...file });
  }),
  'a compaction under new names': event(
    (source) => source.layout === 'folders',
    (source) => {
      const day = source.dice.pick(source.days());
      const rows = source.rowsOf(day).map(without('channel'));
      source.replace(day, rows, 1);
    },
  ),
  'a new undeclared column': event(always, (source) => {
    source.undeclared = { channel: 'web' };
    source.newDay();
  }),
  'expiry under retain': event(
    (source) => source.retain,
    (source) => [expireOldest(source), source.newDay()],
  ),
  'expiry of an old snapshot': event(
    (source) => source.kind === 'snapshots',
    (source) => [expireOldest(source), source.newDay()],
  ),
};
