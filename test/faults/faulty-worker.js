// `refinery worker`, with one fault from the FAULT variable put around a real activity or a call to the store.
const { appendFileSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Context } = require('@temporalio/activity');
const { createActivities } = require('../../dist/activities');
const { main } = require('../../dist/cli');
const { FolderStore } = require('../../dist/lake/stores/folder-store');
const { hostWorker } = require('../../dist/runtime/worker-host');
const { CHECKPOINT } = require('../../dist/tables/incremental/build-slices');

let fault = JSON.parse(process.env.FAULT || 'null');
const log = (line) => appendFileSync(process.env.CALL_LOG, `${line}\n`);

function strike({ serverPid, signal }) {
  log('fault');
  if (serverPid) process.kill(serverPid, 'SIGKILL');
  if (signal) process.kill(process.pid, signal);
}

/** Strikes once the store has answered so many calls of a method that name a path. */
function strikeAfter({ method, path, times = 1 }, due) {
  const real = FolderStore.prototype[method];
  FolderStore.prototype[method] = async function (...args) {
    const result = await real.apply(this, args);
    if (new RegExp(path).test(JSON.stringify(args[0])) && --times === 0) strike(due);
    return result;
  };
}

async function around(step, real) {
  log(`start ${step}`);
  const due = fault?.step === step ? fault : undefined;
  if (due) fault = undefined;
  if (due?.moment === 'before') strike(due);
  if (due?.moment === 'during') setTimeout(strike, due.delayMs, due);
  try {
    const result = await real();
    if (due?.moment === 'after') strike(due);
    if (due?.moment === 'stall')
      for (log('fault'); ; Context.current().heartbeat()) await Promise.race([sleep(200), Context.current().cancelled]);
    return result;
  } finally {
    log(`end ${step}`);
  }
}

function withFault(dependencies) {
  const { activities, close } = createActivities(dependencies);
  const wrapped = Object.entries(activities).map(([name, real]) => [
    name,
    (...args) => around(name === 'buildTable' ? args[1] : name, () => real(...args)),
  ]);
  return { activities: Object.fromEntries(wrapped), close };
}

if (fault?.checkpointRows) CHECKPOINT.rows = fault.checkpointRows;
if (fault?.afterCall) strikeAfter(fault.afterCall, fault);

void main(['worker'], (target, options) => hostWorker(withFault, target, options));
