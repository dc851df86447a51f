// `refinery worker`, with one fault from the FAULT variable put around a real activity.
const { appendFileSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Context } = require('@temporalio/activity');
const { createActivities } = require('../../dist/activities');
const { main } = require('../../dist/cli');
const { hostWorker } = require('../../dist/runtime/worker-host');

let fault = JSON.parse(process.env.FAULT || 'null');
const log = (line) => appendFileSync(process.env.CALL_LOG, `${line}\n`);

function strike({ serverPid, signal }) {
  log('fault');
  if (serverPid) process.kill(serverPid, 'SIGKILL');
  if (signal) process.kill(process.pid, signal);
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

void main(['worker'], (target, options) => hostWorker(withFault, target, options));
