import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { Command } from 'commander';
import { RefineryError } from '../../common/errors';
import { Project } from '../../config/project';
import { SETTING_NAMES, variableOf } from '../../config/settings';
import { resolveLocation } from '../../lake/stores/locations';
import { isKnownLocation, storeKindOf } from '../../lake/stores/store-kinds';
import type { Removal } from '../../operations/smoke/clean-up';
import type { Site } from '../../operations/smoke/site';
import type { Outcome, RunWorkflow } from '../../operations/smoke/trials';
import type { WorkerStarter } from '../../runtime/worker-host';
import { addCommand, flagLayer, withSettings } from '../options';
import { complain, EXIT, interrupted, print, printable } from '../output/terminal';
import { embed, workflowIdOf } from '../runs/temporal-access';

function report({ verdict, subject, detail }: Outcome): void {
  if (verdict === 'FAILED') process.exitCode = EXIT.failed;
  print(printable(`${verdict.padEnd(7)} ${subject}: ${detail.replace(/\s*\n\s*/g, ' ')}`));
}

/** Runs on a Temporal server and a worker of its own, which know nothing of the user's project. */
async function runAt(site: Site, startWorker: WorkerStarter): Promise<void> {
  const [{ smokeTest }, { smokeModel }, { Execution }] = await Promise.all([
    import('../../operations/smoke'),
    import('../../operations/smoke/model'),
    import('../runs/execute'),
  ]);
  // These would bring in the user's own crawler, or call their webhook.
  for (const name of [...SETTING_NAMES, 'webhookUrl']) delete process.env[variableOf(name)];
  // Nor does the company's catalog need to hear of a test.
  delete process.env['OPENLINEAGE_URL'];
  const folder = mkdtempSync(path.join(tmpdir(), 'refinery-smoke-'));
  const pending: Removal[] = [];
  process.once('exit', () => {
    for (const [thing] of pending) complain(`Left without removing ${thing}`);
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  });
  const stop = new AbortController();
  const interruption = interrupted().then(() => stop.abort(new RefineryError('input', 'Interrupted.')));

  const project = new Project({ models: [smokeModel], scratch: path.join(folder, 'scratch') });
  const session = await embed(folder, project.worker, (target, options) =>
    startWorker(target, { ...options, project }),
  );
  if (!session) throw new Error(`Another process holds ${folder}.`);
  const run: RunWorkflow = async (type, settings) => {
    const model = smokeModel.name;
    const launch = { type, workflowId: workflowIdOf(model, site.refined), request: { model, ...settings } };
    const result = await new Execution(launch, interruption).follow(session);
    if (!result) throw new Error('The Temporal server was lost.');
    return result;
  };
  await smokeTest({ site, project, run, signal: stop.signal, report, pending }).finally(() => session.close());
  stop.signal.throwIfAborted();
}

export function addSmoke(program: Command, startWorker: WorkerStarter): void {
  const command = addCommand(program, 'smoke <scratch>', 'try Athena, the crawler and a Glue job on your AWS account', [
    'smoke s3://bucket/scratch',
    'smoke s3://bucket/scratch --database scratch_db --crawler-role my-crawler-role --glue-role my-job-role --yes',
  ]);
  withSettings(command, ['database', 'workgroup', 'crawlerRole', 'glueRole', 'tableFormat'])
    .option('--yes', 'go ahead; without it, only say what would be created')
    .action(async (scratch: string, options: { readonly yes?: boolean }) => {
      if (!isKnownLocation(scratch) || !storeKindOf(scratch).isReadByAthena)
        throw new RefineryError('configuration', `The scratch location must be s3://bucket/prefix, not "${scratch}".`);
      const { announcement, newSite } = await import('../../operations/smoke/site');
      const site = newSite(resolveLocation(scratch, ''), flagLayer(options));
      print(printable(`${announcement(site)}\n`));
      if (!options.yes)
        throw new RefineryError('configuration', 'Nothing was created. Add --yes to go ahead, under a new random id.');
      await runAt(site, startWorker);
    });
}
