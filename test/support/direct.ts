import { MockActivityEnvironment } from '@temporalio/testing';
import { DefaultLogger } from '@temporalio/worker';
import { createActivities } from '../../activities';
import { Project } from '../../config/project';
import { completeSettings } from '../../config/run-settings';
import { toObjects } from '../../modeling/job';
import { CatalogQueries } from '../../queries/catalog-queries';
import { Host } from '../../runtime/ports/ports';

class Killed extends Error {}

/**
 * Calls the real activities in the workflows' order, with no server in between, for tests of many nights. A fault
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

  async function workflow(model, fault, work) {
    models = [model];
    const id = `${new Date((clock += 1000)).toISOString().replace(/[-:]|\.\d+/g, '')}-0000abcd`;
    const steps = [];
    const call = async (name, ...args) => {
      const strike = (when) => {
        if (fault?.step === name && fault.when === when) throw fault.kill ? new Killed() : new Error('injected');
      };
      strike('before');
      // Through JSON, as in a history.
      const result = await environment.run(set.activities[name], ...JSON.parse(JSON.stringify(args)));
      strike('after');
      return result;
    };
    const started = { run: undefined };
    const verified = async (base, release, change) => {
      try {
        await change();
        await call('runCrawler', started.run);
        await call('runSanityQueries', started.run, release);
      } catch (error) {
        if (!(error instanceof Killed)) await call('restoreRelease', started.run, base, release);
        throw error;
      }
      return 'published';
    };
    try {
      const status = await work({ id, call, started, verified, steps });
      return await call('finishRun', started.run, { status, steps });
    } catch (thrown) {
      if (thrown instanceof Killed) return (await set.close(), { status: 'killed', warnings: [] });
      const ending = { status: 'failed', steps, error: { kind: thrown.type ?? 'unexpected', message: thrown.message } };
      return started.run ? call('finishRun', started.run, ending) : { ...ending, warnings: [] };
    }
  }

  const direct = {
    run: (model, settings, fault) =>
      workflow(model, fault, async ({ id, call, started, verified, steps }) => {
        const { run, tables } = await call('planRun', { model: model.name, ...settings }, id);
        started.run = run;
        const { state, base, unchanged, toBuild } = await call('validateTrusted', run);
        if (unchanged) return 'unchanged';
        const built = {};
        for (const { name } of tables.filter((table) => toBuild[table.name] !== undefined)) {
          built[name] = await call('buildTable', { run, state, built }, name);
          steps.push({ name, state: 'done', detail: built[name].detail ?? toBuild[name] });
        }
        const { audit } = await call('auditTables', { run, state, built });
        return verified(base, run.release, () => call('publishRelease', { run, state, built }, audit));
      }),

    rollback: (model, settings, fault) =>
      workflow(model, fault, async ({ id, call, started, verified }) => {
        const { run, base, target } = await call('planRollback', { model: model.name, ...settings }, id);
        started.run = run;
        return verified(base, target, () => call('switchRelease', run, target, base.sequence));
      }),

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
