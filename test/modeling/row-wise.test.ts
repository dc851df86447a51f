import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { sparkDialect } from '../../modeling/dialects/spark';
import { asRowWise } from '../../modeling/sql/row-wise';
import { tokensOf } from '../../modeling/sql/tokens';

const texts = (sql, fn) => tokensOf(sql, fn).map(({ text }) => text);

describe.each([
  ['DuckDB', duckdbDialect],
  ['Spark', sparkDialect],
])('in the SQL of %s', (_, fn) => {
  const sales = fn.identifier('fato_venda');

  test('a sum over a quoted table is a total', () => {
    const sum = `sum(${fn.identifier('valor')})`;
    expect(asRowWise(`select ${sum} from ${sales} where valor > 0`, fn)).toEqual({
      relation: 'fato_venda',
      items: `${sum} `,
      rest: ' where valor > 0',
      isTotal: true,
      isPlain: false,
    });
  });

  test.each(['order', 'from', 'a (b', "it's", 'a`b"c', '-- a'])('the quoted name %s is one token', (name) => {
    expect(texts(fn.identifier(name), fn)).toEqual([fn.identifier(name)]);
    expect(asRowWise(`select ${fn.identifier(name)} from ${sales}`, fn)).toMatchObject({ isPlain: true });
  });

  test.each(["it's a join", 'ends in \\', "\\'", '`'])('the string %s neither hides nor adds a keyword', (value) => {
    const text = fn.literal(value);
    const filtered = `select count(*) from ${sales} where nota = ${text}`;
    expect(texts(text, fn)).toEqual([text]);
    expect(asRowWise(filtered, fn)).toMatchObject({ isTotal: true });
    expect(asRowWise(`${filtered} and id in (select id from other) and nota <> ${text}`, fn)).toBeUndefined();
  });
});

test('backticks are read as quotes when no dialect is given', () => {
  expect(asRowWise('select sum(`order`) from `fato_venda`')).toMatchObject({ relation: 'fato_venda', isTotal: true });
});

test('each dialect has its own strings with and without backslash escapes', () => {
  expect(texts(String.raw`r'a\' "b\"c" 'd'`, sparkDialect)).toEqual([String.raw`r'a\'`, String.raw`"b\"c"`, `'d'`]);
  expect(texts(String.raw`e'a\'b' $x$'$x$ $$'$$`, duckdbDialect)).toEqual([String.raw`e'a\'b'`, `$x$'$x$`, `$$'$$`]);
});
