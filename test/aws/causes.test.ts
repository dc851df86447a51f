import { Project } from '../../config/project';
import { examineModel } from '../../operations/doctor';
import { openLake } from '../../operations/lake-access';
import { inputOf, jsonError, jsonReply, outputOf, s3Error, useAws } from '../support/aws';
import { library } from '../support/library';
import { libraryOn } from '../support/library-on-aws';
import { useRefinery } from '../support/temporal';

const aws = useAws();
const refinery = useRefinery({ models: [library] });
const lake = libraryOn(aws);
const isOnTrusted = (action) => (call) => call.action === action && call.url.href.includes('trusted');

/** What one check of `doctor` finds. */
function examine(layer, subject) {
  const selection = { project: new Project(), model: library, layer };
  return openLake(selection, async (opened) =>
    (await examineModel(selection, opened)).find(([name]) => name === subject)[1](),
  );
}

test('Trusted and Refined may each lie in a region of their own', async () => {
  const request = await lake.request({ refined: `${await aws.bucket()}/refined` });
  for (const [location, region, status, code] of [
    [request.trusted, 'sa-east-1', 301, 'PermanentRedirect'],
    [request.refined, 'eu-west-1', 400, 'AuthorizationHeaderMalformed'],
  ])
    aws.on(
      ({ url }) => url.pathname.split('/')[1] === location.split('/')[2],
      (call, forward) => {
        if (!call.headers.authorization.includes(`/${region}/`))
          return s3Error(status, code, { 'x-amz-bucket-region': region });
        // The emulator's buckets are all in its own region.
        call.headers.authorization = call.headers.authorization.replace(region, 'us-east-1');
        return forward();
      },
    );
  await lake.expectShowing(request, await refinery.publish(request));
  expect(aws.callsOf('s3:PutObject').filter(({ reply }) => reply.status === 400)).toEqual([]);
});

test.each([
  ['s3:ListObjects', 405, 'MethodNotAllowed', /S3 table bucket/],
  ['s3:GetObject', 403, 'InvalidObjectState', /part-0.parquet is archived/],
])('a run names the cause when %s answers %i %s', async (action, status, code, cause) => {
  const request = await lake.request();
  aws.on(isOnTrusted(action), () => s3Error(status, code));
  expect((await refinery.run(request)).error.message).toMatch(cause);
});

test('doctor tells requester pays from a missing permission', async () => {
  const request = await lake.request();
  const paid = (call, forward) => (call.headers['x-amz-request-payer'] ? forward() : s3Error(403, 'AccessDenied'));
  aws.on('s3:ListObjects', paid);
  await expect(examine(request, 'source livros')).rejects.toThrow('is a requester pays bucket');
  aws.on('s3:ListObjects', () => s3Error(403, 'AccessDenied'));
  await expect(examine(request, 'source livros')).rejects.toThrow('Grant s3:ListBucket');
});

test('a role may be unable to list the folders above a source', async () => {
  const request = await lake.request();
  const isAbove = ({ url }) => /_delta_log|metadata/.test(url.searchParams.get('prefix') ?? '');
  const rule = aws.on(isAbove, () => s3Error(403, 'AccessDenied'));
  expect(await examine(request, 'source livros')).toMatch(/^1 file/);
  expect(rule.hits).toBeGreaterThan(0);
});

test("doctor names Glue's optimizers", async () => {
  const request = await lake.request({ tableFormat: 'iceberg' });
  await aws.glue.createDatabase({ DatabaseInput: { Name: request.database } });
  const TableInput = { Name: 'dim_autor', Parameters: { table_type: 'ICEBERG' } };
  await aws.glue.createTable({ DatabaseName: request.database, TableInput });
  aws.on('glue:GetTableOptimizer', () => jsonError('EntityNotFoundException'));
  expect(await examine(request, 'Glue optimizers')).toBe('none is enabled on 1 Iceberg table');
  aws.on('glue:GetTableOptimizer', (call) =>
    jsonReply({ TableOptimizer: { configuration: { enabled: inputOf(call).Type === 'retention' } } }),
  );
  await expect(examine(request, 'Glue optimizers')).rejects.toThrow(/:\n {2}- \w+\.dim_autor: retention$/);
  aws.on('glue:GetTableOptimizer', () => jsonError('AccessDeniedException'));
  expect((await examine(request, 'Glue optimizers')).warning).toContain('Grant glue:GetTableOptimizer');
});

test("doctor and a failed query name an engine that is not Trino's", async () => {
  const request = await lake.request();
  const EngineVersion = { EffectiveEngineVersion: 'DuckDB' };
  aws.on('athena:GetWorkGroup', () => jsonReply({ WorkGroup: { Configuration: { EngineVersion } } }));
  expect((await examine(request, 'Athena')).warning).toContain('primary runs DuckDB');
  aws.on('athena:GetQueryExecution', async (_, forward) =>
    jsonReply({
      QueryExecution: { ...outputOf(await forward()).QueryExecution, EngineVersion, Status: { State: 'FAILED' } },
    }),
  );
  await expect(examine(request, 'Athena')).rejects.toThrow('It ran on DuckDB');
});
