import { z } from 'zod/v3';
import { failOnProblems, RefineryError } from '../../common/errors';
import type { Project } from '../../config/project';
import { forgottenLocation, identifierHash, updateForgotten, withForgotten } from '../../lake/releases/forgotten';
import type { ForgetTarget, Progress } from '../../workflows/activity-contract';
import type { ForgetRequest, HashedPeople } from '../../workflows/contract';
import { completeModel } from '../../tables/completion/complete-model';
import type { StepContext } from '../context';
import { planModels } from '../plan-models';
import { resolveRun } from '../plan-run';
import { identifyingColumns } from './forgotten-people';

const HASH = z.string().regex(/^[0-9a-f]{64}$/, 'it must be a SHA-256 hash in hex, and never the value');

const REQUEST = z.strictObject({
  subject: z.string(),
  people: z.array(z.strictObject({ refined: z.string(), keyCheck: HASH, hashes: z.array(HASH).min(1) })),
  models: z.array(z.unknown()).min(1),
});

/** Checks the workflow's input before anything changes, and puts each model after those that it reads. */
export async function planForget(project: Project, input: unknown, id: string): Promise<ForgetTarget[]> {
  const heading = 'The workflow\'s input must have a "subject", "people" and "models", as "refinery forget" sends them';
  const issues = REQUEST.safeParse(input).error?.issues ?? [];
  failOnProblems(
    'configuration',
    heading,
    issues.map(({ path, message }) => [...path, message].join(': ')),
  );
  const { subject, people, models } = input as ForgetRequest;
  const targets: ForgetTarget[] = [];
  let hasSubject = false;
  for (const planned of planModels(project, { models })) {
    const run = await resolveRun(project, planned.request, id);
    const { sources } = await completeModel(project.model(run.model));
    hasSubject ||= sources.some((source) => identifyingColumns(source, subject).length > 0);
    targets.push({ ...planned, refined: run.settings.refined, run });
  }
  failOnProblems('configuration', heading, [
    ...(hasSubject ? [] : ['no source of these models identifies the subject']),
    ...targets
      .filter(({ refined }) => people.filter((hashed) => hashed.refined === refined).length !== 1)
      .map(({ refined }) => `people must have one entry for ${refined}`),
  ]);
  return targets;
}

/** From here on, no run reads these people. */
export async function addForgotten(
  { releases }: StepContext,
  subject: string,
  { refined, keyCheck, hashes }: HashedPeople,
): Promise<Progress> {
  await updateForgotten(releases.store, refined, (list) => {
    if (identifierHash(list.key, '') === keyCheck) return withForgotten(list, subject, hashes);
    throw new RefineryError(
      'configuration',
      `The hashes were made with another key than that of ${forgottenLocation(refined)}, so they would match no one. Check that the command and the worker see the same Refined location.`,
    );
  });
  return {};
}
