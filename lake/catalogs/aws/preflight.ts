import { type AthenaClient, GetWorkGroupCommand } from '@aws-sdk/client-athena';
import { GetRoleCommand, IAMClient } from '@aws-sdk/client-iam';
import { RefineryError } from '../../../common/errors';
import { call, CLIENT_OPTIONS } from '../../aws-calls';
import { lastSegment } from '../../stores/locations';
import { type AthenaOptions, ENGINE_ADVICE, otherEngine } from './athena';

/** Checks that a role exists and that Glue may assume it. What the role may then do shows only when it is used. */
export async function checkGlueRole(role: string): Promise<string> {
  const client = new IAMClient(CLIENT_OPTIONS);
  const request = client.send(new GetRoleCommand({ RoleName: lastSegment(role) })).finally(() => client.destroy());
  const found = (await call('iam:GetRole', `the role ${role}`, request, /NoSuchEntity/))?.Role;
  if (!found) throw new RefineryError('service', `The role ${role} does not exist. deploy/roles.yaml creates one.`);
  if (!found.AssumeRolePolicyDocument?.includes('glue.amazonaws.com')) {
    throw new RefineryError(
      'service',
      `Glue may not assume the role ${role}. Add glue.amazonaws.com to its trust policy.`,
    );
  }
  return `${found.Arn} trusts Glue`;
}

export async function checkWorkgroup(
  client: AthenaClient,
  { workgroup = 'primary', athenaOutput }: AthenaOptions,
): Promise<string | { warning: string }> {
  const { WorkGroup } = await call(
    'athena:GetWorkGroup',
    `the Athena workgroup ${workgroup}`,
    client.send(new GetWorkGroupCommand({ WorkGroup: workgroup })),
  );
  if (WorkGroup?.State === 'DISABLED')
    throw new RefineryError(
      'service',
      `The Athena workgroup ${workgroup} is disabled. Enable it, or name another with --workgroup.`,
    );
  const engine = otherEngine(WorkGroup?.Configuration?.EngineVersion);
  const warning = `The Athena workgroup ${workgroup} runs ${engine}, and Refinery writes SQL for Trino. ${ENGINE_ADVICE}`;
  // Spark takes no queries at all, while DuckDB answers those that both dialects share.
  if (engine && /spark/i.test(engine)) throw new RefineryError('service', warning);
  const { ResultConfiguration, EnforceWorkGroupConfiguration, ManagedQueryResultsConfiguration } =
    WorkGroup?.Configuration ?? {};
  const own = ManagedQueryResultsConfiguration?.Enabled
    ? "Athena's managed storage"
    : ResultConfiguration?.OutputLocation;
  const results = (EnforceWorkGroupConfiguration && own) || athenaOutput || own;
  if (!results)
    throw new RefineryError(
      'service',
      `The Athena workgroup ${workgroup} has no location for results. Give it one, or set --athena-output.`,
    );
  return engine ? { warning } : `${workgroup}, with results in ${results}`;
}
