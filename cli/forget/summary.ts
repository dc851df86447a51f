import { counted, formatCount } from '../../common/format';
import { BEYOND_REACH, type LeftOut, type Receipt } from '../../pipeline/forget/receipt';
import type { ForgetResult } from '../../workflows/contract';
import { complain, EXIT, paint, print, printable, printJson, say } from '../output/terminal';
import type { PlannedForget } from './preview-forget';

const LISTED_FILES = 20;

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line.replaceAll('\n', '\n  ')}`);

function leftOutLines({ sources, trustedFiles }: LeftOut): string[] {
  const counts = Object.entries(sources).map(
    ([name, { removed, blanked }]) => `${name}: ${counted(removed, 'row')} removed, ${formatCount(blanked)} blanked`,
  );
  const files = trustedFiles
    .slice(0, LISTED_FILES)
    .map(({ location, rows }) => `${location} (${counted(rows, 'row')})`);
  if (trustedFiles.length > LISTED_FILES) files.push(`... and ${trustedFiles.length - LISTED_FILES} more, in --json`);
  return [
    ...(counts.length > 0 ? ['Rows of everyone on the list of the forgotten:', ...indented(counts)] : []),
    ...(files.length > 0 ? ['Trusted files that still hold them:', ...indented(files)] : []),
  ];
}

function printSections(sections: readonly (readonly [string, readonly string[]])[]): void {
  const shown = sections.filter(([, lines]) => lines.length > 0);
  print(printable(shown.map(([title, lines]) => [title, ...indented(lines)].join('\n')).join('\n\n')));
}

function warnOf(models: readonly Pick<PlannedForget, 'model' | 'warnings'>[]): void {
  for (const { model, warnings } of models)
    for (const warning of warnings) say(paint.yellow(printable(`${model}: ${warning}`)));
}

export function showPlan(models: readonly PlannedForget[], warnings: readonly string[], asJson: boolean): void {
  const hasFailed = models.some(({ error }) => error);
  const linesOf = (plan: PlannedForget): string[] => [
    plan.error ? `It would not be published: ${plan.error.message}` : 'Its tables would build and pass their checks.',
    ...leftOutLines(plan),
    `Files to delete or rewrite: ${formatCount(plan.deletedFiles)}`,
    `Releases that could no longer be rolled back to: ${plan.droppedReleases.join(', ') || 'none'}`,
  ];
  if (asJson) printJson({ status: hasFailed ? 'failed' : 'previewed', models, warnings, beyondReach: BEYOND_REACH });
  else printSections([...models.map((plan) => [plan.model, linesOf(plan)] as const), ['Beyond reach', BEYOND_REACH]]);
  warnOf(models);
  if (!hasFailed) return say('Nothing was changed. Add --yes to erase them, which cannot be undone.');
  complain('Nothing was changed. Mend the models that would not be published before you add --yes.');
  process.exitCode = EXIT.failed;
}

export function showForgotten(
  result: ForgetResult & { readonly warnings: readonly string[]; readonly leftLocally: readonly string[] },
  recorded: Receipt['models'],
  asJson: boolean,
): void {
  const { receipts, leftLocally, error } = result;
  const models = result.models.map((own) => ({
    sources: {},
    trustedFiles: [],
    ...recorded.find(({ model }) => model === own.model),
    ...own,
  }));
  const linesOf = (model: Receipt['models'][number]): string[] => [
    model.error
      ? `Not yet forgotten: ${model.error.message}`
      : `Published release ${model.release}. A scan of ${counted(model.scannedFiles, 'file')} found no one.`,
    ...leftOutLines(model),
    ...(model.deletedFiles > 0 ? [`Files deleted or rewritten: ${formatCount(model.deletedFiles)}`] : []),
    ...(model.droppedReleases.length > 0 ? [`Releases dropped: ${model.droppedReleases.join(', ')}`] : []),
  ];
  if (asJson) printJson({ ...result, models, beyondReach: BEYOND_REACH });
  else
    printSections([
      ...models.map((model) => [model.model, linesOf(model)] as const),
      ['Beyond reach', BEYOND_REACH],
      ['Left on this machine', leftLocally],
      ['Receipt', receipts],
    ]);
  warnOf(models);
  if (!error) return;
  complain(error.message);
  process.exitCode = EXIT.failed;
}
