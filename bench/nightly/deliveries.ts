import { mkdirSync } from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';

const SALES_A_DAY = 20_000;
const NEW_CUSTOMERS_A_DAY = 200;
/** This customer is there from the first day, and moves a month before the last. */
export const MOVER = 7;
export const DAYS_LATE = 400;

export const dayOf = (night: number): string => new Date(Date.UTC(2024, 0, night)).toISOString().slice(0, 10);

/** Trusted data that grows a night at a time. */
export class Deliveries {
  nights = 0;

  constructor(readonly trusted: string) {}

  /** A sale is by any customer so far. */
  async addUpTo(last: number): Promise<void> {
    const files: [string, string][] = [];
    while (this.nights < last) {
      const night = ++this.nights;
      const range = (size: number): string => `range(${(night - 1) * size}, ${night * size})`;
      files.push(
        [
          `vendas/dt=${dayOf(night)}/part-0`,
          `select range as id, date '${dayOf(night)}' as dia, (hash(range) % ${night * NEW_CUSTOMERS_A_DAY})::int as id_cliente,
            'P-' || hash(range, 1) % 5000 as produto, (hash(range::varchar) % 100000 / 100)::decimal(10, 2) as valor from ${range(SALES_A_DAY)}`,
        ],
        [
          `clientes/dt=${dayOf(night)}/part-0`,
          `select range::int as id_cliente, 'R' || range % 27 as regiao, timestamp '${dayOf(night)}' as desde from ${range(NEW_CUSTOMERS_A_DAY)}`,
        ],
      );
    }
    await this.write(files);
  }

  /** Adds a night that also has one late sale, and the news that a customer moved some time ago. */
  async addSurprises(): Promise<void> {
    await this.addUpTo(this.nights + 1);
    const folder = `dt=${dayOf(this.nights)}`;
    await this.write([
      [
        `vendas/${folder}/late`,
        `select -1::bigint as id, date '${dayOf(this.nights - DAYS_LATE)}' as dia, 1 as id_cliente, 'P-1' as produto, 1::decimal(10, 2) as valor`,
      ],
      [
        `clientes/${folder}/moved`,
        `select ${MOVER} as id_cliente, 'moved' as regiao, timestamp '${dayOf(this.nights - 30)}' as desde`,
      ],
    ]);
  }

  private async write(files: readonly [string, string][]): Promise<void> {
    const instance = await DuckDBInstance.create();
    const connection = await instance.connect();
    for (const [name, sql] of files) {
      const file = path.join(this.trusted, `${name}.parquet`);
      mkdirSync(path.dirname(file), { recursive: true });
      await connection.run(`copy (${sql}) to '${file}'`);
    }
    connection.closeSync();
    instance.closeSync();
  }
}
