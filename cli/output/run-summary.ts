import { formatCount } from '../../common/format';
import { readDocument } from '../../lake/releases/documents';
import type { CheckResult } from '../../lake/releases/audit-results';
import type { RunRecord } from '../../lake/releases/recorded-run';
import { rowCountsTable } from '../../lake/releases/source-summary';
import type { Selection } from '../../operations/lake-access';
import type { RowCounts, RunResult } from '../../workflows/contract';
import { withLake } from '../selection';
import { showNotices } from './notices';
import { textTable } from './tables';
import { complain, EXIT, paint, print, printJson, say } from './terminal';

export function sourcesTable(sources: Readonly<Record<string, RowCounts>>): string {
  const { columns, rows } = rowCountsTable(sources);
  return textTable({
    columns,
    rows: rows.map((row) => row.map((cell) => (typeof cell === 'number' ? formatCount(cell) : cell))),
  });
}

export function showSamples(checks: readonly CheckResult[]): void {
  for (const { table, name, sample } of checks) {
    if (sample) say(`\n${paint.bold(`${table}, ${name}`)}\n${textTable(sample)}`);
  }
}

/** Rows never travel through Temporal, so they are read from the lake, where this machine can reach it. */
function readRecord(selection: Selection, location: string | undefined): Promise<RunRecord | undefined> {
  if (location === undefined) return Promise.resolve(undefined);
  return withLake(selection, ({ releases }) => readDocument<RunRecord>(releases.store, location)).catch(
    () => undefined,
  );
}

/** Prints how a run ended, and sets the exit code. */
export async function showResult(
  selection: Selection,
  result: RunResult,
  asJson: boolean,
  verb = 'published',
): Promise<void> {
  const { status, model, release, tables, sources, error } = result;
  const record = status === 'unchanged' ? undefined : await readRecord(selection, result.record);

  if (Object.keys(sources).length > 0 && status !== 'unchanged') say(`\n${sourcesTable(sources)}`);
  if (status === 'published' && record?.metrics.length)
    say(record.metrics.map(({ name, value }) => `${name}: ${formatCount(value)}`).join(', '));
  showNotices(result);
  say('');

  if (error) {
    complain(error.message);
    showSamples(record?.checks ?? []);
    if (release !== null) say(`Release ${release} is still the current one.`);
    process.exitCode = error.kind === 'configuration' ? EXIT.usage : EXIT.failed;
  }
  if (asJson) printJson(result);
  else if (status === 'unchanged') print(`${model}: unchanged. Release ${release} is up to date.`);
  else if (status === 'published') {
    print(`${model}: ${verb} release ${release}\n`);
    print(
      textTable({
        columns: ['table', 'rows', 'location'],
        rows: Object.entries(tables).map(([name, { rows, location }]) => [name, formatCount(rows), location]),
      }),
    );
  }
  if (result.report !== undefined) say(`\nReport: ${result.report}`);
}
