import { readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { deliveriesOf } from '../../trusted/files/deliveries';
import { writeFile } from '../support/files';
import { CLEAN, DIRTY, FILMS, PARQUET_FORMS, sourceOf, stored } from '../support/parquet-forms';
import { readRows, throwObjections } from '../support/read-source';

const read = async (files, options) => readRows(FILMS, await sourceOf(files), options);

/** What one column of text is read as, in the order given. */
async function parsed(type, texts, options) {
  const source = { name: 's', columns: { n: { type: 'int' }, v: { type } } };
  const values = texts.map((text, index) => `(${index}, '${text.replaceAll("'", "''")}')`).join(', ');
  const { rows } = await readRows(
    source,
    await sourceOf({ 'a.parquet': `select * from (values ${values}) as t(n, v)` }),
    options,
  );
  return rows.sort((a, b) => a.n - b.n).map((row) => row.v);
}

test.each(Object.entries(PARQUET_FORMS))('%s reads as the clean rows', async (_, files) => {
  const { rows, rejects } = await read(files);
  expect([rows, rejects]).toEqual([CLEAN, []]);
});

test.each(['gzip', 'zstd', 'lz4_raw', 'brotli', 'uncompressed'])('so does %s', async (codec) => {
  expect((await readRows(FILMS, await sourceOf({ 'a.parquet': stored() }, `, compression ${codec}`))).rows).toEqual(
    CLEAN,
  );
});

test('a missing struct field is null, and a struct with none of the fields is a bad value', async () => {
  expect((await read({ 'a.parquet': stored({ paises: ["[{code: 'NA'}]", '[]'] }) })).rows[0].paises).toEqual([
    { code: 'NA', name: null },
  ]);
  expect((await read({ 'a.parquet': stored({ paises: ["[{iso: 'NA'}]", '[]'] }) })).record.faults).toMatchObject([
    { column: 'paises', count: 1 },
  ]);
});

test('every row is accounted for, and each fault is listed with its file, column, value and reason', async () => {
  const { record, rows, rejects } = await read(DIRTY);
  expect(rows).toEqual(CLEAN);
  expect(record.rows).toEqual({ read: 6, kept: 2, superseded: 1, duplicate: 1, rejected: 2 });
  expect(
    rejects.map(({ file, action, column, value, reason }) => [path.basename(file), action, column, value, reason]),
  ).toEqual([
    ['new.parquet', 'rejected', 'id', '0', 'below the least value, 1'],
    ['new.parquet', 'rejected', 'id', null, 'required, and empty'],
    ['new.parquet', 'set to null', 'ano', '1994.5', 'has a fraction, so is not a valid int'],
    ['new.parquet', 'set to null', 'data_de_lancamento', '2023-02-30', 'a day or a time that does not exist'],
  ]);
  expect(JSON.parse(rejects[0].row)).toMatchObject({ ano: 'junk', titulo_principal: CLEAN[0].titulo_principal });
});

test('a source without a key keeps identical rows', async () => {
  expect(
    (await readRows({ ...FILMS, key: undefined }, await sourceOf({ 'a.parquet': stored({}, {}, [0, 0]) }))).rows,
  ).toHaveLength(2);
});

test.each([
  ['an empty file', { 'a.parquet': stored(), 'b.parquet': '' }, /b.parquet is not readable Parquet: it is empty/],
  [
    'an empty part with no extension',
    { 'a.parquet': stored(), 'part-1': '' },
    /part-1 is not readable Parquet: it is empty/,
  ],
  [
    'two names for one column',
    { 'a.parquet': stored({ tituloPincipal: ["'x'", "'y'"] }) },
    /a.parquet has both "titulo_principal" and "tituloPincipal"/,
  ],
  [
    'a column that the newest files dropped',
    { '2024-01-01/a.parquet': stored(), '2024-02-01/a.parquet': stored({}, { receita: 'receitas' }) },
    /receita is missing from .*2024-02-01.*Did you mean "receitas"/,
  ],
  [
    'a doubtful date',
    { 'a.parquet': stored({ data_de_lancamento: ["'01/02/1994'", 'null'] }) },
    /column data_de_lancamento: "01\/02\/1994" in .*a.parquet.*--date-order/,
  ],
  [
    'a doubtful number',
    { 'a.parquet': stored({ receita: ["'1.000'", 'null'] }) },
    /column receita: "1.000" in .*a.parquet.*--decimal-mark/,
  ],
  [
    'doubtful folders',
    { '01-02-2024/a.parquet': stored(), '02-01-2024/a.parquet': stored() },
    /01-02-2024.*--date-order/,
  ],
])('%s is refused by name', async (_, files, message) => {
  await expect(read(files).then(throwObjections)).rejects.toThrow(message);
});

test('a truncated file, damaged pages and a lying footer are refused by name', async () => {
  const folder = await sourceOf({ 'a.parquet': stored(), 'b.parquet': stored() });
  const whole = readFileSync(path.join(folder, 'b.parquet'));
  const lying = Buffer.from(whole);
  lying.writeUInt32LE(0xfffffff0, lying.length - 8);
  for (const bytes of [
    whole.subarray(0, -9),
    Buffer.from(whole).fill(0xff, 4, 200),
    Buffer.from(whole).fill(0x19, whole.length - 300, whole.length - 8),
    lying,
  ]) {
    writeFile(path.join(folder, 'b.parquet'), bytes);
    await expect(readRows(FILMS, folder)).rejects.toThrow(/b\.parquet (is not readable|cannot be read)/);
  }
});

test('a link to nothing is not skipped', async () => {
  const folder = await sourceOf({ 'a.parquet': stored() });
  symlinkSync('gone', path.join(folder, 'b.parquet'));
  await expect(readRows(FILMS, folder)).rejects.toThrow('b.parquet is not readable');
});

test('text becomes a value only where it plainly is one', async () => {
  expect(await parsed('int', ['+7', '1e3', '0x10', '1_000', '12abc', '3000000000', '1,23,456', '-0', '1.5'])).toEqual([
    7,
    1000,
    null,
    null,
    null,
    null,
    null,
    0,
    null,
  ]);
  expect(await parsed('double', ['.5', '1.234,5', '1,234.5', 'inf', '1e999', '-2'])).toEqual([
    0.5,
    1234.5,
    1234.5,
    null,
    null,
    -2,
  ]);
  expect(await parsed('boolean', ['TRUE', 'não', '0', 'maybe'])).toEqual([true, false, false, null]);
  expect(
    await parsed('date', ['2024/1/5', '2024-01-05T23:00:00-03:00', '1/1/24', '2024', 'infinity', '13.01.2024']),
  ).toEqual(['2024-01-05', '2024-01-06', null, null, null, '2024-01-13']);
  expect(await parsed('timestamp', ['2024-01-05T23:00-03:00', '13/01/2024 08:30', 'noon'])).toEqual([
    '2024-01-06 02:00:00',
    '2024-01-13 08:30:00',
    null,
  ]);
  expect(await parsed('array<int>', ['[28, 12]', '1,x', 'nan'])).toEqual([[28, 12], null, null]);
});

test('other values, or a setting, settle a doubtful one', async () => {
  expect(await parsed('date', ['01/02/2024', '13/02/2024'])).toEqual(['2024-02-01', '2024-02-13']);
  expect(await parsed('date', ['01/02/2024', '02/13/2024'])).toEqual(['2024-01-02', '2024-02-13']);
  expect(await parsed('date', ['01/02/2024'], { dateOrder: 'mdy' })).toEqual(['2024-01-02']);
  await expect(parsed('date', ['01/02/2024', '13/02/2024', '02/13/2024'])).rejects.toThrow('--date-order');
  expect(await parsed('bigint', ['1.000', '2.500.000'])).toEqual([1000, 2500000]);
  expect(await parsed('bigint', ['95.000', '1994.000'])).toEqual([95, 1994]);
  expect(await parsed('double', ['6,125', '7,5'])).toEqual([6.125, 7.5]);
  expect(await parsed('double', ['6,125'], { decimalMark: 'point' })).toEqual([6125]);
  await expect(parsed('double', ['6,125'])).rejects.toThrow('--decimal-mark');
});

describe('seeded properties', () => {
  const dates = fc
    .date({ min: new Date('1900-01-01'), max: new Date('2099-12-31'), noInvalidDate: true })
    .map((date) => date.toISOString().slice(0, 10));

  test('a number in any style is read as itself or refused, never as another', async () => {
    const holds = async (cents, locale, useGrouping, digits) => {
      const numbers = cents.map((value) => value / 10 ** digits);
      const texts = numbers.map((number) =>
        number.toLocaleString(locale, { useGrouping, minimumFractionDigits: digits }),
      );
      expect(await parsed('double', texts, { decimalMark: locale === 'en-US' ? 'point' : 'comma' })).toEqual(numbers);
      const unaided = await parsed(digits === 0 ? 'bigint' : 'double', texts).catch(
        (error) => (expect(error.message).toContain('--decimal-mark'), numbers),
      );
      expect(unaided).toEqual(numbers);
    };
    const cents = fc.array(fc.oneof(fc.integer({ min: -2e6, max: 2e6 }), fc.integer({ min: 1, max: 1e12 })), {
      minLength: 1,
      maxLength: 4,
    });
    await fc.assert(
      fc.asyncProperty(cents, fc.constantFrom('en-US', 'pt-BR', 'fr-FR'), fc.boolean(), fc.nat(3), holds),
      { seed: 2, numRuns: 40 },
    );
  });

  test('so is a date', async () => {
    const holds = async (values, style) => {
      const texts = values.map((date) => date.replace(/(.*)-(.*)-(.*)/, style));
      expect(
        await parsed('date', texts).catch((error) => (expect(error.message).toContain('--date-order'), values)),
      ).toEqual(values);
    };
    await fc.assert(
      fc.asyncProperty(
        fc.array(dates, { minLength: 1, maxLength: 3 }),
        fc.constantFrom('$1-$2-$3', '$3/$2/$1', '$2/$3/$1', '$3.$2.$1', '$1$2$3'),
        holds,
      ),
      { seed: 3, numRuns: 40 },
    );
  });

  test('dated folders of every style sort as their dates do', () => {
    const styles = [
      '$1/$2/$3',
      '$1-$2-$3',
      'ano=$1/mes=$2/dia=$3',
      'year=$1/month=$2/day=$3',
      'dt=$1-$2-$3',
      '$1$2$3',
      'dt=$1$2$3',
      'raw/$1_$2_$3',
      'extracao_$3-$2-$1',
    ];
    const folder = (date, style, isPadded) =>
      (isPadded || style.includes('$1$2') ? date : date.replaceAll('-0', '-')).replace(/(.*)-(.*)-(.*)/, style);
    const written = fc.tuple(dates, fc.constantFrom(...styles), fc.boolean());
    const holds = (first, second) => {
      const [a, b, undated] = deliveriesOf(
        [
          ...[first, second].map((each) => `${folder(...each)}/part-0.parquet`),
          'part-00000-20240101-ce1d-c000.parquet',
        ],
        {},
        { dateOrder: 'dmy' },
      ).map(({ at }) => at);
      expect([a.localeCompare(b), undated]).toEqual([first[0].localeCompare(second[0]), '']);
    };
    fc.assert(fc.property(written, written, holds), { seed: 4, numRuns: 2000 });
  });
});
