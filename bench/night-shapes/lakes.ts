// Keys are scattered over the files and rows are in no order, so that no range of a file spares a read.
import { mkdirSync } from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { duckdbDialect } from '../../modeling/dialects/duckdb';

/** For each source, a query whose column `dt` is the day of delivery. */
export type Delivery = Readonly<Record<string, string>>;

export interface Lake {
  readonly before: Delivery;
  readonly night: Delivery;
}

const DAYS = 365;
const UUID_DAYS = 100;
const LOADS = 30;

const dayAt = (offset: string | number): string => `date '2024-01-01' + (${offset})::int`;
const codeOf = (number: string): string => `md5((${number})::varchar)[:16]`;
const emailOf = (number: string): string => `${codeOf(`-1 - (${number})::bigint`)} || '@example.com'`;
const AMOUNT = '(hash(range, 1) % 100000 / 100)::decimal(18, 2) as amount';

const members = (range: string, dt: string, city = 'hash(range, 2) % 500'): string =>
  `select ${codeOf('range')} as code, ${emailOf('range')} as email, 'City ' || (${city}) as city, ${dayAt(dt)} as dt from ${range}`;

export function lakesAt(scale: number): Record<'dimension' | 'snapshots' | 'feed' | 'uuids' | 'sql', Lake> {
  const scaled = (count: number): number => Math.ceil(count * scale);
  const [large, million, roll, customers] = [scaled(3e6), scaled(1e6), scaled(20_000), scaled(500_000)];

  // A member moves about twice a year, and one in twenty joins or leaves in its course.
  const snapshots = (first: number, end: number): string => `
    ${members(`range(${roll}), range(${first}, ${end}) as days (day)`, 'day', 'hash(range, (day + hash(range) % 180) // 180) % 500')}
    where case range % 40 when 0 then day > hash(range, 3) % 366 when 1 then day <= hash(range, 3) % 366 else true end
    order by hash(range, day)`;
  const orders = (ids: string, seq: number, dt: string): string => `
    select range as id, ${codeOf(`hash(range) % ${customers}`)} as code, ${dayAt(`range * ${DAYS} // ${large}`)} as day,
      (hash(range, ${seq}) % 100000 / 100)::decimal(18, 2) as amount, ${seq}::bigint as seq, ${dayAt(dt)} as dt from ${ids}`;
  const uuidsADay = scaled(10_000);
  const uuids = (first: number, end: number): string => `
    select md5(range::varchar)::uuid::varchar as id, ${codeOf(`hash(range) % ${customers}`)} as code, ${AMOUNT},
      ${dayAt(`range // ${uuidsADay}`)} as day, day as dt from range(${first * uuidsADay}, ${end * uuidsADay})`;
  const salesADay = Math.ceil(large / DAYS);
  const sales = (range: string, day: string, dt: string): string => `
    select range as id, ${dayAt(day)} + to_seconds((hash(range) % 86400)::int) as ts,
      upper(${emailOf(`hash(range, 4) % ${customers}`)}) as email, ${AMOUNT}, ${dayAt(dt)} as dt from ${range}`;
  const ownDay = `range // ${salesADay}`;

  return {
    dimension: {
      before: {
        members: members(`range(${large})`, `range % ${LOADS}`),
        sales: `select range as id, ${dayAt(`range * 100 // ${million}`)} as day, ${codeOf(`hash(range) % ${large}`)} as code,
          ${AMOUNT}, day as dt from range(${million})`,
      },
      night: { members: members(`range(${large}, ${large + 10})`, '100') },
    },
    snapshots: { before: { members: snapshots(0, DAYS) }, night: { members: snapshots(DAYS, DAYS + 1) } },
    feed: {
      before: { orders: orders(`range(${large})`, 0, `${DAYS} + hash(range) % ${LOADS}`) },
      night: {
        orders: orders(
          `(select distinct (hash(range, 5) % ${large})::bigint as range from range(1000))`,
          1,
          `${DAYS + LOADS}`,
        ),
      },
    },
    uuids: { before: { orders: uuids(0, UUID_DAYS) }, night: { orders: uuids(UUID_DAYS, UUID_DAYS + 1) } },
    sql: {
      before: {
        members: members(`range(${customers})`, '0'),
        sales: sales(`range(${DAYS * salesADay})`, ownDay, ownDay),
      },
      // A new day, a late sale and a customer who moved.
      night: {
        members: members('range(7, 8)', `${DAYS}`, '500'),
        sales: `${sales(`range(${DAYS * salesADay}, ${(DAYS + 1) * salesADay})`, ownDay, ownDay)}
          union all ${sales('range(-1, 0)', '100', `${DAYS}`)}`,
      },
    },
  };
}

/** Gives the first column of the result, as text. */
export async function runSql(sql: string): Promise<string[]> {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql)).getRows().map(([cell]) => String(cell));
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** Writes one file for each source and day. */
export async function deliver(trusted: string, delivery: Delivery): Promise<void> {
  mkdirSync(trusted, { recursive: true });
  for (const [source, sql] of Object.entries(delivery))
    await runSql(`
      set threads = 1; set partitioned_write_max_open_files = 1000;
      copy (${sql}) to ${duckdbDialect.literal(path.join(trusted, source))} (format parquet, partition_by (dt), overwrite_or_ignore)`);
}
