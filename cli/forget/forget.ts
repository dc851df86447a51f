// What `forget` does. The values go no further than this file: all else is given their hashes.
import { counted } from '../../common/format';
import { modelFingerprint } from '../../config/definition-fingerprint';
import { loadProject, type Project } from '../../config/project';
import { assertBuildable, completeSettings } from '../../config/run-settings';
import { parentWorkflowIdOf } from '../../config/workflow-ids';
import {
  emptyForgottenList,
  type ForgottenList,
  hashesOf,
  identifierHash,
  readForgotten,
  updateForgotten,
} from '../../lake/releases/forgotten';
import { type LakeAccess, openLake, type Selection } from '../../operations/lake-access';
import { matchPeople } from '../../operations/match-people';
import { readReceipt } from '../../pipeline/forget/receipt';
import type { WorkerStarter } from '../../runtime/worker-host';
import type { ForgetRequest } from '../../workflows/contract';
import { paint, say } from '../output/terminal';
import { runJob } from '../runs/run-workflow';
import { coveredModels } from './covered-models';
import { clearLocalState } from './local-state';
import { type HashedList, previewForget } from './preview-forget';
import { readValues } from './read-values';
import { showForgotten, showPlan } from './summary';

export interface ForgetOptions {
  readonly from?: string;
  readonly yes?: boolean;
  readonly json?: boolean;
}

const LISTED_VALUES = 20;

interface Hashed {
  /** By Refined location. */
  readonly lists: ReadonlyMap<string, HashedList>;
  readonly warnings: readonly string[];
}

/** Hashes need the list's key, so with `mayCreate` a location that has no list gets an empty one. */
async function listOf({ releases, settings }: LakeAccess, mayCreate: boolean): Promise<ForgottenList> {
  const list = await readForgotten(releases.store, settings.refined);
  return list ?? (mayCreate ? updateForgotten(releases.store, settings.refined, (same) => same) : emptyForgottenList());
}

/** Also tells of each value that no release holds, by its place among the values. */
async function hashValues(
  models: readonly Selection[],
  subject: string,
  values: readonly (readonly string[])[],
  mayCreate: boolean,
): Promise<Hashed> {
  const lists = new Map<string, HashedList>();
  const [matched, listed] = [new Set<number>(), new Set<number>()];
  const unread: string[] = [];
  for (const selection of models)
    await openLake(selection, async (lake) => {
      const { refined } = lake.settings;
      const list = lists.get(refined)?.list ?? (await listOf(lake, mayCreate));
      const ofValues = values.map((forms) => forms.map((form) => identifierHash(list.key, form)));
      const hashes = [...new Set(ofValues.flat())];
      lists.set(refined, { list, hashes });
      const matches = await matchPeople(lake, subject, list.key, hashes);
      const [found, known] = [new Set(matches.found), new Set(hashesOf(list, subject))];
      ofValues.forEach((own, index) => {
        if (own.some((hash) => found.has(hash))) matched.add(index);
        if (own.every((hash) => known.has(hash))) listed.add(index);
      });
      unread.push(...matches.unread);
    });
  const unsearched = unread.length > 0 ? ` Not searched: ${unread.join('; ')}.` : '';
  const warnings = [...values.keys()]
    .filter((index) => !matched.has(index))
    .map((index) => {
      const finding = listed.has(index)
        ? 'is already on the list of the forgotten.'
        : `matches no row of the current releases. Check that it is written as a query shows it.${unsearched}`;
      return `Value ${index + 1} of ${values.length} ${finding}`;
    });
  return { lists, warnings };
}

async function erase(
  project: Project,
  models: readonly Selection[],
  subject: string,
  { lists, warnings }: Hashed,
  asJson: boolean,
  startWorker: WorkerStarter,
): Promise<void> {
  const request: ForgetRequest = {
    subject,
    people: [...lists].map(([refined, { list, hashes }]) => ({
      refined,
      keyCheck: identifierHash(list.key, ''),
      hashes,
    })),
    models: models.map(({ model, layer }) => {
      const { refined } = completeSettings(model.name, layer);
      return { model: model.name, ...layer, refined, definition: modelFingerprint(model) };
    }),
  };
  const workflowId = parentWorkflowIdOf(request.models, 'forget');
  const result = await runJob(
    project,
    workflowId,
    async () => (await import('../runs/job')).forgetJob(request),
    startWorker,
  );
  const names = models.map(({ model }) => model.name);
  const leftLocally = await clearLocalState(project, names);
  const receipts = await openLake(models[0] as Selection, ({ releases }) =>
    Promise.all(result.receipts.map((location) => readReceipt(releases.store, location))),
  );
  const recorded = receipts.flatMap((receipt) => receipt?.models ?? []);
  showForgotten({ ...result, warnings, leftLocally }, recorded, asJson);
}

export async function forget(
  subject: string,
  given: readonly string[],
  options: ForgetOptions,
  startWorker: WorkerStarter,
): Promise<void> {
  const { yes = false, json = false } = options;
  const project = await loadProject();
  const models = await coveredModels(project, subject, options);
  const columns = models.flatMap(({ model }) => model.sources.flatMap((source) => Object.values(source.columns)));
  const values = readValues(
    given,
    options.from,
    columns.filter(({ identifies }) => identifies === subject),
  );
  for (const { model, layer } of models) assertBuildable(model, completeSettings(model.name, layer));
  const hashed = await hashValues(models, subject, values, yes);
  const { lists, warnings } = hashed;
  for (const warning of warnings.slice(0, LISTED_VALUES)) say(paint.yellow(warning));
  if (warnings.length > LISTED_VALUES)
    say(`${counted(warnings.length - LISTED_VALUES, 'more value')} matched no row. --json lists them all.`);
  if (yes) return erase(project, models, subject, hashed, json, startWorker);
  showPlan(await previewForget(project, models, subject, lists, options), warnings, json);
}
