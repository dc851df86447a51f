import path from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { duck, tempFolder, writeFile } from '../support/files';
import { readRows } from '../support/read-source';

const TYPES = {
  n: 'int',
  whole: 'bigint',
  money: 'decimal(12,2)',
  name: 'string',
  day: 'date',
  at: 'timestamp',
  tags: 'array<string>',
};
const source = {
  name: 's',
  columns: Object.fromEntries(Object.entries(TYPES).map(([name, type]) => [name, { type }])),
};
const SQL_TYPES =
  "{n: 'int', whole: 'bigint', money: 'decimal(12,2)', name: 'varchar', day: 'date', 'at': 'timestamp', tags: 'varchar[]'}";

const text = fc
  .string({ unit: fc.constantFrom('a', 'é', ' ', ',', ';', '|', '"', "'", '\\', '\n', '[', '{'), maxLength: 6 })
  .map((inner) => `x${inner}y`);
const moment = fc
  .date({ min: new Date('1950-01-01'), max: new Date('2090-01-01'), noInvalidDate: true })
  .map((date) => date.toISOString());
const row = fc.record({
  whole: fc.option(fc.integer({ min: -9e12, max: 9e12 })),
  money: fc.option(fc.integer({ min: -9e9, max: 9e9 }).map((cents) => cents / 100)),
  name: fc.option(text),
  day: fc.option(moment.map((iso) => iso.slice(0, 10))),
  at: fc.option(moment.map((iso) => `${iso.slice(0, 10)} ${iso.slice(11, 23)}457`)),
  tags: fc.option(fc.array(text, { maxLength: 3 })),
});

// DuckDB is the writer, so no form here is one that our own code produced.
const python =
  "'[' || array_to_string([ '''' || replace(replace(replace(t, '\\', '\\\\'), '''', '\\'''), chr(10), '\\n') || '''' for t in tags], ', ') || ']'";
const postgres = `'{' || array_to_string([ '"' || replace(replace(t, '\\', '\\\\'), '"', '\\"') || '"' for t in tags], ',') || '}'`;
const STYLES = {
  iso: ['to_json(tags)::varchar as tags', {}],
  brazil: [
    `translate(format('{:,}', whole), ',', '.') as whole, replace(money::varchar, '.', ',') as money, strftime(day, '%d/%m/%Y') as day,
      strftime("at" - interval 3 hour, '%d/%m/%Y %H:%M:%S.%f-03:00') as "at", ${python} as tags`,
    { decimalMark: 'comma', dateOrder: 'dmy' },
  ],
  us: [
    `format('{:,}', whole) as whole, strftime(day, '%-m/%-d/%Y') as day, strftime("at", '%-m/%-d/%Y, %-I:%M:%S.%f %p') as "at", ${postgres} as tags`,
    { decimalMark: 'point', dateOrder: 'mdy' },
  ],
  declared: [
    `strftime(day, '%d %b %Y') as day, epoch_us("at") as "at", to_json(tags)::varchar as tags`,
    { dateFormat: 'dd MMM yyyy', epochUnit: 'micros' },
  ],
};
const FORMATS = {
  'a.csv': ['format csv', {}],
  'a.csv.gz': ["format csv, delimiter ';', force_quote *, compression gzip", {}],
  'spark.csv': ["format csv, escape '\\', force_quote *", { escape: 'backslash-in-quotes' }],
  'bare.txt': ["format csv, delimiter '~', header false", { delimiter: '~', header: false, escape: 'double' }],
  'a.jsonl': ['format json', {}],
  'a.json': ['format json, array true', {}],
  'a.parquet': ['format parquet', {}],
};

test.each(Object.keys(FORMATS))('the same rows read back equal from %s, in any style', async (name) => {
  const holds = async (some, style) => {
    const rows = some.map((values, n) => ({ n, ...values }));
    const folder = tempFolder();
    const given = writeFile(path.join(tempFolder(), 'rows.json.gz'), gzipSync(JSON.stringify(rows)));
    const [items, declared] = STYLES[style];
    await duck(
      `copy (select * replace (${items}) from read_json('${given}', columns = ${SQL_TYPES})) to '${folder}/${name}' (${FORMATS[name][0]})`,
    );
    const read = await readRows({ ...source, ...declared, ...FORMATS[name][1] }, folder);
    expect([read.rows, read.rejects]).toEqual([rows, []]);
  };
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 9 }), fc.constantFrom(...Object.keys(STYLES)), holds),
    {
      seed: 15,
      numRuns: Number(process.env.RUNS ?? 6),
      endOnFailure: true,
    },
  );
});
