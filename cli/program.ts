import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Command, Help } from 'commander';
import { PACKAGE_ROOT } from '../runtime/package-root';
import type { WorkerStarter } from '../runtime/worker-host';
import { addAsk } from './commands/ask';
import { addDiff } from './commands/diff';
import { addDocs } from './commands/docs';
import { addDoctor } from './commands/doctor';
import { addExport } from './commands/export';
import { addFiles } from './commands/files';
import { addForget } from './commands/forget';
import { addInit } from './commands/init';
import { addLineage } from './commands/lineage';
import { addModels } from './commands/models';
import { addQuery } from './commands/query';
import { addRejects } from './commands/rejects';
import { addReleases, addRepair, addRollback } from './commands/releases';
import { addReport } from './commands/report';
import { addRun } from './commands/run';
import { addSample } from './commands/sample';
import { addSchedule } from './commands/schedule';
import { addSmoke } from './commands/smoke';
import { addSql } from './commands/sql';
import { addCancel, addStatus } from './commands/status';
import { addValidate } from './commands/validate';
import { addVerify } from './commands/verify';
import { addDev, addWorker } from './commands/worker';

export function createProgram(startWorker: WorkerStarter): Command {
  const { version } = JSON.parse(readFileSync(path.join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string };
  const program = new Command('refinery')
    .description('Builds the Refined layer of a data lake: checked dimensions and facts, published all at once.')
    .version(version)
    .option('--config <file>', 'the config file (default: refinery.config.ts, if there is one)')
    .on('option:config', (file: string) => (process.env['REFINERY_CONFIG'] = path.resolve(file)))
    // Shorter terms leave the descriptions room to wrap in 80 columns.
    .configureHelp({ subcommandTerm: (command) => new Help().subcommandTerm(command).replace(' [options]', '') })
    .showHelpAfterError('Add --help to see the usage and an example.')
    .exitOverride();

  program.commandsGroup('Start here:');
  addInit(program);
  addValidate(program);
  addRun(program, startWorker);
  addQuery(program);
  addStatus(program);

  program.commandsGroup('Read the results:');
  addReport(program);
  addRejects(program);
  addAsk(program);
  addExport(program);

  program.commandsGroup('Work on a model:');
  addModels(program);
  addSql(program);
  addLineage(program);
  addDocs(program);
  addSample(program);

  program.commandsGroup('Run every night:');
  addDev(program, startWorker);
  addWorker(program, startWorker);
  addSchedule(program);
  addCancel(program);
  addDoctor(program);
  addSmoke(program, startWorker);

  program.commandsGroup('Look after the releases:');
  addReleases(program);
  addDiff(program);
  addVerify(program);
  addRollback(program, startWorker);
  addFiles(program);
  addRepair(program);
  addForget(program, startWorker);

  program.commandsGroup('Help:').helpCommand('help [command]', "show a command's flags and examples");
  return program;
}
