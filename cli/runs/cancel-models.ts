import { loadProject } from '../../config/project';
import type { SettingsLayer } from '../../config/settings';
import { FORGET_WORKFLOW, MODELS_WORKFLOW, type RunRequest } from '../../workflows/contract';
import { print, say } from '../output/terminal';
import { liveTargets } from './find-runs';
import { noWorkerOn } from './missing-worker';
import { stopRun } from './stop-run';
import { connectTo } from './temporal-access';
import { modelsResultOf, watchSteps } from './workflow-outcome';

/** Stops each run of several models that builds one of this project's models in its lake. */
export async function cancelModels(flags: SettingsLayer, force: boolean): Promise<void> {
  const project = await loadProject();
  const isOurs = ({ model, refined }: RunRequest): boolean =>
    project.models.some(({ name }) => name === model) && project.settings(model, flags).refined === refined;
  const query = `WorkflowType in ('${MODELS_WORKFLOW}', '${FORGET_WORKFLOW}') and ExecutionStatus = 'Running'`;
  let hasFoundOne = false;
  for (const target of await liveTargets(project.worker.taskQueue)) {
    const session = await connectTo(target);
    for await (const { workflowId, memo } of session.client.workflow.list({ query })) {
      if (!(memo?.['children'] as RunRequest[] | undefined)?.some(isOurs)) continue;
      hasFoundOne = true;
      const handle = session.client.workflow.getHandle(workflowId);
      await stopRun(handle, force);
      const done = new AbortController();
      const onNoWorker = (taskQueue: string): void => say(noWorkerOn(session, taskQueue));
      void watchSteps(session, workflowId, { onNoWorker }, done.signal);
      const result = await Promise.race([modelsResultOf(handle), session.lost]).finally(() => done.abort());
      print(
        result && result.error?.kind !== 'cancelled'
          ? `The run ended as ${result.status} before it could be cancelled.`
          : `Cancelled ${workflowId}.`,
      );
    }
  }
  if (!hasFoundOne) print('No run of several models is going.');
}
