// The other files of this suite hold each of their calls to the worker's role, with `useWorkerRole`.
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { runPreview } from '../../cli/runs/preview';
import { Project } from '../../config/project';
import { pythonTools } from '../services/python-tools';
import { useAws } from '../support/aws';
import { useDirect } from '../support/direct';
import { ROOT } from '../support/files';
import { library, withTable } from '../support/library';
import { libraryOn } from '../support/library-on-aws';
import { denied, needsOf, onCatalog, TEMPLATE } from '../support/roles';

const aws = useAws();
const direct = useDirect();
const lake = libraryOn(aws);

const onS3 = (actions, resource) => actions.split(' ').map((action) => `s3:${action} arn:aws:s3:::${resource}`);
const onTable = (actions, database = 'db') =>
  actions.split(' ').flatMap((action) => onCatalog(`glue:${action}`, database, 'fato'));

test('the template passes cfn-lint, and gives EC2 an instance profile', async () => {
  const lint = path.join(await pythonTools('aws'), 'cfn-lint');
  expect(execFileSync(lint, [path.join(ROOT, 'deploy/roles.yaml')], { encoding: 'utf8' })).toBe('');
  expect(TEMPLATE).toMatch(
    /Type: AWS::IAM::InstanceProfile\s+Condition: OnEc2\s+Properties:\s+Roles: \[!Ref WorkerRole\]/,
  );
});

test("a run's calls are allowed, and are not once a permission or a resource is taken out", async () => {
  const request = await lake.request({ crawlerRole: await aws.role() });
  expect((await direct.run(library, request)).status).toBe('published');
  const needs = aws.proxy.calls.flatMap(needsOf);
  expect(await denied('WorkerRole', needs)).toEqual([]);
  for (const [taken, left, action] of [
    [/ +- glue:BatchCreatePartition\n/g, '', 'glue:BatchCreatePartition'],
    ['${TrustedBucket}/${TrustedPrefix}', '${RefinedBucket}/${TrustedPrefix}', 's3:GetObject'],
    ['iam:PassedToService: glue', 'iam:PassedToService: ec2', 'iam:PassRole'],
  ]) {
    const refused = await denied('WorkerRole', needs, TEMPLATE.replaceAll(taken, left));
    expect(new Set(refused.map((need) => need.split(' ')[0]))).toEqual(new Set([action]));
  }
});

test("a preview's calls are allowed to the reviewer", async () => {
  const request = await lake.request({ crawlerRole: await aws.role() });
  expect((await direct.run(library, request)).status).toBe('published');
  const callsOfRun = aws.proxy.calls.length;
  const preview = (model) => runPreview({ project: new Project(), model, layer: request }, undefined, () => {});
  expect(await preview(library)).toMatchObject({ status: 'previewed', tables: { fato_livro: { changed: 0 } } });
  const edited = withTable(library, 'fato_livro', ({ sql }) => ({
    partitionBy: [],
    sql: (context) => `${sql(context)} where id > 1`,
  }));
  expect(await preview(edited)).toMatchObject({ status: 'previewed', tables: { fato_livro: { removed: 1 } } });

  const needs = aws.proxy.calls.slice(callsOfRun).flatMap(needsOf);
  expect(needs).toEqual(
    expect.arrayContaining([...onS3('GetObject', 'in/trusted/file'), ...onS3('ListBucket', 'out')]),
  );
  expect(await denied('ReviewerRole', [...needs, ...onTable('GetTable GetPartitions', 'src')])).toEqual([]);
});

test('the reviewer can change nothing, and start nothing', async () => {
  const harm = [
    ...onS3('PutObject DeleteObject', 'out/refined/file'),
    ...onS3('GetObject PutObject', 'out/results/file'),
    ...onTable('CreateTable UpdateTable DeleteTable BatchCreatePartition DeletePartition'),
    'glue:StartCrawler arn:aws:glue:us-east-1:111122223333:crawler/refinery-library',
    'athena:StartQueryExecution arn:aws:athena:us-east-1:111122223333:workgroup/stack',
  ];
  expect(await denied('ReviewerRole', harm)).toEqual(harm);
});

// No emulator makes these calls under a role, so they are listed.
test('Athena, the crawler and the job may do what they do on our behalf', async () => {
  const reading = [...onS3('ListBucket', 'out'), ...onS3('GetObject', 'out/refined/file')];
  const catalog = [
    ...onCatalog('glue:GetDatabase', 'db'),
    ...onTable('GetTable GetPartition GetPartitions BatchGetPartition'),
  ];
  const athena = [
    ...onS3('GetBucketLocation ListBucketMultipartUploads', 'out'),
    ...onS3('GetObject PutObject AbortMultipartUpload ListMultipartUploadParts', 'out/results/file'),
  ];
  const crawler = onTable('UpdateTable BatchCreatePartition UpdatePartition BatchUpdatePartition');
  const job = [
    ...onS3('ListBucket', 'in'),
    ...onS3('GetObject', 'in/trusted/file'),
    ...onS3('PutObject DeleteObject AbortMultipartUpload', 'out/refined/file'),
  ];
  expect([
    await denied('WorkerRole', [...reading, ...catalog, ...athena]),
    await denied('CrawlerRole', [...reading, ...catalog, ...crawler]),
    await denied('JobRole', [...reading, ...job]),
  ]).toEqual([[], [], []]);
});

const ROLES = ['WorkerRole', 'CrawlerRole', 'JobRole', 'ReviewerRole'];

test.each(ROLES)('%s can change neither Trusted nor its catalog', async (role) => {
  const harm = [
    ...onS3('PutObject DeleteObject', 'in/trusted/file'),
    ...onS3('GetObject PutObject', 'out/other/file'),
    ...onTable('UpdateTable DeleteTable DeletePartition', 'src').filter((need) => !need.endsWith(':catalog')),
  ];
  expect(await denied(role, harm)).toEqual(harm);
});
