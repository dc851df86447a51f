import { existsSync } from 'node:fs';
import { useDirect } from '../support/direct';
import { filesBelow } from '../support/files';
import { lakeOf, says } from '../support/nights';

const direct = useDirect();
const crm = {
  name: 'crm',
  sources: [{ name: 'pessoas', columns: { nome: 'string', zona: 'int' } }],
  tables: [
    {
      name: 'dim_pessoa',
      kind: 'dimension',
      grain: ['nome'],
      surrogateKey: 'sk',
      partitionBy: ['zona'],
      sql: "select * from {{ source('pessoas') }}",
    },
  ],
};
const salesOf = (sql, shared = { publishedBy: crm }) => ({
  name: 'vendas',
  sources: [
    { name: 'pedidos', columns: { dia: 'int', nome: 'string' } },
    { name: 'dim_pessoa', ...shared },
  ],
  tables: [
    {
      name: 'fato',
      kind: 'fact',
      grain: ['dia'],
      partitionBy: ['dia'],
      incremental: true,
      columns: { sk: { references: 'dim_pessoa.sk' } },
      sql,
    },
  ],
});
const JOINED = "select dia, sk, zona from {{ source('pedidos') }} left join {{ source('dim_pessoa') }} using (nome)";

function lakes(model, settings) {
  const owner = lakeOf(direct, crm, { keep: 1, allowShrink: true, ...settings });
  const sales = lakeOf(direct, model, { refined: owner.request.refined });
  return {
    owner,
    sales,
    people: (...rows) => (owner.put('pessoas/a.csv', 'nome,zona', ...rows), owner.publish()),
    sell: (day, name) => sales.put(`pedidos/${day}.csv`, 'dia,nome', `${day},${name}`),
  };
}

test.each(['hive', 'iceberg'])(
  "a fact takes the keys of another model's dimension, night after night (%s)",
  async (tableFormat) => {
    const { owner, sales, people, sell } = lakes(salesOf(JOINED), { tableFormat });
    sell(1, 'Zed');
    expect(await sales.refusal()).toEqual(says('crm has published nothing'));
    const first = await people('Zed,1');
    sell(2, 'Ana');
    expect(sales.manifest(await sales.publish()).sources.dim_pessoa.notices).toMatchObject([
      { message: says(first.release) },
    ]);
    expect((await sales.run()).status).toBe('unchanged');

    await people('Zed,1', 'Ana,2');
    expect(sales.written(await sales.publish(), 'fato')).toEqual(['2']);
    expect(await sales.rows('select dia, sk, zona from fato order by 1')).toEqual(['1 1 1', '2 2 2']);
    expect(filesBelow(owner.root).filter((file) => file.startsWith('_runs'))).toEqual([]);
  },
);

test('a key that the dimension loses fails the audit, though no slice changed', async () => {
  const { sales, people, sell } = lakes(
    salesOf("select dia, dia as sk from {{ source('pedidos') }}", { publishedBy: 'crm', columns: { sk: 'int' } }),
  );
  await people('Ana,1', 'Bia,1');
  sell(2, 'Bia');
  await sales.publish();
  await people('Ana,1');
  expect(await sales.refusal()).toEqual(says('foreign key sk -> dim_pessoa.sk: 1 failing row'));
});

test("the release that a run reads is spared by its model's sweep, and no other is", async () => {
  const { sales, people, sell } = lakes(salesOf(JOINED));
  const pinned = await people('Ana,1');
  sell(1, 'Ana');
  await direct.run(sales.model, sales.request, { step: 'validateTrusted', when: 'after', kill: true });
  const passing = await people('Ana,2');
  await people('Ana,3');
  expect([pinned, passing].map(({ tables }) => existsSync(tables.dim_pessoa.location))).toEqual([true, false]);
});

test('its values are read as they were published', async () => {
  const sql = "select unnest(['Rio', 'Rio ', '']) as nome, 'nan'::double as n";
  const model = { name: 'crm', sources: [], tables: [{ name: 'dim', kind: 'dimension', grain: ['nome'], sql }] };
  const owner = lakeOf(direct, model);
  const tables = [{ name: 'copia', kind: 'fact', grain: ['nome'], sql: "from {{ source('dim') }}" }];
  const reader = lakeOf(
    direct,
    { name: 'm', sources: [{ name: 'dim', publishedBy: model }], tables },
    { refined: owner.request.refined },
  );
  await owner.publish();
  await reader.publish();
  expect(await reader.rows('from copia order by 1')).toEqual([' NaN', 'Rio NaN', 'Rio  NaN']);
});
