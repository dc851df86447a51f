import { type Command, Option } from 'commander';
import { RefineryError } from '../../common/errors';
import { modelFingerprint } from '../../config/definition-fingerprint';
import { assertBuildable, completeSettings } from '../../config/run-settings';
import { SETTING_NAMES } from '../../config/settings';
import type { Selection } from '../../operations/lake-access';
import { findTarget } from '../../runtime/temporal/temporal-target';
import type { WorkerStarter } from '../../runtime/worker-host';
import { ACCEPT_WORKER_FLAG, BUILD_WORKFLOW } from '../../workflows/contract';
import { addCommand, withDuckDbLimits, withSettings } from '../options';
import { showPreview } from '../output/preview-summary';
import { showResult } from '../output/run-summary';
import { commandName, print, printable, printJson, say } from '../output/terminal';
import type { Launch } from '../runs/execute';
import { cancelCommand, mayHaveWorker, stalledRun } from '../runs/missing-worker';
import { runWorkflow } from '../runs/run-workflow';
import { connectTo, needsService, workflowIdOf } from '../runs/temporal-access';
import { workerVerdict } from '../runs/worker-verdict';
import { interruptible, selectModel } from '../selection';

interface RunOptions {
  readonly acceptWorkerModel?: boolean;
  readonly detach?: boolean;
  readonly json?: boolean;
  readonly preview?: boolean;
  readonly only?: string;
}

async function preview(selection: Selection, { only, json = false }: RunOptions): Promise<void> {
  const { runPreview } = await import('../runs/preview');
  const { engine = 'duckdb' } = selection.layer;
  if (engine !== 'duckdb') say(`A preview builds with DuckDB on this machine, and not on ${engine}.`);
  const onStep = (name: string, detail: string | undefined): void =>
    say(printable(`done  ${name}${detail ? `: ${detail}` : ''}`));
  showPreview(selection.model.name, await runPreview(interruptible(selection), only, onStep), json);
}

async function detach({ project, model }: Selection, launch: Launch, asJson: boolean): Promise<void> {
  const target = await findTarget(project.worker.taskQueue);
  if (!target) throw needsService('--detach');
  const { startOrFind } = await import('../runs/execute');
  const session = await connectTo(target);
  const { runId, origin } = await startOrFind(session, launch);
  const { workflowId } = launch;
  const handle = session.client.workflow.getHandle(workflowId, runId);
  const cancel = cancelCommand(model.name, launch.request.refined);
  const { taskQueue } = await handle.describe();
  // Nobody follows a detached run, so a refusal must be heard now.
  const hasWorker =
    origin === 'other'
      ? await mayHaveWorker(session, taskQueue)
      : (await workerVerdict(session, handle)) !== 'no worker';
  if (!hasWorker) say(stalledRun(session, taskQueue, cancel));
  if (origin === 'other') {
    throw new RefineryError(
      'conflict',
      `A run of ${model.name} with other settings or another definition is going. Wait for it, or stop it with: ${cancel}`,
    );
  }
  if (asJson) printJson({ status: 'running', workflowId, runId, attached: origin === 'same' });
  else print(`${origin === 'new' ? 'Started' : 'Already going:'} ${workflowId}`);
  say(`Follow it with: ${commandName()} status ${model.name}`);
}

export function addRun(program: Command, startWorker: WorkerStarter): void {
  const command = addCommand(program, 'run <model>', 'build, check and publish a model', [
    'run horror --trusted lake/trusted --refined lake/refined',
    'run horror --trusted s3://lake/trusted --refined s3://lake/refined --database refined_db',
    'run shop --preview --only fato_venda',
  ]);
  withDuckDbLimits(withSettings(command, SETTING_NAMES))
    .option(ACCEPT_WORKER_FLAG, "build the worker's model of this name, even if it differs from yours")
    .option('--detach', 'start the run, and return once a worker has accepted it')
    .addOption(
      new Option('--preview', 'build and audit, show what would change, and publish nothing').conflicts('detach'),
    )
    .addOption(
      new Option('--only <table>', 'preview one table and what it needs, and publish nothing').conflicts('detach'),
    )
    .option('--json', 'print the result as one JSON object')
    .action(async (name: string, options: RunOptions) => {
      const selection = await selectModel(name, options);
      const settings = completeSettings(name, selection.layer);
      assertBuildable(selection.model, settings);
      if (options.preview || options.only !== undefined) return preview(selection, options);
      const definition = options.acceptWorkerModel ? undefined : modelFingerprint(selection.model);
      const launch = {
        type: BUILD_WORKFLOW,
        workflowId: workflowIdOf(name, settings.refined),
        request: { model: name, ...selection.layer, ...(definition && { definition }) },
      };
      if (options.detach) return detach(selection, launch, options.json ?? false);
      await showResult(selection, await runWorkflow(selection, launch, startWorker), options.json ?? false);
    });
}
