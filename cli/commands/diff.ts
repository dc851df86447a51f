import type { Command } from 'commander';
import { diffReleases, type ReleaseDiff } from '../../operations/diff-releases';
import { addCommand, LAKE_SETTINGS, withSettings } from '../options';
import {
  comparisonBlocks,
  type ComparisonOptions,
  listBlocks,
  mayShowRows,
  printPage,
  section,
  shownNumber,
  tableBlocks,
  wantsJson,
  withComparisonOptions,
} from '../output/comparison';
import type { Block } from '../output/review-page';
import { printJson } from '../output/terminal';
import { selectModel, withLake } from '../selection';

const SAMPLE_ROWS = 20;

interface DiffOptions extends ComparisonOptions {
  readonly table?: string;
  readonly where?: string;
}

function causeBlocks({ sources, redefined }: ReleaseDiff): Block[] {
  const all = Object.entries(sources);
  const deliveries = all.flatMap(([source, diff]) =>
    (diff.deliveries ?? []).map(({ name, change, rowsBefore, rows }) => [
      source,
      name,
      change,
      ...[rowsBefore, rows].map(shownNumber),
    ]),
  );
  const lineFor = (words: string, names: readonly string[]): Block[] =>
    names.length > 0 ? [{ line: [words, { text: names.join(', ') }] }] : [];
  const unknown = all.filter(([, diff]) => diff.deliveries === null).map(([name]) => name);
  const reread = all.filter(([, diff]) => diff.rulesChanged).map(([name]) => name);
  return [
    ...tableBlocks(['source', 'delivery', 'change', 'rows before', 'after'], deliveries),
    ...(deliveries.length + unknown.length === 0 ? [{ line: ['No delivery was added, removed or rewritten.'] }] : []),
    ...lineFor('Sources that changed, though a release has no list of their files: ', unknown),
    ...lineFor('Sources that were read by other rules: ', reread),
    ...lineFor('Tables whose definition changed: ', redefined),
    ...(redefined.length === 0 ? [{ line: ["No table's definition changed."] }] : []),
  ];
}

function diffBlocks(diff: ReleaseDiff, options: DiffOptions): Block[] {
  const { where } = options;
  return [
    { title: ['From ', { text: diff.from }, ' to ', { text: diff.to }] },
    ...(where === undefined ? [] : [{ line: ['Only the rows where ', { text: where }] }]),
    ...comparisonBlocks(diff, options),
    ...section('Breaking changes', listBlocks(diff.breaking)),
    ...section('What changed in the inputs and the model', causeBlocks(diff)),
  ];
}

export function addDiff(program: Command): void {
  const command = addCommand(
    program,
    'diff <model> [from] [to]',
    'compare two releases; by default, the current one with the one before',
    [
      'diff horror --refined lake/refined',
      'diff horror --refined lake/refined --table dim_filme',
      `diff shop --table fato_venda --where "dia = '2026-01-05'"`,
    ],
  );
  withComparisonOptions(withSettings(command, LAKE_SETTINGS))
    .option('--table <name>', `compare one table, and show up to ${SAMPLE_ROWS} rows that differ`)
    .option('--where <sql>', 'with --table: compare only the rows that meet this condition, in both releases')
    .option('--json', 'print JSON')
    .action(async (name: string, from: string | undefined, to: string | undefined, options: DiffOptions) => {
      const { table, where, samples } = options;
      const sampleRows = samples ?? (table !== undefined && mayShowRows(options) ? SAMPLE_ROWS : 0);
      const diff = await withLake(await selectModel(name, options), (lake) =>
        diffReleases(lake, { from, to, table, where, sampleRows }),
      );
      if (wantsJson(options)) printJson(diff);
      else printPage(diffBlocks(diff, options), options);
    });
}
