import { messagesAt } from '../../common/notices';
import type { Preview } from '../../pipeline/preview-release';
import { shownNotices } from '../../report/shown-notices';
import { comparisonBlocks, type ComparisonOptions, listBlocks, section } from './comparison';
import type { Block, Line } from './review-page';

/** A reviewer must know whether the differences come from the code alone. */
function inputsLine({ pinned }: Preview): Line {
  if (!pinned?.release) return ['It read Trusted as it is now, so new data shows here too.'];
  const { runDate, unpinnedSources } = pinned;
  return [
    "Pinned to that release's own files, with the run date ",
    { text: runDate },
    ...(unpinnedSources.length > 0
      ? ['. Not pinned, and read as they are now: ', { text: unpinnedSources.join(', ') }]
      : []),
    '.',
  ];
}

/** On a terminal these go to standard error. A pull request has only the page. */
function findingBlocks(preview: Preview): Block[] {
  const { error, breaking } = preview;
  const warnings = messagesAt('warning', shownNotices(preview)).filter((message) => !breaking.includes(message));
  return [
    ...section('Breaking changes', listBlocks(breaking)),
    ...section('Warnings', listBlocks(warnings)),
    ...section('A run would publish nothing', listBlocks(error?.message.split('\n').filter(Boolean) ?? [])),
  ];
}

/** What a run of one model would change. */
export function previewBlocks(model: string, preview: Preview, options: ComparisonOptions): Block[] {
  const { release } = preview;
  const against: Line = release === null ? ['of the first release'] : ['against release ', { text: release }];
  return [
    { title: [{ text: model }, ': a preview ', ...against, '. Nothing was published.'] },
    ...(release === null ? [] : [{ line: inputsLine(preview) }]),
    ...comparisonBlocks(preview, options),
    ...(options.format === 'markdown' ? findingBlocks(preview) : []),
  ];
}
