import type { WorkerDeploymentOptions } from '@temporalio/worker';
import type { WorkerSettings } from '../../config/define-config';
import { LOCAL_TERMS, type ServiceTerms } from '../worker-contract';
import type { TemporalTarget } from './temporal-target';

/** Temporal Cloud bills each heartbeat. Three fit in a step's heartbeat timeout, and a short step sends none. */
const REMOTE_TERMS: ServiceTerms = { heartbeatMs: 5000, upgradeSeconds: 300 };

export function termsOf(
  { isLocal, taskQueue }: TemporalTarget,
  settings: WorkerSettings,
): ServiceTerms & { readonly buildQueue: string } {
  const { heartbeatMs, upgradeSeconds } = isLocal ? LOCAL_TERMS : REMOTE_TERMS;
  return { heartbeatMs, upgradeSeconds: settings.upgradeSeconds ?? upgradeSeconds, buildQueue: `${taskQueue}.builds` };
}

/** Worker Versioning, if it is asked for. On Refinery's own server nobody sets a current version, so runs would hang. */
export function deploymentOf(
  { isLocal, taskQueue }: TemporalTarget,
  { workerVersion }: WorkerSettings,
): WorkerDeploymentOptions | undefined {
  if (workerVersion === undefined || isLocal) return undefined;
  // Temporal keeps some punctuation for itself in the name of a deployment.
  const version = { deploymentName: taskQueue.replace(/[^\w-]/g, '-'), buildId: workerVersion };
  return { version, useWorkerVersioning: true, defaultVersioningBehavior: 'PINNED' };
}

export function versionHint({ version: { deploymentName, buildId } }: WorkerDeploymentOptions): string {
  return `This worker gets new runs only while its version is current: temporal worker deployment set-current-version --deployment-name ${deploymentName} --build-id ${buildId}`;
}
