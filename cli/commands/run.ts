import { type Command, Option } from 'commander';
import { RefineryError } from '../../common/errors';
import { modelFingerprint } from '../../config/definition-fingerprint';
import { loadProject, type Project } from '../../config/project';
import { assertBuildable, completeSettings } from '../../config/run-settings';
import { SETTING_NAMES } from '../../config/settings';
import { parentWorkflowIdOf } from '../../config/workflow-ids';
import { findTarget } from '../../runtime/temporal/temporal-target';
import type { WorkerStarter } from '../../runtime/worker-host';
import { completeModel } from '../../tables/completion/complete-model';
import { ACCEPT_WORKER_FLAG, BUILD_WORKFLOW, type ModelsResult, type RunRequest } from '../../workflows/contract';
import { addCommand, flagLayer, withDuckDbLimits, withSettings } from '../options';
import { showModelsResult } from '../output/models-summary';
import { withReviewOptions } from '../output/previews';
import { showResult } from '../output/run-summary';
import { commandName, print, printJson, say } from '../output/terminal';
import type { Job } from '../runs/job';
import { mayHaveWorker, stalledRun } from '../runs/missing-worker';
import type { PreviewFlags } from '../runs/preview-models';
import { runJob, runWorkflow } from '../runs/run-workflow';
import { connectTo, needsService, workflowIdOf } from '../runs/temporal-access';
import { workerVerdict } from '../runs/worker-verdict';
import { assertNamesOrAll, selectModel, selectModelNames } from '../selection';

interface RunOptions extends PreviewFlags {
  readonly acceptWorkerModel?: boolean;
  readonly all?: boolean;
  readonly detach?: boolean;
  readonly preview?: boolean;
}

async function detach(project: Project, job: Job<unknown>, statusArguments: string, asJson: boolean): Promise<void> {
  const target = await findTarget(project.worker.taskQueue);
  if (!target) throw needsService('--detach');
  const session = await connectTo(target);
  const { runId, origin } = await job.start(session);
  const { workflowId, name, cancelCommand: cancel } = job;
  const isAnother = origin === 'other' || origin === 'child';
  const handle = session.client.workflow.getHandle(workflowId, runId);
  const { taskQueue } = await handle.describe();
  // Nobody follows a detached run, so a refusal must be heard now.
  const hasWorker = isAnother
    ? await mayHaveWorker(session, taskQueue)
    : (await workerVerdict(session, handle)) !== 'no worker';
  if (!hasWorker) say(stalledRun(session, taskQueue, cancel));
  if (isAnother) {
    throw new RefineryError(
      'conflict',
      `A run of ${name} ${origin === 'child' ? 'among several models' : 'with other settings or another definition'} is going. Wait for it, or stop it with: ${cancel}`,
    );
  }
  if (asJson) printJson({ status: 'running', workflowId, runId, attached: origin === 'same' });
  else print(`${origin === 'new' ? 'Started' : 'Already going:'} ${workflowId}`);
  if (origin === 'same')
    say('That run may lack what was delivered since it began. To be sure of those files, run without --detach.');
  say(`Follow it with: ${commandName()} status ${statusArguments}`.trimEnd());
}

async function runOne(name: string, options: RunOptions, startWorker: WorkerStarter): Promise<void> {
  const { json = false } = options;
  const selection = await selectModel(name, options);
  const settings = completeSettings(name, selection.layer);
  assertBuildable(selection.model, settings);
  const definition = options.acceptWorkerModel ? undefined : modelFingerprint(selection.model);
  const launch = {
    type: BUILD_WORKFLOW,
    workflowId: workflowIdOf(name, settings.refined),
    request: { model: name, ...selection.layer, ...(definition && { definition }) },
  };
  if (options.detach) return detach(selection.project, (await import('../runs/job')).modelJob(launch), name, json);
  await showResult(selection, await runWorkflow(selection, launch, startWorker), json);
}

/** A model with a mistake must not stop the others. Its own run tells the mistake, and no worker's model can match it. */
async function definitionOf(project: Project, name: string): Promise<string> {
  try {
    return modelFingerprint(await completeModel(project.model(name)));
  } catch (error) {
    if (error instanceof RefineryError) return 'invalid';
    throw error;
  }
}

async function runSeveral(names: readonly string[], options: RunOptions, startWorker: WorkerStarter): Promise<void> {
  const { json = false } = options;
  const project = await loadProject();
  const requests: RunRequest[] = [];
  for (const model of selectModelNames(project, names, options)) {
    const layer = project.settings(model, flagLayer(options));
    const { refined } = completeSettings(model, layer);
    const definition = options.acceptWorkerModel ? undefined : await definitionOf(project, model);
    requests.push({ model, ...layer, refined, definition });
  }
  const loadJob = async (): Promise<Job<ModelsResult>> => (await import('../runs/job')).modelsJob(requests);
  if (options.detach) return detach(project, await loadJob(), '', json);
  showModelsResult(await runJob(project, parentWorkflowIdOf(requests), loadJob, startWorker), json);
}

/** Someone who passes one of these means to look, so nothing may be published. */
function assertNoReviewOptions({ format, failOn, samples }: RunOptions): void {
  const given = Object.entries({ '--format': format, '--fail-on': failOn, '--samples': samples });
  const [flag] = given.find(([, value]) => value !== undefined) ?? [];
  if (flag) throw new RefineryError('configuration', `${flag} is about a preview. Add --preview or --pinned.`);
}

export function addRun(program: Command, startWorker: WorkerStarter): void {
  const command = addCommand(program, 'run [models...]', 'build, check and publish models', [
    'run shop',
    'run horror --trusted lake/trusted --refined lake/refined',
    'run horror --trusted s3://lake/trusted --refined s3://lake/refined --database refined_db',
    'run shop --preview --only fato_venda',
    'run --all',
    'run --all --preview --pinned',
  ]);
  withDuckDbLimits(withSettings(command, SETTING_NAMES))
    .option('--all', "run the project's models, each after those that it reads")
    .option(ACCEPT_WORKER_FLAG, "build the worker's model of this name, even if it differs from yours")
    .option('--detach', 'start the run, and return once a worker has accepted it')
    .addOption(
      new Option('--preview', 'build and audit, show what would change, and publish nothing').conflicts('detach'),
    )
    .addOption(
      new Option('--only <table>', 'preview one table and what it needs, and publish nothing').conflicts('detach'),
    )
    .addOption(new Option('--pinned', "preview from the current release's own files and run date").conflicts('detach'));
  withReviewOptions(command)
    .option('--json', 'print the result as one JSON object')
    .action(async (names: string[], options: RunOptions) => {
      assertNamesOrAll(names, options.all);
      const [name, ...others] = names;
      const isAlone = name !== undefined && others.length === 0;
      if (options.preview || options.pinned || options.only !== undefined) {
        const { previewOne, previewSeveral } = await import('../runs/preview-models');
        return isAlone ? previewOne(name, options) : previewSeveral(names, options);
      }
      assertNoReviewOptions(options);
      return isAlone ? runOne(name, options, startWorker) : runSeveral(names, options, startWorker);
    });
}
