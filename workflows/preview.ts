import type { Run } from './activity-contract';
import { brief } from './activity-options';
import type { RunRequest } from './contract';

/** Answers how a worker would take a request, or fails as the run would. It touches no lake and calls no webhook. */
export async function previewRun(request: RunRequest): Promise<Run> {
  return (await brief.planRun(request, 'preview')).run;
}
