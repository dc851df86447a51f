import { type Command, InvalidArgumentError } from 'commander';
import { rowCountsOf } from '../../lake/releases/source-summary';
import type { Preview } from '../../pipeline/preview-release';
import {
  type ComparisonOptions,
  listBlocks,
  mayShowRows,
  printPage,
  section,
  wantsJson,
  withComparisonOptions,
} from './comparison';
import { showNotices } from './notices';
import { previewBlocks } from './preview-summary';
import type { Block } from './review-page';
import { showSamples, sourcesTable } from './run-summary';
import { commandName, complain, EXIT, printJson, say } from './terminal';

const GATES = ['change', 'breaking'] as const;
type Gate = (typeof GATES)[number];

export interface ReviewOptions extends ComparisonOptions {
  readonly failOn?: readonly Gate[];
}

/** A model that has no preview: it `failed` before its audit, or was `skipped` since one that it reads failed. */
export interface SkippedModel {
  readonly status: 'skipped' | 'failed';
  readonly reason: string;
}

type Outcome = readonly [model: string, outcome: Preview | SkippedModel];

function addGates(text: string, earlier: readonly Gate[] = []): Gate[] {
  const given = text.split(',').map((word) => {
    const gate = GATES.find((each) => each === word.trim());
    if (!gate) throw new InvalidArgumentError('It must be change, breaking, or both with a comma between.');
    return gate;
  });
  return [...new Set([...earlier, ...given])];
}

export function withReviewOptions(command: Command): Command {
  return withComparisonOptions(command).option(
    '--fail-on <what>',
    'exit with 1 if a preview finds any "change" of rows, a "breaking" one, or either: change,breaking',
    addGates,
  );
}

/** Why `--fail-on` fails this model. */
function gateFailures([model, preview]: Outcome, { failOn = [] }: ReviewOptions): string[] {
  if ('reason' in preview) return [];
  const differing = Object.entries(preview.tables).flatMap(([name, { differs }]) => (differs ? [name] : []));
  for (const [name, { changes }] of Object.entries(preview.views ?? {})) if (changes.length > 0) differing.push(name);
  const found: Record<Gate, readonly string[]> = {
    change: differing.length > 0 ? [`${differing.join(', ')} would change.`] : [],
    breaking: preview.breaking,
  };
  return failOn.flatMap((gate) => found[gate].map((finding) => `${model} fails --fail-on ${gate}: ${finding}`));
}

function blocksOf([model, outcome]: Outcome, options: ReviewOptions): Block[] {
  if (!('reason' in outcome)) return previewBlocks(model, outcome, options);
  return [
    { title: [{ text: model }, `: ${outcome.status}, so it has no preview.`] },
    ...listBlocks(outcome.reason.split('\n').filter(Boolean)),
  ];
}

function jsonOf([model, outcome]: Outcome): object {
  return { ...outcome, model, ...('sources' in outcome && { sources: rowCountsOf(outcome.sources) }) };
}

/** Prints what a run would change, and sets the exit code. */
export function showPreviews(
  previews: Record<string, Preview | SkippedModel>,
  options: ReviewOptions,
  isAlone: boolean,
): void {
  const outcomes = Object.entries(previews);
  const built = outcomes.flatMap(([model, outcome]) => ('reason' in outcome ? [] : [[model, outcome] as const]));
  for (const [model, preview] of built) {
    say(`\n${isAlone ? '' : `${model}\n`}${sourcesTable(rowCountsOf(preview.sources))}`);
    showNotices(preview);
  }
  say('');

  const hasFailed = outcomes.some(([, { status }]) => status !== 'previewed');
  const failures = outcomes.flatMap((outcome) => gateFailures(outcome, options));
  if (wantsJson(options)) {
    const models = Object.fromEntries(outcomes.map((outcome) => [outcome[0], jsonOf(outcome)]));
    printJson(isAlone ? Object.values(models)[0] : { status: hasFailed ? 'failed' : 'previewed', models });
  } else {
    const verdict = options.format === 'markdown' ? section('Why this check fails', listBlocks(failures)) : [];
    printPage([...outcomes.flatMap((outcome) => blocksOf(outcome, options)), ...verdict], options);
  }

  for (const [, { error, checks }] of built) {
    if (error) complain(`\n${error.message}`);
    if (mayShowRows(options)) showSamples(checks);
  }
  for (const failure of failures) complain(`\n${failure}`);
  if (hasFailed || failures.length > 0) process.exitCode = EXIT.failed;
  say(`\nThis was a preview, so it published nothing. To publish, run without --preview, --pinned and --only.`);
  for (const [model] of built) say(`Query it with: ${commandName()} query ${model} --preview "show tables"`);
}
