import { type Command, Option } from 'commander';
import type { Preview } from '../../pipeline/preview-release';
import { showPreview } from './preview-summary';
import { complain, EXIT } from './terminal';

export interface ReviewOptions {
  readonly json?: boolean;
  readonly format?: 'text' | 'markdown' | 'json';
  readonly failOn?: 'change' | 'breaking';
  /** How many differing rows to show of each table. `previewRelease` takes it as its last argument. */
  readonly samples?: number;
}

/** A model that has no preview: it `failed` before its audit, or was `skipped` since one that it reads failed. */
export interface SkippedModel {
  readonly status: 'skipped' | 'failed';
  readonly reason: string;
}

export function withReviewOptions(command: Command): Command {
  return command
    .addOption(new Option('--format <format>', 'how to print a preview').choices(['text', 'markdown', 'json']))
    .addOption(new Option('--fail-on <what>', 'exit with 1 if a preview finds this').choices(['change', 'breaking']))
    .option('--samples <n>', 'show up to this many rows that differ, of each table', Number);
}

/** Prints what a run would change, and sets the exit code. */
export function showPreviews(
  previews: Record<string, Preview | SkippedModel>,
  options: ReviewOptions,
  isAlone: boolean,
): void {
  for (const [model, preview] of Object.entries(previews)) {
    if ('tables' in preview) showPreview(model, preview, isAlone && options.json === true);
    else {
      complain(`${model}: ${preview.reason}`);
      process.exitCode = EXIT.failed;
    }
  }
}
