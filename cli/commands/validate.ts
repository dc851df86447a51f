import type { Command } from 'commander';
import { rowCountsOf, sourceRemarks } from '../../lake/releases/source-summary';
import { validateModel } from '../../operations/dry-run';
import { messagesAt } from '../../common/notices';
import { addCommand, INPUT_SETTINGS, withSettings } from '../options';
import { showNotices } from '../output/notices';
import { sourcesTable } from '../output/run-summary';
import { complain, EXIT, print, printJson } from '../output/terminal';
import { interruptible, selectModel } from '../selection';

export function addValidate(program: Command): void {
  const command = addCommand(
    program,
    'validate <model>',
    "check a model's SQL and its Trusted data, and build nothing",
    ['validate horror --trusted lake/trusted', 'validate shop --engine spark --database shop'],
  );
  withSettings(command, [
    ...INPUT_SETTINGS,
    'refined',
    'engine',
    'database',
    'maxRejected',
    'maxBadValues',
    'maxShrink',
    'allowShrink',
    'accept',
    'skip',
    'date',
    'strict',
    'notices',
  ])
    .option('--json', 'print the result as one JSON object')
    .action(async (name: string, options: { readonly json?: boolean }) => {
      const { sources, notices, error } = await validateModel(interruptible(await selectModel(name, options)));
      const counts = rowCountsOf(sources);
      const warnings = messagesAt('warning', notices);
      const failure = error && { kind: error.kind, message: error.message };
      if (options.json) {
        const status = error ? 'failed' : 'valid';
        printJson({ status, sources: counts, remarks: sourceRemarks(sources), notices, warnings, error: failure });
      } else {
        print(sourcesTable(counts));
        showNotices({ notices, warnings, error: failure }, print);
        if (!error) print(`\n${name} is ready to run.`);
      }
      if (!error) return;
      complain(error.message);
      process.exitCode = EXIT.failed;
    });
}
