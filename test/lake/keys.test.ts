import { rmSync } from 'node:fs';
import path from 'node:path';
import { repair } from '../../operations/repair';
import { useDirect } from '../support/direct';
import { filesBelow, readJson, tempFolder, writeLake } from '../support/files';

const direct = useDirect();

function modelOf({
  table = 'dim',
  column = 'id',
  type = 'string',
  value = 'codigo',
  grain = [column],
  ...renamed
} = {}) {
  const columns = { sk: { type: 'int' }, [column]: { type, renamedFrom: renamed.oldColumn }, nome: { type: 'string' } };
  const sql = ({ source }) => `select ${value} as ${column}, 'de ' || codigo as nome from ${source('s')}`;
  return {
    name: 'm',
    sources: [{ name: 's', columns: { codigo: { type: 'string' } } }],
    tables: [
      { name: table, renamedFrom: renamed.oldTable, kind: 'dimension', surrogateKey: 'sk', grain, columns, sql },
    ],
  };
}

function lake() {
  const request = { trusted: tempFolder(), refined: tempFolder(), allowShrink: true };
  const night = async (codes, shape) => {
    await writeLake(
      { s: `select unnest([${codes.map((code) => `'${code}'`)}]::varchar[]) as codigo` },
      request.trusted,
    );
    const model = modelOf(shape);
    // These nights rename and retype on purpose.
    const { error, warnings } = await direct.run(model, { ...request, notices: { 'breaking-change': 'info' } });
    if (error) throw new Error(error.message);
    const rows = await direct.query(model, request, `select substr(nome, 4), sk from ${model.tables[0].name}`);
    return [Object.fromEntries(rows.map(Object.values)), warnings.join('\n')];
  };
  return { request, night, rollback: () => direct.rollback(modelOf(), request) };
}

const says = (text) => expect.stringContaining(text);

test('text to whole numbers and back keeps every key, that of a retired X9 too', async () => {
  const { night } = lake();
  await night(['7', 'X9']);
  await night(['7']);
  expect(await night(['7', '8'], { type: 'int', value: 'cast(codigo as int)' })).toEqual([{ 7: 1, 8: 3 }, '']);
  expect(await night(['7', '8', 'X9'])).toEqual([{ 7: 1, X9: 2, 8: 3 }, '']);
});

test.each([
  ['timestamp', 'date', ['2024-01-01 10:00', '2024-01-01 11:00', '2024-01-02'], ['2024-01-01', '2024-01-02'], [4, 3]],
  ['decimal(4,1)', 'int', ['0.6', '1.4', '2'], ['1', '2'], [4, 3]],
])('from %s to %s, only a member whose value is unchanged keeps its key', async (from, to, before, after, keys) => {
  const { night } = lake();
  await night(before, { type: from, value: `cast(codigo as ${from})` });
  expect(await night(after, { type: to, value: `cast(codigo as ${to})` })).toEqual([
    { [after[0]]: keys[0], [after[1]]: keys[1] },
    says('cannot hold the value of 2 members'),
  ]);
});

test('a wrong grain that is rolled back and reverted costs no key', async () => {
  const { night, rollback } = lake();
  await night(['a', 'b']);
  expect(await night(['a', 'b'], { grain: ['nome'] })).toEqual([
    { a: 3, b: 4 },
    says('grain changes from (id) to (nome)'),
  ]);
  await rollback();
  expect(await night(['a', 'b', 'c'])).toEqual([{ a: 1, b: 2, c: 5 }, '']);
});

test('a new grain that is empty at first still numbers above the old', async () => {
  const { night } = lake();
  await night(['a', 'b']);
  await night([], { grain: ['nome'] });
  expect(await night(['a'], { grain: ['nome'] })).toEqual([{ a: 3 }, '']);
});

test.each([
  [{ table: 'dim_novo' }, { oldTable: 'dim' }, "renamedFrom: 'dim'"],
  [{ column: 'cod' }, { oldColumn: 'id' }, "renamedFrom: 'id'"],
])('renaming %j is announced, and with renamedFrom keeps the keys', async (change, declaration, advice) => {
  const { night, rollback } = lake();
  await night(['b']);
  await night(['a', 'b']);
  expect(await night(['a', 'b'], change)).toEqual([{ a: 3, b: 4 }, says(advice)]);
  await rollback();
  expect(await night(['a', 'b', 'c'], { ...change, ...declaration })).toEqual([{ b: 1, a: 2, c: 5 }, '']);
  expect(await night(['a', 'c'], change)).toEqual([{ a: 2, c: 5 }, '']);
});

test('new SQL that spells the members differently is announced', async () => {
  const { night } = lake();
  await night(['a', 'B']);
  expect(await night(['a', 'B'], { value: 'upper(codigo)' })).toEqual([
    { B: 1, a: 3 },
    says('1 member left and 1 member came'),
  ]);
});

test('a lost key map is refused, and then recovered from the kept releases', async () => {
  const { request, night } = lake();
  await night(['b', 'c']);
  await night(['a', 'b']);
  rmSync(path.join(request.refined, 'm/_keys'), { recursive: true });
  await expect(night(['a'])).rejects.toThrow('refinery repair m');
  expect((await direct.open(modelOf(), request, repair)).repairs).toEqual([says('from 2 kept versions')]);
  expect(await night(['a', 'c', 'd'])).toEqual([{ c: 2, a: 3, d: 4 }, '']);
});

test('recovery follows a rename that is no longer declared', async () => {
  const { request, night } = lake();
  await night(['a', 'b']);
  await night(['b'], { column: 'cod', oldColumn: 'id' });
  rmSync(path.join(request.refined, 'm/_keys'), { recursive: true });
  await direct.open(modelOf(), request, repair);
  expect(await night(['a', 'b'], { column: 'cod' })).toEqual([{ a: 1, b: 2 }, '']);
});

test.each([
  ['a key map and the pointer', /^_keys\/dim\/.*parquet$/, true],
  ['a key map, its table and the pointer', /^(?:_keys\/)?dim\/.*parquet$/, true],
  ['a key map and its table', /^(?:_keys\/)?dim\/.*parquet$/, false],
])('with %s lost around a rename, a repair does not revive the old counter', async (_, lost, isPointerLost) => {
  const { request, night } = lake();
  const lose = (pattern) => {
    const root = path.join(request.refined, 'm');
    for (const file of filesBelow(root).filter((each) => pattern.test(each))) rmSync(path.join(root, file));
  };
  await night(['a']);
  lose(lost);
  await direct.open(modelOf(), request, repair);
  expect((await night(['b'], { table: 'novo', oldTable: 'dim' }))[0]).toEqual({ b: 2 });
  if (isPointerLost) lose(/^_current\.json$/);
  await direct.open(modelOf(), request, repair);
  expect(await night(['b', 'c'], { oldTable: 'novo' })).toEqual([{ b: 2, c: 3 }, '']);
});

test('with the current manifest lost, a renamed table still numbers above the old, and shrinking is still judged', async () => {
  const { request, night } = lake();
  const loseManifest = () =>
    rmSync(
      path.join(request.refined, `m/_releases/${readJson(path.join(request.refined, 'm/_current.json')).release}.json`),
    );
  await night(['a']);
  loseManifest();
  expect(await night([...'abcdef'], { table: 'novo' })).toEqual([
    expect.objectContaining({ a: 2 }),
    says('takes the place of dim'),
  ]);
  await night([...'abcdefg'], { table: 'novo' });
  loseManifest();
  request.allowShrink = false;
  await expect(night(['a'], { table: 'novo' })).rejects.toThrow('shrank from 6 to 1');
});
