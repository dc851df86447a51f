import { defineTable } from '../../modeling';
import { inputOf, useAws } from '../support/aws';
import { useDirect } from '../support/direct';
import { library } from '../support/library';
import { libraryOn } from '../support/library-on-aws';
import { useWorkerRole } from '../support/roles';

const aws = useAws();
useWorkerRole(aws);
const direct = useDirect();
const lake = libraryOn(aws);

const withPages = (kind, column, more = {}) => ({
  ...library,
  tables: [
    ...library.tables,
    defineTable({
      name: 'pages',
      kind,
      grain: ['id'],
      sql: `select id, ${column} from {{ table('fato_livro') }}`,
      ...more,
    }),
  ],
});
const glueTable = async ({ database, tablePrefix = '' }) =>
  (await aws.glue.getTables({ DatabaseName: database })).TableList.find(({ Name }) => Name === `${tablePrefix}pages`);
const definitionOf = ({ ViewOriginalText }) =>
  JSON.parse(Buffer.from(/^\/\* Presto View: (.*) \*\/$/.exec(ViewOriginalText)[1], 'base64').toString());

test('a view follows its release, also when it becomes a table, and the crawler leaves it out', async () => {
  const request = { ...(await lake.request()), tablePrefix: 'x_', notices: { 'view-unreadable': 'error' } };
  const publish = async (model, settings) => {
    const result = await direct.run(model, { ...request, ...settings });
    expect([result.error, result.status]).toEqual([undefined, 'published']);
    return result;
  };
  const model = withPages('view', 'paginas', { description: 'Pages' });
  const first = await publish(model, { crawlerRole: await aws.role() });
  // The emulator's Athena cannot query a view.
  expect(first.notices.filter(({ level }) => level !== 'info')).toMatchObject([
    { code: 'view-unreadable', level: 'warning', message: expect.stringMatching(/^The tables are published.* pages /) },
  ]);
  const [{ Tables }] = inputOf(aws.callsOf('glue:CreateCrawler')[0]).Targets.CatalogTargets;
  expect(Tables).toEqual(['x_dim_autor', 'x_dim_genero', 'x_fato_livro']);
  const view = await glueTable(request);
  expect([view.TableType, view.Description]).toEqual(['VIRTUAL_VIEW', 'Presto View']);
  expect(definitionOf(view)).toMatchObject({
    schema: request.database,
    originalSql: expect.stringContaining(`"${request.database}"."x_fato_livro"`),
    columns: [
      { name: 'id', type: 'integer' },
      { name: 'paginas', type: 'integer' },
    ],
  });
  expect((await direct.run(model, request)).status).toBe('unchanged');

  await aws.glue.deleteTable({ DatabaseName: request.database, Name: 'x_pages' });
  await publish(model);
  const failed = await direct.run(withPages('view', 'genero'), request, { step: 'runCrawler', when: 'after' });
  expect([failed.status, definitionOf(await glueTable(request))]).toEqual(['failed', definitionOf(view)]);

  await publish(withPages('fact', 'genero', { partitionBy: ['genero'] }));
  const table = await glueTable(request);
  expect([table.TableType, table.ViewOriginalText || undefined, table.Parameters.presto_view]).toEqual([
    'EXTERNAL_TABLE',
    undefined,
    undefined,
  ]);
  expect((await direct.rollback(model, request)).status).toBe('published');
  const again = await glueTable(request);
  expect([definitionOf(again), again.Parameters, again.PartitionKeys]).toEqual([
    definitionOf(view),
    view.Parameters,
    [],
  ]);

  await publish(library);
  expect(await glueTable(request)).toBeUndefined();
});

test("someone else's view of that name is refused, or replaced and given back", async () => {
  const request = await lake.request();
  const theirs = {
    Name: 'pages',
    TableType: 'VIRTUAL_VIEW',
    ViewOriginalText: 'theirs',
    Parameters: { presto_view: 'true' },
  };
  await aws.glue.createDatabase({ DatabaseInput: { Name: request.database } });
  await aws.glue.createTable({ DatabaseName: request.database, TableInput: theirs });
  const model = withPages('view', 'paginas');
  expect((await direct.run(model, request)).error.message).toMatch(
    /pages was not created by Refinery \(it is a view\)/,
  );
  expect((await direct.run(model, { ...request, replaceTables: true })).error).toBeUndefined();
  expect(definitionOf(await glueTable(request)).columns).toHaveLength(2);
  expect((await direct.run(library, request)).error).toBeUndefined();
  const back = await glueTable(request);
  expect([back.ViewOriginalText, back.Parameters]).toEqual(['theirs', theirs.Parameters]);
});
