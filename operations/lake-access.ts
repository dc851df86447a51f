import { setMaxListeners } from 'node:events';
import path from 'node:path';
import { RefineryError } from '../common/errors';
import { fingerprint } from '../common/fingerprint';
import { didYouMean } from '../common/names';
import type { Project } from '../config/project';
import { completeSettings } from '../config/run-settings';
import type { SettingsLayer } from '../config/settings';
import { stateFolder } from '../config/worker-settings';
import { type Manifest, publishedRecords, type TableRecord, type ViewRecord } from '../lake/releases/manifest';
import type { ModelDefinition } from '../modeling/definitions';
import { Host, type Ports } from '../runtime/ports/ports';
import type { RunSettings } from '../workflows/contract';

export interface Selection {
  readonly project: Project;
  readonly model: ModelDefinition;
  /** Flags over environment over config file, without the defaults. */
  readonly layer: SettingsLayer;
  readonly signal?: AbortSignal | undefined;
  /** Opens the lake as its last preview left it, and so that nothing can change the lake itself. */
  readonly isPreview?: boolean | undefined;
  /** The models whose previews this preview reads. */
  readonly upstream?: readonly PreviewedModel[] | undefined;
}

export interface PreviewedModel extends Pick<Selection, 'model' | 'layer'> {
  /** The tables that have the same rows and columns in its preview as in its release. */
  readonly sameTables: readonly string[];
}

export function previewFolder({ model, layer }: Pick<Selection, 'model' | 'layer'>): string {
  return path.join(stateFolder(), 'previews', `${model.name}-${fingerprint(layer.refined).slice(0, 12)}`);
}

export interface LakeAccess extends Ports {
  readonly model: ModelDefinition;
  readonly settings: RunSettings;
  /** Aborts once the work is to stop. */
  readonly signal: AbortSignal;
}

/** Opens the lake in this process, for work that needs no workflow. Without the id of a `run`, the engine is DuckDB. */
export async function openLake<Result>(
  { project, model, layer, isPreview, upstream = [], signal = new AbortController().signal }: Selection,
  work: (lake: LakeAccess) => Promise<Result>,
  run?: string,
): Promise<Result> {
  const settings = completeSettings(model.name, layer);
  const host = new Host(project.worker);
  const ports = await host.openPorts(
    model.name,
    settings,
    run,
    isPreview ? [...upstream, { model, layer }].map(previewFolder) : [],
  );
  setMaxListeners(0, signal);
  try {
    return await work({ ...ports, model, settings, signal });
  } finally {
    await ports.close(true).finally(() => host.close());
  }
}

/** The published tables and views of some releases, or only the one that `--table` names. */
export function chooseTables(
  manifests: readonly Manifest[],
  wanted: string | undefined,
): [string, TableRecord | ViewRecord][] {
  const all = manifests.flatMap((manifest) => [...publishedRecords(manifest), ...Object.entries(manifest.views ?? {})]);
  const chosen = all.filter(([name]) => wanted === undefined || name === wanted);
  if (chosen.length > 0) return chosen;
  const names = [...new Set(all.map(([name]) => name))];
  throw new RefineryError(
    'configuration',
    `There is no table "${wanted}".${didYouMean(wanted ?? '', names)} Tables: ${names.join(', ')}.`,
  );
}
