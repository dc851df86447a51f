import { type Command, Option } from 'commander';
import { cleanedTextTable, rowCountsOf, sourceRemarks } from '../../lake/releases/source-summary';
import type { Target } from '../../modeling/dialects/agreed-sql';
import { validateModel } from '../../operations/dry-run';
import { messagesAt } from '../../common/notices';
import { addCommand, INPUT_SETTINGS, withSettings } from '../options';
import { showNotices } from '../output/notices';
import { sourcesTable } from '../output/run-summary';
import { textTable } from '../output/tables';
import { complain, EXIT, print, printJson } from '../output/terminal';
import { interruptible, selectModel } from '../selection';

export function addValidate(program: Command): void {
  const command = addCommand(
    program,
    'validate <model>',
    "check a model's SQL and its Trusted data, and build nothing",
    [
      'validate shop',
      'validate horror --trusted lake/trusted',
      'validate shop --engine spark --database shop',
      'validate shop --written-for athena',
    ],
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
    .addOption(
      new Option('--written-for <engine>', 'name the SQL that means something else on DuckDB').choices([
        'athena',
        'spark',
      ]),
    )
    .option('--json', 'print the result as one JSON object')
    .action(async (name: string, options: { readonly json?: boolean; readonly writtenFor?: Target }) => {
      const selection = interruptible(await selectModel(name, options));
      const { sources, notices, error } = await validateModel(selection, options.writtenFor);
      const counts = rowCountsOf(sources);
      const warnings = messagesAt('warning', notices);
      const failure = error && { kind: error.kind, message: error.message };
      if (options.json) {
        const status = error ? 'failed' : 'valid';
        printJson({ status, sources: counts, remarks: sourceRemarks(sources), notices, warnings, error: failure });
      } else {
        print(sourcesTable(counts));
        const cleaned = cleanedTextTable(counts);
        if (cleaned.rows.length > 0) print(`\n${textTable(cleaned)}`);
        showNotices({ notices, warnings, error: failure }, print);
        if (!error) print(`\n${name} is ready to run.`);
      }
      if (!error) return;
      complain(error.message);
      process.exitCode = EXIT.failed;
    });
}
