import { MockActivityEnvironment } from '@temporalio/testing';
import { DefaultLogger } from '@temporalio/worker';
import { createActivities } from '../../activities';
import { Project } from '../../config/project';
import { completeSettings } from '../../config/run-settings';
import { toObjects } from '../../modeling/job';
import { CatalogQueries } from '../../queries/catalog-queries';
import { Host } from '../../runtime/ports/ports';
import { buildInTurn, refine, rollBack } from '../../workflows/sequence';

class Killed extends Error {}

const FAILURE_RULES = {
  describe: ({ type, message }) => type && { kind: type, message },
  toError: ({ kind, message }) => Object.assign(new Error(message), { type: kind }),
};

/**
 * Runs the workflows' own sequence over the real activities, with no server in between, for tests of many nights. A fault
 * `{ step, when: 'before' | 'after', kill }` fails the run at that step, or with `kill` leaves it there for good.
 */
export function useDirect(config = {}) {
  const host = new Host(new Project(config).worker);
  const environment = new MockActivityEnvironment(undefined, { logger: new DefaultLogger('ERROR') });
  let models = [];
  let clock = Date.UTC(2030, 0, 1);
  const set = createActivities({
    loadProject: async () => new Project({ models }),
    openPorts: (run) => host.openPorts(run.model, run.settings, run.release),
    notify: async () => false,
  });
  afterAll(() => set.close().finally(() => host.close()));

  /** Each is a second later than the one before. */
  const newRunId = () => `${new Date((clock += 1000)).toISOString().replace(/[-:]|\.\d+/g, '')}-0000abcd`;

  async function workflow(model, fault, plan, work) {
    models = [model];
    const id = newRunId();
    const steps = [];
    let isKilled = false;
    const call = async (name, ...args) => {
      const strike = (when) => {
        if (fault?.step !== name || fault.when !== when) return;
        isKilled = fault.kill === true;
        throw isKilled ? new Killed() : new Error('injected');
      };
      strike('before');
      // Through JSON, as in a history.
      const result = await environment.run(set.activities[name], ...JSON.parse(JSON.stringify(args)));
      strike('after');
      return result;
    };
    const activities = Object.fromEntries(
      Object.keys(set.activities).map((name) => [name, (...args) => call(name, ...args)]),
    );
    const notices = [];
    const runner = {
      activities,
      async run(name, step) {
        const result = await step();
        notices.push(...(result.notices ?? []));
        return result;
      },
      buildTables: (plan, validation) =>
        buildInTurn(
          plan,
          validation,
          async (build, name) => {
            const table = await activities.buildTable(build, name);
            steps.push({ name, state: 'done', detail: table.detail ?? validation.toBuild[name] });
            return table;
          },
          FAILURE_RULES,
        ),
      restore: async (...args) => isKilled || activities.restoreRelease(...args),
    };
    let run;
    try {
      const planned = await plan(activities, id);
      run = planned.run;
      const status = await work(planned, runner);
      return await activities.finishRun(run, { status, steps, notices });
    } catch (thrown) {
      if (thrown instanceof Killed) return (await set.close(), { status: 'killed', warnings: [] });
      const error = { kind: thrown.type ?? 'unexpected', message: thrown.message };
      const ending = { status: 'failed', steps, error, notices };
      return run ? activities.finishRun(run, ending) : { ...ending, warnings: [] };
    }
  }

  const direct = {
    newRunId,

    run: (model, settings, fault) =>
      workflow(model, fault, ({ planRun }, id) => planRun({ model: model.name, ...settings }, id), refine),

    rollback: (model, settings, fault) =>
      workflow(
        model,
        fault,
        ({ planRollback }, id) => planRollback({ model: model.name, ...settings }, id),
        ({ run, base, target }, runner) => rollBack(run, base, target, runner).then(() => 'published'),
      ),

    /** Opens the lake as a command does. */
    async open(model, request, work) {
      const settings = completeSettings(model.name, request);
      const ports = await host.openPorts(model.name, settings);
      return work({ ...ports, settings, model }).finally(() => ports.close(true));
    },

    query: (model, request, sql, release) =>
      direct.open(model, request, async ({ engine, releases }) =>
        toObjects(await CatalogQueries.ofRelease(engine, releases, await releases.find(release)).query(sql)),
      ),
  };
  return direct;
}
