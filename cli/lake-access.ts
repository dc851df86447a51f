import { setMaxListeners } from 'node:events';
import { loadProject, type Project } from '../config/project';
import { type SettingsLayer } from '../config/settings';
import { completeSettings } from '../config/run-settings';
import { type Manifest, publishedRecords, type TableRecord } from '../lake/manifest';
import type { ModelDefinition } from '../modeling/definitions';
import { RefineryError } from '../modeling/errors';
import { didYouMean } from '../modeling/names';
import { Host, type Ports } from '../runtime/ports';
import type { RunSettings } from '../workflows/contract';
import { flagLayer } from './options';
import { interrupted } from './terminal';

export interface Selection {
  readonly project: Project;
  readonly model: ModelDefinition;
  /** Flags over environment over config file, without the defaults. */
  readonly layer: SettingsLayer;
}

export async function selectModel(name: string, options: object): Promise<Selection> {
  const flags = flagLayer(options);
  const project = await loadProject();
  return { project, model: project.model(name), layer: project.settings(name, flags) };
}

export interface LakeAccess extends Ports {
  readonly model: ModelDefinition;
  readonly settings: RunSettings;
  /** Aborts on Ctrl-C. */
  readonly signal: AbortSignal;
}

/** Opens the lake in this process, with DuckDB as the engine, for commands that need no workflow. */
export async function withLake<Result>(
  { project, model, layer }: Selection,
  work: (lake: LakeAccess) => Promise<Result>,
): Promise<Result> {
  const settings = completeSettings(model.name, layer);
  const host = new Host(project.worker);
  const ports = await host.openPorts(model.name, settings);
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  void interrupted().then(() => stop.abort(new RefineryError('input', 'Interrupted.')));
  try {
    return await work({ ...ports, model, settings, signal: stop.signal });
  } finally {
    await ports.close(true).finally(() => host.close());
  }
}

/** The published tables of some releases, or only the one that `--table` names. */
export function chooseTables(manifests: readonly Manifest[], wanted: string | undefined): [string, TableRecord][] {
  const all = manifests.flatMap(publishedRecords);
  const chosen = all.filter(([name]) => wanted === undefined || name === wanted);
  if (chosen.length > 0) return chosen;
  const names = [...new Set(all.map(([name]) => name))];
  throw new RefineryError(
    'configuration',
    `There is no table "${wanted}".${didYouMean(wanted ?? '', names)} Tables: ${names.join(', ')}.`,
  );
}
