// What `run --preview` does, for one model or for several.
import { RefineryError } from '../../common/errors';
import { upstreamModelsOf } from '../../config/model-order';
import { loadProject, type Project } from '../../config/project';
import { assertBuildable, completeSettings } from '../../config/run-settings';
import type { SettingsLayer } from '../../config/settings';
import type { PreviewedModel, Selection } from '../../operations/lake-access';
import type { Preview } from '../../pipeline/preview-release';
import { completeModel } from '../../tables/completion/complete-model';
import { flagLayer } from '../options';
import { type ReviewOptions, showPreviews, type SkippedModel } from '../output/previews';
import { printable, say } from '../output/terminal';
import { interruptible, selectModel, selectModelNames } from '../selection';
import { runPreview } from './preview';

export interface PreviewFlags extends ReviewOptions {
  readonly only?: string;
  readonly pinned?: boolean;
}

function previewAloud(selection: Selection, flags: PreviewFlags, prefix = ''): Promise<Preview> {
  const { model, layer } = selection;
  assertBuildable(model, completeSettings(model.name, layer));
  const { engine = 'duckdb' } = layer;
  if (engine !== 'duckdb') say(`${prefix}A preview builds with DuckDB on this machine, and not on ${engine}.`);
  const onStep = (name: string, detail: string | undefined): void =>
    say(printable(`done  ${prefix}${name}${detail ? `: ${detail}` : ''}`));
  return runPreview(selection, flags.only, onStep, flags);
}

/** Previews models in the order given. Each reads the previews of those before it, and a failure stops only its readers. */
export async function previewInTurn(
  project: Project,
  names: readonly string[],
  settings: SettingsLayer,
  preview: (selection: Selection) => Promise<Preview>,
): Promise<Record<string, Preview | SkippedModel>> {
  const results = new Map<string, Preview | SkippedModel>();
  const previewed = new Map<string, PreviewedModel>();
  for (const name of names) {
    const reads = upstreamModelsOf(project.model(name)).filter((other) => names.includes(other));
    const missing = reads.filter((other) => !previewed.has(other));
    if (missing.length > 0) {
      results.set(name, { status: 'skipped', reason: `It reads ${missing.join(' and ')}, which did not succeed.` });
      continue;
    }
    try {
      const model = await completeModel(project.model(name));
      const upstream = reads.flatMap((other) => previewed.get(other) ?? []);
      const selection = { project, model, layer: project.settings(name, settings), upstream };
      const result = await preview(selection);
      results.set(name, result);
      const same = Object.entries(result.tables).filter(([, { differs, schema }]) => !differs && schema.length === 0);
      if (result.status === 'previewed')
        previewed.set(name, { ...selection, sameTables: same.map(([table]) => table) });
    } catch (error) {
      if (!(error instanceof RefineryError)) throw error;
      results.set(name, { status: 'failed', reason: error.message });
    }
  }
  return Object.fromEntries(results);
}

export async function previewOne(name: string, flags: PreviewFlags): Promise<void> {
  const preview = await previewAloud(interruptible(await selectModel(name, flags)), flags);
  showPreviews({ [name]: preview }, flags, true);
}

/** With no `names`, the project's own models. */
export async function previewSeveral(names: readonly string[], flags: PreviewFlags): Promise<void> {
  if (flags.only !== undefined)
    throw new RefineryError('configuration', '--only is about one model. Pass it with that model alone.');
  const project = await loadProject();
  const ordered = selectModelNames(project, names, flags);
  let signal: AbortSignal | undefined;
  const previews = await previewInTurn(project, ordered, flagLayer(flags), (selection) => {
    signal ??= interruptible(selection).signal;
    signal?.throwIfAborted();
    return previewAloud({ ...selection, signal }, flags, `${selection.model.name}: `);
  });
  signal?.throwIfAborted();
  showPreviews(previews, flags, false);
}
