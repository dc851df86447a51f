import { counted, formatCount } from '../../common/format';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { internalSql } from '../../modeling/dialects/internal-sql';
import type { SourceDefinition } from '../../modeling/sources';
import type { Trial } from './trial';

/** A column that the trial's source has beside its own, with the time of each row's delivery. */
export const DELIVERY = 'refinery_entrega';
export const ID_NAME = /(?:^|_)(?:id|uuid|key|sku|code|cod|codigo|chave)(?:_|$)/;
const OPERATION_NAME = /^(?:op|operation|operacao|change_type)$/;
/** Whole values, since a ledger's `debit` and `deposit` start as `delete` does. */
const INSERTS = ['i', 'insert', 'c', 'create'];
const UPDATES = ['u', 'update'];
const DELETES = ['d', 'delete'];
const FULL_LOAD = ['', 'r', 'read'];
/** Alone, these may as well be credits, debits and refunds. */
const LEDGER_MARKS = ['', 'c', 'd', 'r'];
export const LONGEST_KEY = 3;
/** A delivery that has this share of the keys of the one before looks like a snapshot. */
const SNAPSHOT_SHARE = 0.8;

export interface KeyGuess extends Pick<SourceDefinition, 'key' | 'arrives'> {
  /** What makes a row unique. Absent if rows repeat in full. */
  readonly grain: readonly string[] | undefined;
  readonly isEntity: boolean;
  readonly keyReason: string;
  readonly deliveryReason: string;
}

export const columnList = (names: readonly string[]): string => names.map((name) => fn.identifier(name)).join(', ');

const texts = (values: readonly string[]): string => values.map((value) => fn.literal(value)).join(', ');

/** Looks for keys among the rows of one source. */
export class KeyGuesser {
  constructor(
    private readonly trial: Trial,
    private readonly source: SourceDefinition,
    private readonly inFolders: readonly string[],
  ) {}

  async guess(): Promise<KeyGuess> {
    const all = Object.keys(this.source.columns).filter((name) => name !== DELIVERY);
    const plain = all.filter((name) => !this.typeOf(name).includes('<'));
    const nulls = await this.trial.ask(
      `select ${['count(*) as _all', ...plain.map((name) => `count(*) - count(${columnList([name])}) as ${columnList([name])}`)].join(', ')} from _rows`,
    );
    const isMeasure = (name: string): boolean => /^(?:float|double|decimal)/.test(this.typeOf(name));
    const place = (name: string): number => (nulls[name] === 0 ? 0 : 4) + (isMeasure(name) ? 2 : 0) + this.idRank(name);
    const likely = plain.toSorted((first, second) => place(first) - place(second));
    const whole = likely.filter((name) => nulls[name] === 0 && !isMeasure(name) && !this.inFolders.includes(name));

    const keyed = (await this.asChanges(whole, all)) ?? (await this.asDeliveries(whole, all));
    if (keyed) return keyed;
    const lastResort = likely.filter((name) => isMeasure(name) || nulls[name] !== 0);
    const candidates = [...likely.filter((name) => !lastResort.includes(name)), DELIVERY, ...lastResort];
    const grain = await this.fewestOf(candidates, [], Number(nulls['_all']));
    return {
      grain,
      isEntity: false,
      keyReason: 'no columns look like a key, so every row is kept.',
      deliveryReason: 'each file adds its rows.',
    };
  }

  private typeOf(name: string): string {
    return this.source.columns[name]?.type ?? '';
  }

  /** Lower for a column that is more likely in a key: this source's own id, another id, a time, text. */
  private idRank(name: string): number {
    const entity = name.replace(ID_NAME, '');
    if (ID_NAME.test(name)) return entity === '' || this.source.name.includes(entity.slice(0, -1)) ? 0 : 0.5;
    return /^(?:date|timestamp)$/.test(this.typeOf(name)) ? 1 : this.typeOf(name) === 'string' ? 1.25 : 1.5;
  }

  private async distinct(sets: readonly (readonly string[])[]): Promise<number[]> {
    const counts = sets.map(
      (names, index) => `count(distinct ${internalSql(fn).rowHash(names, this.source.columns)}) as n_${index}`,
    );
    return sets.length > 0
      ? Object.values(await this.trial.ask(`select ${counts.join(', ')} from _rows`)).map(Number)
      : [];
  }

  /** Few of these columns, the earlier the better, that with `beside` have `wanted` distinct values. */
  private async fewestOf(
    names: readonly string[],
    beside: readonly string[],
    wanted: number,
  ): Promise<string[] | undefined> {
    const starts = names.map((_, index) => names.slice(0, index + 1));
    let found = starts[(await this.distinct(starts.map((start) => [...start, ...beside]))).indexOf(wanted)];
    for (const name of found?.slice(0, -1).reverse() ?? []) {
      const fewer = found?.filter((other) => other !== name) ?? [];
      if ((await this.distinct([[...fewer, ...beside]]))[0] === wanted) found = fewer;
    }
    return found;
  }

  private async asChanges(whole: readonly string[], all: readonly string[]): Promise<KeyGuess | undefined> {
    const operation = all.find((name) => OPERATION_NAME.test(name) && this.typeOf(name) === 'string');
    if (operation === undefined) return undefined;
    // The files of DMS's full load have no operation.
    const value = `lower(coalesce(${columnList([operation])}, ''))`;
    const { fits, count } = await this.trial.ask(`
      select count(*) as count, bool_and(${value} in (${texts([...INSERTS, ...UPDATES, ...DELETES, ...FULL_LOAD])}))
        and bool_or(${value} not in (${texts(LEDGER_MARKS)})) or (bool_and(${value} in ('', 'd')) and count(distinct ${value}) = 2 and ${operation === 'op'}) as fits
      from _rows`);
    if (fits !== true) return undefined;
    const times = whole.filter((name) => this.typeOf(name) === 'timestamp');
    const key = await this.keyOfChanges(
      whole.filter((name) => name !== operation && !times.includes(name)),
      value,
    );
    if (!key) return undefined;

    const orders = [...times, DELIVERY];
    const counts = await this.distinct(orders.map((name) => [...key, name]));
    const most = Math.max(...counts);
    const time = orders[counts.indexOf(most)] ?? DELIVERY;
    const ties =
      most < Number(count) ? ` Some changes of one key have the same ${time}, so add a column that orders them.` : '';
    return {
      key,
      grain: key,
      arrives: { changes: { order: [time], deleted: `lower(${operation}) in (${texts(DELETES)})` } },
      isEntity: true,
      keyReason: `no ${key.join(' and ')} is inserted twice.`,
      deliveryReason: `a feed of changes, since ${operation} holds inserts, updates and deletes.${ties}`,
    };
  }

  /** The first columns under which nothing is inserted again without a delete. */
  private async keyOfChanges(names: readonly string[], operation: string): Promise<string[] | undefined> {
    const balance = `count_if(${operation} in (${texts([...INSERTS, ...FULL_LOAD])})) - count_if(${operation} in (${texts(DELETES)}))`;
    const ordered = Object.keys(this.source.columns).filter((name) => names.includes(name));
    const [first] = [...names.filter((name) => ID_NAME.test(name)), ...ordered];
    const candidates = first === undefined ? [] : [first, ...ordered.filter((name) => name !== first)];
    for (let length = 1; length <= Math.min(LONGEST_KEY, candidates.length); length++) {
      const key = candidates.slice(0, length);
      const { most } = await this.trial.ask(
        `select max(n) as most from (select ${balance} as n from _rows group by ${columnList(key)})`,
      );
      if (Number(most) <= 1) return key;
    }
    return undefined;
  }

  private async asDeliveries(whole: readonly string[], all: readonly string[]): Promise<KeyGuess | undefined> {
    const [rows = 0, deliveries = 0] = await this.distinct([[...all, DELIVERY], [DELIVERY]]);
    const first = whole.filter((name) => name === all[0] && !whole.some((other) => ID_NAME.test(other)));
    const key = await this.fewestOf([...new Set([...first, ...whole])], [DELIVERY], rows);
    const isLikely =
      key &&
      key.length <= LONGEST_KEY &&
      (key.some((name) => ID_NAME.test(name)) || (key.join() === all[0] && rows === this.trial.record.rows.kept));
    if (!isLikely) return undefined;
    const isEntity = key.length === 1 && !all.some((name) => name !== key[0] && ID_NAME.test(name));
    const keyReason = `no ${deliveries > 1 ? 'delivery has two' : `two of ${formatCount(rows)}`} different rows ${deliveries > 1 ? 'with' : 'have'} one ${key.join(' and ')}.`;
    const guess = { key, grain: key, isEntity, keyReason };
    if (deliveries < 2)
      return {
        ...guess,
        deliveryReason: "there is only one delivery. If each will be a whole export, add arrives: 'snapshots'.",
      };

    const row = internalSql(fn).rowHash(
      all.filter((name) => !this.inFolders.includes(name)),
      this.source.columns,
    );
    const { earlier, again, same } = await this.trial.ask(`
      with ranked as (select ${columnList(key)}, ${row} as _row, dense_rank() over (order by ${DELIVERY} desc nulls last) as _age from _rows)
      select count(*) as earlier, count(now._age) as again, count_if(now._row = was._row) as same
      from (from ranked where _age = 2) as was left join (from ranked where _age = 1) as now using (${columnList(key)})`);
    // A key that comes back with other values each time is a series, such as a shop's daily sales, and no row replaces another.
    if (Number(same) < Number(again) / 2 && Number(again) >= SNAPSHOT_SHARE * Number(earlier)) return undefined;
    const evidence = `the newest of ${counted(deliveries, 'delivery', 'deliveries')} has ${formatCount(Number(again))} of the ${counted(Number(earlier), 'key')} of the one before`;
    return Number(again) >= SNAPSHOT_SHARE * Number(earlier)
      ? { ...guess, isEntity: true, arrives: 'snapshots', deliveryReason: `each is a whole export, since ${evidence}.` }
      : { ...guess, deliveryReason: `each adds or corrects rows, and deletes none, since ${evidence}.` };
  }
}
