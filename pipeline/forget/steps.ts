// The purge and the scan as a workflow's steps, whose results stay small.
import { failOnProblems } from '../../common/errors';
import { counted } from '../../common/format';
import type { Purged, Scanned } from '../../workflows/activity-contract';
import type { StepContext } from '../context';
import { planPurge, purgeModel, type PurgePlan } from './purge';
import { scanModel } from './scan';

const NAMED_FILES = 5;
const MOST_NOTES = 50;

/** What a purge leaves to the user, as sentences. */
export function purgeNotes({ foreignFiles, undecided }: PurgePlan): string[] {
  const foreign = `Its folder has ${counted(foreignFiles.length, 'file')} that Refinery did not write, and neither searches nor deletes, such as ${foreignFiles.slice(0, NAMED_FILES).join(', ')}.`;
  const more = `${counted(undecided.length - MOST_NOTES, 'more note')} of this kind are not shown.`;
  return [
    ...undecided.slice(0, MOST_NOTES),
    ...(undecided.length > MOST_NOTES ? [more] : []),
    ...(foreignFiles.length > 0 ? [foreign] : []),
  ];
}

export async function planPurgeStep(context: StepContext): Promise<Pick<Purged, 'droppedReleases' | 'deletedFiles'>> {
  const { releases, files } = await planPurge(context);
  return { droppedReleases: releases, deletedFiles: files };
}

export async function purgeStep(context: StepContext, subject: string): Promise<Purged | { waitingFor: string }> {
  const result = await purgeModel(context, subject);
  if (result.status === 'purged')
    return { droppedReleases: result.releases, deletedFiles: result.files, warnings: purgeNotes(result) };
  const { runs, until } = result;
  const lease = until === undefined ? '' : `; if it was killed, until its lease ends at ${until}`;
  return { waitingFor: `waiting for ${runs.length > 0 ? `run ${runs.join(', ')}` : 'another run'}${lease}` };
}

export async function scanStep(context: StepContext, subject: string): Promise<Scanned> {
  const { files, rows, findings } = await scanModel(context, subject);
  failOnProblems('verification', `The scan found that ${context.run.model} may still hold them`, findings);
  return { scannedFiles: files, rows };
}
