import type { Command } from 'commander';
import { SETTING_NAMES } from '../../config/settings';
import type { WorkerStarter } from '../../runtime/worker-host';
import type { ForgetOptions } from '../forget/forget';
import { addCommand, withDuckDbLimits, withSettings } from '../options';

export function addForget(program: Command, startWorker: WorkerStarter): void {
  const command = addCommand(program, 'forget <subject> [values...]', 'erase people from every model, with a receipt', [
    'forget customer 1042',
    'forget customer --from requests.txt --yes',
  ]);
  const settings = SETTING_NAMES.filter((name) => name !== 'force' && name !== 'rebuild');
  withDuckDbLimits(withSettings(command, settings))
    .option('--from <file>', 'a file with one value a line')
    .option('--yes', 'erase them for good; without it, only show what would happen')
    .option('--json', 'print the result as one JSON object')
    // Commander would repeat an unknown option, which may be a value.
    .allowUnknownOption()
    .action(async (subject: string, values: string[], options: ForgetOptions) =>
      (await import('../forget/forget')).forget(subject, values, options, startWorker),
    );
}
