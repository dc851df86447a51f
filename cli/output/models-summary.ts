import type { ModelResult, ModelsResult } from '../../workflows/contract';
import { showNotices } from './notices';
import { textTable } from './tables';
import { complain, EXIT, paint, print, printJson, say } from './terminal';

function showModel(result: ModelResult): void {
  if (result.status === 'skipped') return;
  const { model, notices = [], warnings, error, report } = result;
  if (!error && notices.length + warnings.length === 0) return;
  say(`\n${paint.bold(model)}`);
  showNotices(result);
  if (error) complain(error.message);
  if (report !== undefined) say(`Report: ${report}`);
}

function rowOf(result: ModelResult): string[] {
  if (result.status === 'skipped') return [result.model, result.status, '', result.reason];
  return [result.model, result.status, result.release ?? '', result.report ?? ''];
}

/** Prints how a run of several models ended, and sets the exit code. */
export function showModelsResult(result: ModelsResult, asJson: boolean): void {
  const models = Object.values(result.models);
  models.forEach(showModel);
  say('');
  if (result.error) complain(result.error.message);
  if (result.status === 'failed') {
    const errors = [result.error, ...models.map((each) => (each.status === 'skipped' ? undefined : each.error))];
    const isUsage = errors.every((error) => error === undefined || error.kind === 'configuration');
    process.exitCode = isUsage ? EXIT.usage : EXIT.failed;
  }
  if (asJson) printJson(result);
  else if (models.length > 0)
    print(textTable({ columns: ['model', 'status', 'release', 'details'], rows: models.map(rowOf) }));
}
