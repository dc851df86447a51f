import { readFileSync } from 'node:fs';
import { writeFile, writeParquet } from '../files';

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;

const PARQUET_TYPES = {
  bigint: /^\d{1,15}$/,
  'decimal(9,2)': /^-?\d{1,7}\.\d\d$/,
  double: NUMBER,
  date: /^20\d\d-\d\d-\d\d$/,
  timestamp: /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/,
  varchar: /^/,
};

export const namesIn = (file) => file.names ?? Object.keys(file.rows[0]);

export const without = (column) => (row) => Object.fromEntries(Object.entries(row).filter(([name]) => name !== column));

export function csvOf(file) {
  const names = namesIn(file);
  const cell = (value) => (value?.includes(',') ? `"${value}"` : (value ?? ''));
  const lines = [names, ...file.rows.map((row) => names.map((name) => cell(row[name])))];
  return lines.map((cells) => `${cells.join(',')}\n`).join('');
}

function jsonLinesOf({ rows }) {
  const member = ([name, value]) => `"${name}":${NUMBER.test(value) ? value : JSON.stringify(value)}`;
  return rows.map((row) => `{${Object.entries(row).map(member).join(',')}}\n`).join('');
}

/** Each column takes the narrowest type that holds its values, as with a writer that infers them. */
function selectOf(file) {
  const columns = namesIn(file).map((name) => {
    const values = file.rows.map((row) => row[name]);
    const [type] = Object.entries(PARQUET_TYPES).find(([, form]) => values.every((v) => v === null || form.test(v)));
    const literals = values.map((value) => (value === null ? 'null' : `'${value}'`));
    return `unnest([${literals.join()}]::varchar[])::${type} as "${name}"`;
  });
  return `select ${columns.join()}`;
}

/** Writes `{ rows, names?, spoil? }`. Values are text or null, and `spoil` changes the finished bytes. */
export async function writeRows(location, format, file) {
  if (format === 'parquet') await writeParquet(location, selectOf(file));
  else writeFile(location, format === 'csv' ? csvOf(file) : jsonLinesOf(file));
  if (file.spoil) writeFile(location, file.spoil(readFileSync(location)));
}
