import { isDeepStrictEqual } from 'node:util';
import { modelFingerprint } from '../../config/definition-fingerprint';
import { environmentLayer, mergeLayers } from '../../config/layers';
import { completeSettings } from '../../config/run-settings';
import { flagOf, ONE_OFF_SETTINGS, SETTING_NAMES, type SettingsLayer, variableOf } from '../../config/settings';
import type { Selection } from '../../operations/lake-access';
import { ACCEPT_WORKER_FLAG, type RunRequest } from '../../workflows/contract';
import { printable, say, shellQuote } from '../output/terminal';
import { noWorkerOn } from './missing-worker';
import type { Session } from './temporal-access';
import { previewRun } from './worker-verdict';

/** The settings of the flags and the environment that are to hold every night. */
export function nightlySettings(flags: SettingsLayer): SettingsLayer {
  const environment = { ...environmentLayer() };
  for (const name of ONE_OFF_SETTINGS) {
    if (flags[name]) say(`${flagOf(name)} will apply to every run of this schedule.`);
    if (!environment[name] || flags[name]) continue;
    delete environment[name];
    say(`${variableOf(name)} is set, and is left out of the schedule. Pass ${flagOf(name)} to have it every night.`);
  }
  return mergeLayers(environment, flags);
}

/** What a schedule stores. The worker's config file supplies the rest each night, so a change to it needs no new schedule. */
export function nightlyRequest({ model, layer }: Selection, nightly: SettingsLayer): RunRequest {
  const { trusted, refined, sources } = completeSettings(model.name, layer);
  return { model: model.name, ...mergeLayers({ trusted, refined, sources }, nightly) };
}

/** Settings as the flags that would give them. */
export function asFlags(settings: SettingsLayer): string {
  const flags = SETTING_NAMES.flatMap((name) => {
    const value = settings[name];
    if (value === undefined) return [];
    if (typeof value === 'boolean') return value ? [flagOf(name)] : [`${variableOf(name)}=0`];
    const texts = typeof value === 'object' ? Object.entries(value).map((pair) => pair.join('=')) : [String(value)];
    return texts.map((text) => `${flagOf(name)} ${shellQuote(text)}`);
  });
  return printable(flags.join(' '));
}

/** A schedule runs whatever is deployed, so the time to notice another project's worker is when it is set. */
export async function checkWorker(session: Session, { model, layer }: Selection, request: RunRequest): Promise<void> {
  const run = await previewRun(session, { ...request, definition: modelFingerprint(model) });
  if (typeof run === 'string') {
    if (run === 'no worker') say(noWorkerOn(session, session.target.taskQueue));
    return say(
      `No worker has confirmed that its ${model.name} is this project's. The schedule will run whichever is deployed. ${ACCEPT_WORKER_FLAG} skips this check.`,
    );
  }
  const ours = completeSettings(model.name, layer);
  const differing = SETTING_NAMES.filter((name) => !isDeepStrictEqual(run.settings[name], ours[name]));
  const theirs = asFlags(Object.fromEntries(differing.map((name) => [name, run.settings[name]])));
  if (theirs) say(`The worker's configuration differs from this project's, and gives each run: ${theirs}`);
}
