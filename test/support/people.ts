import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { identifierHash, updateForgotten } from '../../lake/releases/forgotten';
import { pythonTools } from '../services/python-tools';
import { filesBelow, tempFolder, writeFile } from './files';

/** The person to forget. Nothing else in a lake looks like these. */
export const PLANTED = { id: 'zq7-planted-id', email: 'planted@zq7.example' };

const shop = {
  name: 'shop',
  sources: [
    {
      name: 'customers',
      key: ['id'],
      arrives: 'snapshots',
      deliveredAt: 'dt',
      retain: true,
      columns: {
        id: { type: 'string', required: true, identifies: 'customer' },
        email: { type: 'string', personal: true },
        city: 'string',
      },
    },
    {
      name: 'orders',
      key: ['order_id'],
      deliveredAt: 'dt',
      columns: {
        order_id: { type: 'int', required: true },
        day: { type: 'date', required: true },
        customer_id: { type: 'string', identifies: 'customer' },
        amount: 'int',
      },
    },
  ],
  tables: [
    {
      name: 'dim_customer',
      kind: 'dimension',
      grain: ['id', 'valid_from'],
      surrogateKey: 'sk',
      sql: "select id, email, city, valid_from, valid_to from {{ versions('customers', ['city']) }}",
    },
    {
      name: 'fact_order',
      kind: 'fact',
      grain: ['order_id'],
      incremental: true,
      partitionBy: ['day'],
      sql: "select order_id, customer_id, amount, day from {{ source('orders') }}",
    },
  ],
};

const mail = {
  name: 'mail',
  sources: [{ name: 'people', publishedBy: 'shop', table: 'dim_customer', columns: { id: 'string', email: 'string' } }],
  tables: [
    {
      name: 'dim_address',
      kind: 'dimension',
      grain: ['email'],
      surrogateKey: 'sk',
      sql: "select distinct email from {{ source('people') }}",
    },
  ],
};

/** `mail` declares no marks of its own, and reads `shop`. */
export const peopleConfig = { models: [mail, shop] };

export function writePeopleConfig(folder = tempFolder(), config = peopleConfig) {
  const file = path.join(folder, 'refinery.config.ts');
  writeFile(file, `export default ${JSON.stringify(config)};\n`);
  return file;
}

/** Twelve customers with one order of 10 each. The planted one moves every night. */
export function deliverNight(trusted, night) {
  const day = `2026-01-0${night}`;
  const others = Array.from({ length: 11 }, (_, index) => [`c${index}`, `c${index}@example.com`, 'Recife']);
  const customers = [[PLANTED.id, PLANTED.email, `City ${night}`], ...others];
  const orders = customers.map(([id], index) => [100 * night + index, day, id, 10]);
  const write = (source, header, rows) =>
    writeFile(path.join(trusted, source, `dt=${day}`, 'part.csv'), `${[header, ...rows].join('\n')}\n`);
  write('customers', 'id,email,city', customers);
  write('orders', 'order_id,day,customer_id,amount', orders);
  return trusted;
}

/** The workflow's input, as the command makes it. */
export async function forgetRequest(store, settings, models = ['shop', 'mail']) {
  const { refined } = settings;
  const { key } = await updateForgotten(store, refined, (list) => list);
  return {
    subject: 'customer',
    people: [{ refined, keyCheck: identifierHash(key, ''), hashes: [identifierHash(key, PLANTED.id)] }],
    models: models.map((model) => ({ ...settings, model })),
  };
}

export const holdsPlanted = (text) => Object.values(PLANTED).some((value) => text.includes(value));

/** A workflow's history as text, with its payloads decoded. */
export async function historyText(handle) {
  const { events } = await handle.fetchHistory();
  return JSON.stringify(events, (key, value) => (key === 'data' ? Buffer.from(value, 'base64').toString() : value));
}

const DECODE = `
import json, sys, pyarrow.parquet as pq
files = json.load(sys.stdin)
print(json.dumps({file: str(pq.ParquetFile(file).read().to_pylist()) for file in files}))`;

/** The files that hold the planted person: in their path, as bytes, or as pyarrow decodes them. */
export async function filesHoldingPlanted(...folders) {
  const files = folders.flatMap((folder) => filesBelow(folder).map((file) => path.join(folder, file)));
  const input = JSON.stringify(files.filter((file) => file.endsWith('.parquet')));
  const python = path.join(await pythonTools('formats'), 'python');
  const decoded = JSON.parse(execFileSync(python, ['-c', DECODE], { input }).toString());
  return files.filter((file) => [file, readFileSync(file), decoded[file] ?? ''].some(holdsPlanted));
}
