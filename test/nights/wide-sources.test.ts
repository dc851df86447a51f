// A wide source is read by stacking its columns. Each column must come out as it does in a narrow source.
import path from 'node:path';
import { tempFolder, writeFile, writeParquet } from '../support/files';
import { readRows } from '../support/read-source';

const FORMS = [
  ['int', ['1', '-2', '']],
  ['int', ['1', 'NA', ' 3 ']],
  ['int', ['1', '1.5', 'x']],
  ['int', ['0x10', '1_000', '2']],
  ['double', ['1.5', '1.234', '2']],
  ['double', ['1.234', '2.345', '']],
  ['double', ['1,234.5', '1e3', 'inf']],
  ['date', ['2026-01-02', '', '2026-03-04']],
  ['date', ['25/03/2024', '01/02/2024', '']],
  ['decimal(5,1)', ['1.25', '2', '3.1']],
  ['string', ['a', '', 'b']],
  ['string', [' a', '\\N', 'NULL']],
  ['boolean', ['true', 'sim', 'f']],
];
const COPIES = 20;
const names = (copies) => FORMS.flatMap((_, form) => Array.from({ length: copies }, (_, copy) => `c${form}x${copy}`));
const formOf = (name) => FORMS[Number(/\d+/.exec(name)[0])];
/** Only the first copy has the form's odd values. The others repeat its first value, if that is a common one. */
const cell = (name, row) =>
  name.endsWith('x0') ? formOf(name)[1][row] : ({ date: '2026-01-02', boolean: 'true' }[formOf(name)[0]] ?? `${row}`);

const writers = {
  csv: (file) =>
    writeFile(
      file,
      [names(COPIES), ...[0, 1, 2].map((row) => names(COPIES).map((name) => cell(name, row)))]
        .map((cells) => `${cells.join(';')}\n`)
        .join(''),
    ),
  parquet: (file) =>
    writeParquet(
      file,
      `select ${names(COPIES).map((name) => `['${[0, 1, 2].map((row) => cell(name, row)).join("', '")}'][range + 1] as ${name}`)} from range(3)`,
    ),
};

test.each(Object.keys(writers))('a wide %s file reads as a few of its columns do', async (format) => {
  const folder = tempFolder();
  await writers[format](path.join(folder, `a.${format}`));
  const read = async (copies) => {
    const columns = names(copies).map((name) => [name, { type: formOf(name)[0], required: name === 'c1x1' }]);
    const { record, rows, rejects, warnings } = await readRows(
      { name: 's', columns: Object.fromEntries(columns) },
      folder,
    );
    return {
      account: record.rows,
      faults: record.faults,
      rows: rows.map((row) => JSON.stringify(names(2).map((name) => row[name]))).sort(),
      rejects: rejects
        .map(({ line, action, column, value, reason }) => `${[line, action, column, value, reason]}`)
        .sort(),
      warnings,
    };
  };
  const narrow = await read(2);
  expect([narrow.rows.length, narrow.rejects.length > 2]).toEqual([3, true]);
  expect(await read(COPIES)).toEqual(narrow);
});
