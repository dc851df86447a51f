import { WorkflowExecutionAlreadyStartedError, type WorkflowHandle, type WorkflowOptions } from '@temporalio/client';
import { fingerprint } from '../../common/fingerprint';
import { parentWorkflowIdOf } from '../../config/workflow-ids';
import {
  EXECUTION_TIMEOUT_MINUTES,
  FORGET_WORKFLOW,
  type ForgetRequest,
  type ForgetResult,
  type ModelResult,
  MODELS_TIMEOUT_HOURS,
  MODELS_WORKFLOW,
  type ModelsResult,
  ROLLBACK_WORKFLOW,
  type RunRequest,
  type RunResult,
  statusOfModels,
  stepOfModel,
  type StepReport,
} from '../../workflows/contract';
import { commandName } from '../output/terminal';
import { cancelCommand } from './missing-worker';
import type { Session } from './temporal-access';
import { modelsResultOf, resultOf } from './workflow-outcome';

export interface Launch {
  readonly type: string;
  readonly workflowId: string;
  readonly request: RunRequest;
}

export interface Started {
  readonly runId: string;
  /** A run that was already going has this very request, or another, or is the `child` of a run of several models. */
  readonly origin: 'new' | 'same' | 'other' | 'child';
}

/** What a command asks of Temporal: a workflow for one model, or the parent of several. */
export interface Job<Result> {
  readonly workflowId: string;
  /** The model or models, as messages name them. */
  readonly name: string;
  readonly cancelCommand: string;
  /** Starts the workflow, or finds the one that is already going under its id. */
  start(session: Session): Promise<Started>;
  resultOf(handle: WorkflowHandle): Promise<Result>;
  stepsOf(result: Result): readonly StepReport[];
  /** What is left to do after a run of the same request that began before this one was asked for. */
  after(earlier: Result): Job<Result> | undefined;
}

async function startOrFind(
  { client, target }: Session,
  type: string,
  requests: readonly object[],
  options: Omit<WorkflowOptions, 'taskQueue'> & { readonly args: unknown[] },
): Promise<Started> {
  const request = fingerprint(type, ...requests.map((each) => Object.entries(each).sort()));
  try {
    const memo = { ...options.memo, request };
    const handle = await client.workflow.start(type, { ...options, taskQueue: target.taskQueue, memo });
    return { runId: handle.firstExecutionRunId, origin: 'new' };
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    const { runId, memo, parentExecution } = await client.workflow.getHandle(options.workflowId).describe();
    return { runId, origin: parentExecution ? 'child' : memo?.['request'] === request ? 'same' : 'other' };
  }
}

/** An embedded worker reads this command's own project, whose SQL may differ from load to load, as with a time in it. */
function inputOf({ isEmbedded }: Session, request: RunRequest): RunRequest {
  return { ...request, isolated: true, ...(isEmbedded && { definition: undefined }) };
}

/** What was just built in full is not built in full a second time. */
function requestAfter(request: RunRequest, earlier: ModelResult | undefined): RunRequest {
  return earlier?.status === 'published' ? { ...request, force: false, rebuild: undefined } : request;
}

/** An earlier run's release is ours too, once a run of our own has found nothing to add to it. */
function resultAfter<Result extends ModelResult>(result: Result, earlier: Result | undefined): Result {
  const isConfirmed =
    result.status === 'unchanged' && earlier?.status === 'published' && earlier.release === result.release;
  return isConfirmed ? earlier : result;
}

export function modelJob(launch: Launch, earlier?: RunResult): Job<RunResult> {
  const { type, workflowId, request } = launch;
  const { model, refined } = request;
  return {
    workflowId,
    name: model,
    cancelCommand: cancelCommand(model, refined),
    start: (session) =>
      startOrFind(session, type, [request], {
        workflowId,
        args: [inputOf(session, request)],
        workflowExecutionTimeout: `${EXECUTION_TIMEOUT_MINUTES} minutes`,
        staticSummary: model,
        memo: { model, refined },
      }),
    resultOf: async (handle) => resultAfter(await resultOf(handle, model), earlier),
    stepsOf: ({ steps }) => steps,
    after: (result) =>
      type === ROLLBACK_WORKFLOW && result.status === 'published'
        ? undefined
        : modelJob({ ...launch, request: requestAfter(request, result) }, result),
  };
}

export function modelsJob(requests: readonly RunRequest[], earlier?: ModelsResult): Job<ModelsResult> {
  const workflowId = parentWorkflowIdOf(requests);
  const name = requests.map(({ model }) => model).join(', ');
  return {
    workflowId,
    name,
    cancelCommand: `${commandName()} cancel --all`,
    start: (session) =>
      startOrFind(session, MODELS_WORKFLOW, requests, {
        workflowId,
        args: [{ models: requests.map((request) => inputOf(session, request)) }],
        workflowExecutionTimeout: `${MODELS_TIMEOUT_HOURS} hours`,
        memo: { children: requests.map(({ model, refined }) => ({ model, refined })) },
      }),
    async resultOf(handle: WorkflowHandle): Promise<ModelsResult> {
      const result = await modelsResultOf(handle);
      const models = Object.fromEntries(
        Object.entries(result.models).map(([model, own]) => [model, resultAfter(own, earlier?.models[model])]),
      );
      return { ...result, status: result.error ? 'failed' : statusOfModels(models), models };
    },
    stepsOf: ({ models }) => Object.values(models).map(stepOfModel),
    after: (result) =>
      modelsJob(
        requests.map((request) => requestAfter(request, result.models[request.model])),
        result,
      ),
  };
}

export function forgetJob(request: ForgetRequest): Job<ForgetResult> {
  const { models, ...whom } = request;
  const workflowId = parentWorkflowIdOf(models, 'forget');
  return {
    workflowId,
    name: 'forget',
    cancelCommand: `${commandName()} cancel --all`,
    // It has no execution timeout, so that it resumes however late its worker comes back.
    start: (session) =>
      startOrFind(session, FORGET_WORKFLOW, [whom, ...models], {
        workflowId,
        args: [{ ...whom, models: models.map((each) => inputOf(session, each)) }],
        memo: { children: models.map(({ model, refined }) => ({ model, refined })) },
      }),
    async resultOf(handle: WorkflowHandle): Promise<ForgetResult> {
      const result = (await resultOf(handle, '')) as RunResult | ForgetResult;
      return 'receipts' in result
        ? result
        : { status: 'failed', models: [], receipts: [], steps: [], error: result.error };
    },
    stepsOf: ({ steps }) => steps,
    after: ({ status }) => (status === 'forgotten' ? undefined : forgetJob(request)),
  };
}
