import { fingerprint } from '../../common/fingerprint';
import { sumOf } from '../../common/groups';
import type { Engine } from '../../engines/engine';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX } from '../../modeling/job';
import { asRowWise, type RowWise } from '../../modeling/sql/row-wise';
import { tokensOf } from '../../modeling/sql/tokens';
import { type FileFacts, factsPerFile, indexOfFile } from '../file-facts';
import type { InputFiles, InputFilesOf } from '../input-files';

/** For each sum or count, by the fingerprint of its SQL: its value in each file of its input, as text. */
export type FileTotals = Readonly<Record<string, FileFacts<string>>>;

export interface TotalsContext {
  readonly engine: Engine;
  readonly signal?: AbortSignal | undefined;
  readonly inputFilesOf: InputFilesOf;
}

/** Goes before a floating-point value, which cannot be added exactly. */
const APPROXIMATE = '~';
const FLOATING_POINT_TYPE = /^(?:double|float)$/;
const EXACT_NUMBER = /^-?\d*\.?\d+$/;

function decimalPlaces(number: string): number {
  return number.split('.')[1]?.length ?? 0;
}

/** Adds decimal numbers, given as text, without rounding. */
function addExactly(numbers: readonly string[]): string {
  const places = numbers.reduce((most, number) => Math.max(most, decimalPlaces(number)), 0);
  let sum = 0n;
  for (const number of numbers) {
    const [whole = '', fraction = ''] = number.split('.');
    sum += BigInt(whole + fraction.padEnd(places, '0'));
  }
  const sign = sum < 0n ? '-' : '';
  const digits = String(sum < 0n ? -sum : sum).padStart(places + 1, '0');
  return places === 0 ? sign + digits : `${sign}${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

/** The sum of the files' values, as a constant of SQL. */
function sumAsSql(values: readonly string[], fn: Dialect): string {
  if (values.every((value) => EXACT_NUMBER.test(value))) {
    const exactSum = addExactly(values);
    return fn.cast(fn.literal(exactSum), `decimal(38,${decimalPlaces(exactSum)})`);
  }
  const sum = sumOf(values, (value) => Number(value.replace(APPROXIMATE, '')));
  return fn.cast(fn.literal(String(sum)), 'double');
}

/** The same for two queries that differ only in white space and comments. */
function queryId({ items, relation, rest }: RowWise): string {
  const words = [items, relation, rest].map((text) => tokensOf(text).map((token) => token.text));
  return fingerprint(words).slice(0, 16);
}

/** Sums and counts over large inputs. It reads only the files that the last release has not added up. */
export class StoredTotals {
  /** What to store for the next audit. */
  readonly totals: Record<string, FileFacts<string>> = {};
  private readonly sumsByQuery = new Map<string, Promise<string>>();

  constructor(
    private readonly context: TotalsContext,
    private readonly earlier: FileTotals = {},
  ) {}

  /** A query that gives the same number as `sql` and reads nothing. Undefined if `sql` is no plain sum or count. */
  async asConstant(sql: string): Promise<string | undefined> {
    const query = asRowWise(sql);
    if (!query?.isTotal) return undefined;
    const id = queryId(query);
    const sum = this.sumsByQuery.get(id) ?? this.addUp(id, query);
    this.sumsByQuery.set(id, sum);
    return `select ${await sum}`;
  }

  private async addUp(id: string, query: RowWise): Promise<string> {
    const files = await this.context.inputFilesOf(query.relation);
    const scan = (indexes: readonly number[]): Promise<Map<number, string>> => this.scan(query, files, indexes);
    const { facts, byId } = await factsPerFile(files.ids, this.earlier[id], scan, '0');
    this.totals[id] = byId;
    return sumAsSql(facts, this.context.engine.dialect);
  }

  private async scan(
    { relation, items, rest }: RowWise,
    files: InputFiles,
    indexes: readonly number[],
  ): Promise<Map<number, string>> {
    const { engine, signal } = this.context;
    const fn = engine.dialect;
    const sql = `select ${FILE_INDEX}, ${fn.cast(items, 'string')}, lower(typeof(${items})) from ${fn.identifier(relation)} ${rest}\ngroup by ${FILE_INDEX}`;
    const [result] = await engine.run([...files.steps(indexes, relation), { kind: 'query', sql }], signal);
    const values = new Map<number, string>();
    for (const [fileIndex, value, type] of result?.rows ?? []) {
      const mark = FLOATING_POINT_TYPE.test(type as string) ? APPROXIMATE : '';
      values.set(indexOfFile(indexes, fileIndex), `${mark}${(value as string | null) ?? 0}`);
    }
    return values;
  }
}
