import { createActivities } from './activities';
import { hostWorker, type WorkerStarter } from './runtime/worker-host';

export const startWorker: WorkerStarter = (target, options) => hostWorker(createActivities, target, options);

// Run as a program, this file is `refinery worker`.
if (require.main === module) {
  void import('./cli').then(({ main }) => main(['worker', ...process.argv.slice(2)], startWorker));
}
