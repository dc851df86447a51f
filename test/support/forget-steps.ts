// The steps of the workflow `forgetPeople` for one model, around its forced run, with no server in between.
import { identifierHash, updateForgotten } from '../../lake/releases/forgotten';
import { addForgotten } from '../../pipeline/forget/plan-forget';
import { writeReceipt } from '../../pipeline/forget/receipt';
import { planPurgeStep, purgeStep, scanStep } from '../../pipeline/forget/steps';
import { completeModel } from '../../tables/completion/complete-model';

export class KilledPurge extends Error {}

/** The store takes so many more writes and deletions, and then none. */
function killAfter(store, writes) {
  let left = writes;
  for (const method of ['write', 'replace', 'remove', 'removeFolder', 'writeFolder']) {
    const real = store[method].bind(store);
    store[method] = (...args) => (left-- > 0 ? real(...args) : Promise.reject(new KilledPurge()));
  }
}

export function forgetSteps(direct, model, request, subject, identifier) {
  const { refined } = request;
  const release = direct.newRunId();
  const step = (work) =>
    direct.open(model, request, (ports) =>
      work({
        ...ports,
        run: { model: model.name, release, settings: ports.settings },
        model: () => completeModel(model),
        signal: new AbortController().signal,
      }),
    );
  const hashed = async ({ releases }) => {
    const { key } = await updateForgotten(releases.store, refined, (list) => list);
    return { refined, keyCheck: identifierHash(key, ''), hashes: [identifierHash(key, identifier)] };
  };
  return {
    planAndList: () =>
      step(async (context) => {
        await planPurgeStep(context);
        await addForgotten(context, subject, await hashed(context));
      }),

    purge(writesBeforeKill = Infinity) {
      // A purge dates its key maps a second after the release, and the next run must start later than that.
      direct.newRunId();
      return step((context) => {
        killAfter(context.releases.store, writesBeforeKill);
        return purgeStep(context, subject);
      });
    },

    scanAndWriteReceipt: (outcome) =>
      step(async (context) => {
        const { scannedFiles } = await scanStep(context, subject);
        const outcomes = [{ model: model.name, refined, ...outcome, scannedFiles }];
        return writeReceipt(context, subject, await hashed(context), outcomes);
      }),
  };
}
