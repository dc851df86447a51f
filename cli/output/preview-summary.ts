import { formatCount } from '../../common/format';
import { rowCountsOf } from '../../lake/releases/source-summary';
import { formatCell } from '../../modeling/cells';
import type { Cell } from '../../modeling/job';
import type { Preview } from '../../pipeline/preview-release';
import { showNotices } from './notices';
import { showSamples, sourcesTable } from './run-summary';
import { textTable } from './tables';
import { commandName, complain, EXIT, print, printJson, say } from './terminal';

const shown = (cell: Cell): string =>
  formatCount(formatCell(typeof cell === 'number' ? Number(cell.toPrecision(15)) : cell));

function showChanges({ tables, figures }: Preview): void {
  const all = Object.entries(tables);
  const counts = all.map(([name, { rowsBefore, rows, added, removed, changed, newKeys, schema }]) => [
    name,
    ...[rowsBefore, rows, added, removed, changed, newKeys].map(shown),
    schema.join('; '),
  ]);
  print(
    textTable({
      columns: ['table', 'rows before', 'after', 'added', 'removed', 'changed', 'new keys', 'schema'],
      rows: counts,
    }),
  );
  const totals = [
    ...all.flatMap(([table, each]) =>
      Object.entries(each.totals).map(([column, pair]) => [`${table}.${column}`, pair] as const),
    ),
    ...Object.entries(figures),
  ].map(([name, { before, after }]) => [name, shown(before), shown(after)]);
  if (totals.length > 0) print(`\n${textTable({ columns: ['total', 'before', 'after'], rows: totals })}`);
  for (const [, { sample }] of all) if (sample?.rows.length) print(`\n${textTable(sample)}`);
}

/** Prints what a run would change, and sets the exit code. */
export function showPreview(model: string, preview: Preview, asJson: boolean): void {
  const { release, sources, checks, error } = preview;
  say(`\n${sourcesTable(rowCountsOf(sources))}`);
  showNotices(preview);
  say('');
  if (asJson) printJson({ ...preview, model, sources: rowCountsOf(sources) });
  else {
    print(
      `${model}: a preview ${release === null ? 'of the first release' : `against release ${release}`}. Nothing was published.\n`,
    );
    showChanges(preview);
  }
  if (error) {
    complain(`\n${error.message}`);
    process.exitCode = EXIT.failed;
  }
  showSamples(checks);
  say(`\nThis was a preview, so it published nothing. To publish, run without --preview and --only.`);
  say(`Query it with: ${commandName()} query ${model} --preview "show tables"`);
}
