// Forgetting resumes wherever its worker dies, and readers see a whole release throughout.
import { randomUUID } from 'node:crypto';
import { FolderStore } from '../../lake/stores/folder-store';
import { cliIn } from '../support/cli';
import { allRows, tempFolder } from '../support/files';
import { isLongForm } from '../support/long-form';
import { deliverNight, filesHoldingPlanted, forgetRequest, holdsPlanted, writePeopleConfig } from '../support/people';
import { Scene } from './scene';

/** In the workflow's order. Each worker does the step that killed the last one again, and dies at the next. */
const FAULTS = {
  'before it builds': [
    { step: 'planForget', moment: 'after' },
    { step: 'planPurge', moment: 'after' },
    { step: 'addForgotten', moment: 'after' },
  ],
  'as it publishes and purges': [
    { step: 'publishRelease', moment: 'after' },
    { afterCall: { method: 'remove', path: '/dim_customer/.*parquet' } },
    { step: 'purgeModel', moment: 'after' },
  ],
  'after the purge': [
    { step: 'scanModel', moment: 'before' },
    { step: 'writeReceipt', moment: 'after' },
  ],
};

test.each(Object.entries(FAULTS).filter(([when]) => isLongForm || when === 'as it publishes and purges'))(
  'forgetting outlives workers that are killed %s',
  async (_, faults) => {
    const env = { REFINERY_CONFIG: writePeopleConfig() };
    const [trusted, refined] = [deliverNight(tempFolder(), 1), tempFolder()];
    const built = await cliIn(tempFolder(), env).json(
      'run',
      'shop',
      '--trusted',
      trusted,
      '--refined',
      refined,
      '--json',
    );
    const yesterday = await allRows(built);
    const dimension = yesterday.dim_customer.filter((row) => !holdsPlanted(JSON.stringify(row)));
    const tonight = { ...yesterday, dim_customer: dimension };
    const scene = new Scene({ model: 'shop', env, trusted, refined, yesterday, tonight });
    try {
      await scene.startServer();
      const lake = scene.request.refined;
      const handle = await scene.client.workflow.start('forgetPeople', {
        taskQueue: 'refinery',
        workflowId: randomUUID(),
        args: [await forgetRequest(new FolderStore(), { trusted, refined: lake }, ['shop'])],
      });
      for (const fault of faults) {
        const worker = await scene.startWorker({ ...fault, signal: 'SIGKILL' });
        await worker.struck();
        await worker.ended;
      }
      await scene.startWorker();
      const { status, error, models, receipts } = await scene.result(handle);
      expect([status, error, receipts.length]).toEqual(['forgotten', undefined, 1]);
      expect(models[0].droppedReleases).toEqual([built.release]);
      expect(await filesHoldingPlanted(lake)).toEqual([]);

      const tables = scene.releases.tablesOf(await scene.releases.find());
      const rows = await allRows({ tables });
      expect([rows.dim_customer, rows.fact_order.length]).toEqual([dimension, 12]);
      scene.expectWholeReads();
    } finally {
      await scene.end();
    }
  },
  300_000,
);
