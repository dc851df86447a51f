import { projectedTable } from '../../lake/catalogs/aws/projected-source';
import { uniqueName, useAws } from '../support/aws';
import { duck, writeLake } from '../support/files';
import { readRows } from '../support/read-source';

const aws = useAws();
const NOW = Date.UTC(2024, 2, 31, 10, 30);
const prefixed = (column, properties) =>
  Object.fromEntries(Object.entries(properties).map(([name, value]) => [`projection.${column}.${name}`, value]));
function projected(properties, texts) {
  const Parameters = { ...prefixed('p', properties), 'storage.location.template': 's3://b/t/${p}' };
  const { partitionOf } = projectedTable({ PartitionKeys: [{ Name: 'p' }], Parameters }, 'glue://d/t', NOW);
  return texts.filter((text) => partitionOf(`s3://b/t/${text}/file`));
}

test.each([
  [{ type: 'ENUM', values: 'a,a.b, c' }, ['a', 'a.b', ' c'], ['axb', 'c', 'ab']],
  [{ type: 'integer', range: '1, 11', interval: '2' }, ['1', '3', '11'], ['2', '01', '13']],
  [{ type: 'integer', range: '-1,10', digits: '2' }, ['-1', '00', '10'], ['1', '-2', '011']],
  [{ type: 'injected' }, ['any'], ['']],
  [
    { type: 'date', format: 'yyyyMMdd', range: 'NOW-1MONTH,NOW' },
    ['20240229', '20240331'],
    ['20240228', '20240230', '20240401'],
  ],
  [{ type: 'date', format: "'y='yy/MMM", range: 'y=23/Dec,NOW + 1 YEARS' }, ['y=23/Dec', 'y=25/Mar'], ['y=25/Apr']],
])('%j', (properties, inside, outside) => {
  expect(projected({ ...properties }, [...inside, ...outside])).toEqual(inside);
});

test("dates are those of DuckDB's series", async () => {
  const series = async (from, to, step, format) =>
    (
      await duck(
        `select strftime(t, '${format}') as t from generate_series(timestamp '${from}', timestamp '${to}', interval ${step}) s(t)`,
      )
    ).flatMap(Object.values);
  for (const [format, strftime, unit] of [
    ['yyyy/MM/dd/HH', '%Y/%m/%d/%H', 'HOURS'],
    ['d-M-yyyy', '%-d-%-m-%Y', 'DAYS'],
    ['yyyy-MM-dd', '%Y-%m-%d', 'WEEKS'],
    ['yyyy-MM', '%Y-%m', 'MONTHS'],
  ]) {
    const all = [...new Set(await series('2023-10-01', '2024-06-01', '1 hour', strftime))];
    const range = (await series('2023-11-01', '2024-05-01', '6 months', strftime)).join();
    for (const interval of ['1', '2', '5'])
      expect(projected({ type: 'date', format, range, interval, 'interval.unit': unit }, all)).toEqual(
        await series('2023-11-01', '2024-05-01', `${interval} ${unit}`, strftime),
      );
  }
});

test('a property that cannot be followed is named', () => {
  expect(() => projected({ type: 'integer', range: '1-5' }, [])).toThrow('projection.p.range ("1-5")');
  expect(() => projected({ type: 'date', format: 'yyyy-ww' }, [])).toThrow('projection.p.format');
});

test.each([
  ['a template', (env, day) => `${env}/2024/01/${day}`, 'yyyy/MM/dd', '/${env}/${dia}/'],
  ["Hive's layout", (env, day) => `env=${env}/dia=2024-01-${day}`, 'yyyy-MM-dd', undefined],
])('a source with %s has the rows that Athena reads', async (_, folderOf, format, template) => {
  const [DatabaseName, Location] = [uniqueName('src_'), `${await aws.bucket()}/ev`];
  const folders = [folderOf('prod', '01'), folderOf('prod', '02'), folderOf('test', '02')];
  await aws.upload(await writeLake(Object.fromEntries(folders.map((folder, id) => [folder, [{ id }]]))), Location);
  await aws.glue.createDatabase({ DatabaseInput: { Name: DatabaseName } });
  const Parameters = {
    'projection.enabled': 'true',
    ...prefixed('env', { type: 'enum', values: 'prod' }),
    ...prefixed('dia', {
      type: 'date',
      format,
      range: `${format.replace('yyyy', '2024').replace('MM', '01').replace('dd', '02')},NOW`,
    }),
    ...(template && { 'storage.location.template': Location + template }),
  };
  const PartitionKeys = [
    { Name: 'env', Type: 'string' },
    { Name: 'dia', Type: 'date' },
  ];
  await aws.glue.createTable({
    DatabaseName,
    TableInput: { Name: 'ev', PartitionKeys, Parameters, StorageDescriptor: { Location } },
  });
  const columns = { id: { type: 'int' }, env: { type: 'string' }, dia: { type: 'date' } };
  const { rows } = await readRows({ name: 'ev', columns }, `glue://${DatabaseName}/ev`);
  expect(rows).toEqual([{ id: 1, env: 'prod', dia: '2024-01-02' }]);
});
