import { fingerprint } from '../../common/fingerprint';
import { sumOf } from '../../common/groups';
import { FILE_INDEX } from '../../modeling/job';
import { asRowWise, type RowWise } from '../../modeling/sql/row-wise';
import { tokensOf } from '../../modeling/sql/tokens';
import type { SliceContext } from './slice-index';

/** For each sum or count, by its fingerprint: its value in each part of its input. */
export type PartTotals = Readonly<Record<string, Readonly<Record<string, string>>>>;

/** Adds numbers that are written out in full, with no loss. */
function addExactly(texts: readonly string[]): string {
  const places = texts.reduce((most, text) => Math.max(most, text.split('.')[1]?.length ?? 0), 0);
  const sum = texts.reduce((total, text) => {
    const [whole = '', fraction = ''] = text.split('.');
    return total + BigInt(whole + fraction.padEnd(places, '0'));
  }, 0n);
  const digits = String(sum < 0n ? -sum : sum).padStart(places + 1, '0');
  return `${sum < 0n ? '-' : ''}${digits.slice(0, digits.length - places)}${places > 0 ? `.${digits.slice(-places)}` : ''}`;
}

/** Sums and counts over large inputs, from the parts that the last release has not added up already. */
export class StoredTotals {
  readonly totals: Record<string, Record<string, string>> = {};
  private readonly asked = new Map<string, Promise<string>>();

  constructor(
    private readonly context: Pick<SliceContext, 'engine' | 'signal' | 'piecesOf'>,
    private readonly earlier: PartTotals = {},
  ) {}

  /** A query that gives the same number as `sql` and reads nothing. Undefined if `sql` is no plain sum or count. */
  async settle(sql: string): Promise<string | undefined> {
    const query = asRowWise(sql);
    if (!query?.isTotal) return undefined;
    const words = [query.items, query.relation, query.rest].map((text) => tokensOf(text).map((token) => token.text));
    const id = fingerprint(words).slice(0, 16);
    if (!this.asked.has(id)) this.asked.set(id, this.total(id, query));
    return `select ${await this.asked.get(id)}`;
  }

  private async total(id: string, { relation, items, rest }: RowWise): Promise<string> {
    const { engine, signal, piecesOf } = this.context;
    const fn = engine.dialect;
    const pieces = await piecesOf(relation);
    const known = this.earlier[id] ?? {};
    const added = [...pieces.ids.keys()].filter((index) => known[pieces.ids[index] ?? ''] === undefined);
    const sql = `select ${FILE_INDEX}, ${fn.cast(items, 'string')}, lower(typeof(${items})) from ${fn.identifier(relation)} ${rest}\ngroup by ${FILE_INDEX}`;
    const [found] =
      added.length > 0 ? await engine.run([...pieces.steps(added, relation), { kind: 'query', sql }], signal) : [];
    // A floating-point part is marked, since its total may differ by rounding.
    const fresh = new Map(
      found?.rows.map(([index, value, type]) => [
        added[Number(index)],
        `${/^(?:double|float)$/.test(type as string) ? '~' : ''}${(value as string | null) ?? 0}`,
      ]),
    );
    const values = pieces.ids.map((piece, index) => known[piece] ?? fresh.get(index) ?? '0');
    this.totals[id] = Object.fromEntries(pieces.ids.map((piece, index) => [piece, values[index] ?? '0']));

    if (values.some((value) => !/^-?\d*\.?\d+$/.test(value)))
      return fn.cast(fn.literal(String(sumOf(values, (value) => Number(value.replace('~', ''))))), 'double');
    const sum = addExactly(values);
    return fn.cast(fn.literal(sum), `decimal(38,${sum.split('.')[1]?.length ?? 0})`);
  }
}
