// What the webhook is told of a run.
import { formatCell } from '../../modeling/cells';
import { layout, runOf } from '../../lake/releases/layout';
import type { RunRecord } from '../../lake/releases/recorded-run';
import type { RunResult } from '../../workflows/contract';

const MOST_LISTED = 3;
const LONGEST_VALUE = 60;
const PATH_PLACEHOLDER = '{path}';

/** What a result cannot carry, since it is stored in the run's history. */
export interface MessageDetails {
  readonly record?: RunRecord | undefined;
  /** The address at which the Refined location is served. */
  readonly reportUrl?: string | undefined;
}

function listed(label: string, items: readonly string[]): string[] {
  const distinct = [...new Set(items)];
  const more = distinct.length > MOST_LISTED ? `, and ${distinct.length - MOST_LISTED} more` : '';
  return distinct.length === 0 ? [] : [`${label}: ${distinct.slice(0, MOST_LISTED).join(', ')}${more}`];
}

/** The key of one row for each check that stopped the run. No other column leaves the lake. */
function failingKeys({ checks, tables }: RunRecord): string[] {
  return checks.flatMap(({ table, failures, isWarning, sample }) => {
    const row = sample?.rows[0];
    if (!sample || !row || failures === 0 || isWarning) return [];
    const grain = (tables[table]?.grain ?? []).filter((column) => sample.columns.includes(column));
    const parts = grain.map((column) => {
      const cell = row[sample.columns.indexOf(column)] ?? null;
      return `${column} = ${cell === null ? 'null' : JSON.stringify(formatCell(cell).slice(0, LONGEST_VALUE))}`;
    });
    return parts.length === 0 ? [] : `${table} (${parts.join(', ')})`;
  });
}

function whatReadersSee({ release, record }: RunResult): string {
  if (release === null)
    return record === undefined ? 'The run could not tell what readers see.' : 'The run found no release for readers.';
  return release === runOf(record?.split('/').at(-1) ?? '')
    ? `Readers see release ${release}, which this run published and could not withdraw.`
    : `Readers still see release ${release}.`;
}

function nextCommand({ model, error, record }: RunResult): string {
  const run = `refinery run ${model}`;
  const repair = `refinery repair ${model}`;
  if (model === '') return 'refinery models';
  if (error?.message.includes(repair)) return repair;
  if (error?.kind === 'audit' && record !== undefined) return `refinery report ${model}, and once it is mended: ${run}`;
  if (error?.kind === 'input') return `refinery validate ${model}, and once it is mended: ${run}`;
  if (error?.kind === 'model' || error?.kind === 'configuration') return `mend it, then: ${run}`;
  return run;
}

function failureLines(result: RunResult, record: RunRecord | undefined): string[] {
  const { steps = [], notices = [] } = result;
  const failedSteps = steps.filter(({ state }) => state === 'failed').map(({ name }) => name);
  const files = notices.flatMap(({ level, subject }) => (level === 'error' ? (subject.file ?? []) : []));
  return [
    ...listed('Step', failedSteps),
    ...listed('File', files),
    ...listed('Failing row', record ? failingKeys(record) : []),
    whatReadersSee(result),
    `Next: ${nextCommand(result)}`,
  ];
}

function outcomeOf({ status, error, release, news, warnings = [] }: RunResult): string {
  if (status === 'failed') return `failed. ${error?.message ?? ''}`;
  const warning = warnings.length > 0 ? `ended with a warning. ${warnings.join(' ')}` : undefined;
  if (news === undefined) return warning ?? 'ended.';
  const now = status === 'published' ? `made release ${release} current.` : `found release ${release} up to date.`;
  const told = news === 'recovered' ? `succeeded after a failure, and ${now}` : now;
  return warning === undefined ? told : `${told} It ${warning}`;
}

function reportLink({ model, report }: RunResult, reportUrl: string | undefined): string | undefined {
  const run = runOf(report?.split('/').at(-1) ?? '');
  if (reportUrl === undefined || run === undefined) return undefined;
  const path = `${encodeURIComponent(model)}/${layout.report(run)}`;
  if (reportUrl.includes(PATH_PLACEHOLDER)) return reportUrl.replaceAll(PATH_PLACEHOLDER, path);
  const url = new URL(reportUrl);
  url.pathname = `${url.pathname.replace(/\/+$/, '')}/${path}`;
  return url.href;
}

/** The JSON body of the POST. Its `text` is enough by itself, for a chat that shows nothing else. */
export function webhookMessage(result: RunResult, details: MessageDetails): Record<string, unknown> {
  const { model, status, error, release, report, warnings = [], notices, news } = result;
  const reportUrl = reportLink(result, details.reportUrl);
  const shownReport = reportUrl ?? (status === 'failed' ? report : undefined);
  const text = [
    `Refinery: the run of ${model || 'an unnamed model'} ${outcomeOf(result)}`,
    ...(status === 'failed' ? failureLines(result, details.record) : []),
    ...(shownReport === undefined ? [] : [`Report: ${shownReport}`]),
  ].join('\n');
  return { text, model, status, error, release, report, warnings, notices, news, reportUrl };
}
