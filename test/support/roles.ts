import { readFileSync } from 'node:fs';
import path from 'node:path';
import { runSimulation } from '@cloud-copilot/iam-simulate';
import { parse } from 'yaml';
import { inputOf } from './aws';
import { ROOT } from './files';

export const TEMPLATE = readFileSync(path.join(ROOT, 'deploy/roles.yaml'), 'utf8');

const ACCOUNT = '111122223333';
const PARAMETERS = {
  'AWS::Partition': 'aws',
  'AWS::Region': 'us-east-1',
  'AWS::AccountId': ACCOUNT,
  'AWS::StackName': 'stack',
  TrustedBucket: 'in',
  RefinedBucket: 'out',
  ResultsPrefix: 'results',
  Database: 'db',
  SourceDatabases: ['first', 'src', 'last'],
};
const arn = (service, resource) => `arn:aws:${service}:us-east-1:${ACCOUNT}:${resource}`;
const roleArn = (role) => `arn:aws:iam::${ACCOUNT}:role/${role}`;

const customTags = ['Ref', 'Sub', 'GetAtt', 'Join', 'Split', 'Equals', 'Not'].flatMap((name) => [
  { tag: `!${name}`, resolve: (value) => ({ [name]: value }) },
  { tag: `!${name}`, collection: 'seq', resolve: (list) => ({ [name]: list.toJSON() }) },
]);

/** The policies of a role, as CloudFormation would fill them in. */
function policiesOf(template, role) {
  const { Parameters, Resources } = parse(template, { customTags });
  const ref = (name) => PARAMETERS[name] ?? Parameters[name]?.Default ?? fill(Resources[name].Properties.Name);
  const functions = {
    Ref: ref,
    GetAtt: (attribute) => roleArn(attribute.replace(/\.Arn$/, '')),
    Join: ([separator, list]) => list.join(separator),
    Split: ([separator, text]) => text.split(separator),
    Sub(argument) {
      const [text, own] = [argument].flat();
      return text.replace(/\$\{(.+?)\}/g, (_, name) => own?.[name] ?? ref(name));
    },
  };
  function fill(node) {
    if (typeof node !== 'object') return node;
    if (Array.isArray(node)) return node.map(fill);
    const entries = Object.entries(node).map(([key, value]) => [key, fill(value)]);
    return functions[entries[0][0]]?.(entries[0][1]) ?? Object.fromEntries(entries);
  }
  const { ManagedPolicyArns = [], Policies = [] } = Resources[role].Properties;
  return [...ManagedPolicyArns.map(({ Ref }) => Resources[Ref].Properties), ...Policies].map((policy, index) => ({
    name: `policy${index}`,
    policy: fill(policy.PolicyDocument),
  }));
}

/** Those of the needs, each `action resource`, that the template does not grant to a role. */
export async function denied(role, needs, template = TEMPLATE) {
  const identityPolicies = policiesOf(template, role);
  const refused = [];
  for (const need of new Set(needs)) {
    const [action, resource] = need.split(' ');
    const contextVariables = action === 'iam:PassRole' ? { 'iam:PassedToService': 'glue.amazonaws.com' } : {};
    const request = { principal: roleArn(role), action, resource: { resource, accountId: ACCOUNT }, contextVariables };
    const outcome = await runSimulation(
      { request, identityPolicies, serviceControlPolicies: [], resourceControlPolicies: [] },
      {},
    );
    if (outcome.resultType === 'error') refused.push(`${need} cannot be judged: ${JSON.stringify(outcome.errors)}`);
    else if (outcome.overallResult !== 'Allowed') refused.push(need);
  }
  return refused;
}

/** Glue wants an action on a table to be allowed on its database and on the catalog too. */
export function onCatalog(action, database, table) {
  const resources = ['catalog', `database/${database}`, ...(table ? [`table/${database}/${table}`] : [])];
  return resources.map((resource) => `${action} ${arn('glue', resource)}`);
}

/** A test has one bucket of a random name. The template gets two, so that it cannot mix them up unnoticed. */
const bucketOf = (key) => `arn:aws:s3:::${key.startsWith('trusted') ? 'in' : 'out'}`;
const onObject = (action, key) => `${action} ${bucketOf(key)}/${key.split('/')[0]}/file`;
const keyIn = (bucketAndKey) => bucketAndKey.replace(/^\/?[^/]+\/?/, '');

function s3Needs({ action, url, headers, body }) {
  const key = keyIn(url.pathname);
  if (action === 's3:ListObjects') return [`s3:ListBucket ${bucketOf(url.searchParams.get('prefix'))}`];
  if (action === 's3:DeleteObjects')
    return [...String(body).matchAll(/<Key>(.*?)<\/Key>/g)].map(([, each]) => onObject('s3:DeleteObject', each));
  if (action === 's3:AbortMultipartUpload') return [onObject(action, key)];
  if (/Get|Head/.test(action)) return [onObject('s3:GetObject', key)];
  const read = headers['x-amz-copy-source'] ? [keyIn(headers['x-amz-copy-source'])] : headers['if-match'] ? [key] : [];
  return [onObject('s3:PutObject', key), ...read.map((each) => onObject('s3:GetObject', each))];
}

function glueNeeds(action, input) {
  const passes = (role) => ((input.Role ?? input.JobUpdate?.Role) ? [`iam:PassRole ${roleArn(role)}`] : []);
  if (action.includes('Job'))
    return [`${action} ${arn('glue', `job/${input.JobName ?? input.Name}`)}`, ...passes('JobRole')];
  if (action.includes('Crawler')) {
    // The template leaves a user's own crawler to the user.
    if (/^(?:mine|absent)/.test(input.Name)) return [];
    const crawler = action === 'glue:CreateCrawler' ? '*' : arn('glue', `crawler/${input.Name}`);
    return [`${action} ${crawler}`, ...passes('CrawlerRole')];
  }
  const database = (input.DatabaseName ?? input.DatabaseInput?.Name ?? input.Name).split('_')[0];
  const table = input.TableName ?? input.TableInput?.Name ?? input.Name ?? 'any';
  return onCatalog(action, database, action.endsWith('Database') ? undefined : table);
}

/** What IAM would be asked for a call, with the tests' random names replaced by the template's. */
export function needsOf(call) {
  const [service] = call.action.split(':');
  if (service === 's3') return s3Needs(call);
  if (service === 'glue') return glueNeeds(call.action, inputOf(call));
  if (service === 'athena') return [`${call.action} ${arn('athena', 'workgroup/stack')}`];
  const action = `iam:${new URLSearchParams(String(call.body)).get('Action')}`;
  return ['CrawlerRole', 'JobRole'].map((role) => `${action} ${roleArn(role)}`);
}

/** Fails each test of a file in which Refinery makes a call that the template's worker may not make. */
export function useWorkerRole(aws) {
  const [judged, calls] = [new Set(), []];
  beforeAll(() => {
    aws.proxy.observe = (call) => !/Boto|Hadoop/.test(call.headers['user-agent']) && calls.push(call);
  });
  afterEach(async () => {
    const needs = calls
      .splice(0)
      .flatMap(needsOf)
      .filter((need) => !judged.has(need));
    needs.forEach((need) => judged.add(need));
    expect(await denied('WorkerRole', needs)).toEqual([]);
  });
}
