import { existsSync } from 'node:fs';
import path from 'node:path';
import { messageOf, RefineryError } from '../common/errors';
import { didYouMean } from '../common/names';
import type { ModelInput } from '../modeling/inputs';
import { builtInModels } from '../models';
import type { ModelEntry, RefineryConfig } from './define-config';
import { environmentLayer, mergeLayers, parseLayer } from './layers';
import { withMarkedPublishers } from './marked-publishers';
import { COMPUTE_SETTINGS, type SettingsLayer } from './settings';
import { type ResolvedWorkerSettings, resolveWorkerSettings, WORKER_SETTING_NAMES } from './worker-settings';

export const CONFIG_FILE = 'refinery.config.ts';

/** The models that can be run here, and their configured settings. */
export class Project {
  readonly worker: ResolvedWorkerSettings;
  /** The models that the config file lists. */
  readonly listed: string[] = [];
  private readonly definitions = new Map<string, ModelInput>(builtInModels.map((model) => [model.name, model]));
  /** Kept, since `completeModel` remembers a model by its object. */
  private readonly linked = new Map<string, ModelInput>();
  private readonly layers = new Map<string, SettingsLayer>();
  private readonly shared: SettingsLayer;
  private readonly hasConfig: boolean;

  constructor(given?: RefineryConfig, file: string = path.resolve(CONFIG_FILE)) {
    const config = given ?? {};
    this.hasConfig = given !== undefined;
    const { models = [], ...settings } = config;
    const runSettings = Object.entries(settings).filter(
      ([name]) => !WORKER_SETTING_NAMES.some((other) => other === name),
    );
    this.worker = resolveWorkerSettings(config);
    this.shared = parseLayer(Object.fromEntries(runSettings), file, path.dirname(file));
    if (!Array.isArray(models)) throw new RefineryError('configuration', `"models" in ${file} must be a list.`);
    for (const entry of models as unknown[]) this.add(entry, file);
  }

  get models(): ModelInput[] {
    return [...this.definitions.values()];
  }

  /** The names that `--all` stands for. Throws if there are none. */
  ownModels(): string[] {
    if (!this.hasConfig) return this.models.map(({ name }) => name);
    if (this.listed.length > 0) return this.listed;
    throw new RefineryError('configuration', `The project has no models. List them under "models" in ${CONFIG_FILE}.`);
  }

  /** A model as its author wrote it, for `completeModel`. It takes on the marks of the models that it reads. */
  model(name: string): ModelInput {
    const model =
      this.linked.get(name) ?? withMarkedPublishers(this.definition(name), (other) => this.definitions.get(other));
    this.linked.set(name, model);
    return model;
  }

  private definition(name: string): ModelInput {
    const model = this.definitions.get(name);
    if (!model) {
      const names = [...this.definitions.keys()];
      throw new RefineryError(
        'configuration',
        `There is no model "${name}".${didYouMean(name, names)} Models: ${names.join(', ')}.`,
      );
    }
    return model;
  }

  /** `overrides` beat the environment, which beats the config file. */
  settings(model: string, overrides: SettingsLayer = {}): SettingsLayer {
    return mergeLayers(this.shared, this.layers.get(model) ?? {}, environmentLayer(), overrides);
  }

  /** For a caller that may be another project: our sources, catalog and guards must not reach its lake. */
  isolatedSettings(model: string, caller: SettingsLayer): SettingsLayer {
    const own = this.settings(model);
    if (caller.refined === undefined || caller.refined === own.refined) return mergeLayers(own, caller);
    // Settings that name no lake are meant for any.
    if (own.refined === undefined) return mergeLayers({ ...own, sources: {} }, caller);
    const compute = Object.entries(own).filter(([name]) => COMPUTE_SETTINGS.some((other) => other === name));
    return mergeLayers(Object.fromEntries(compute), caller);
  }

  private add(entry: unknown, file: string): void {
    const hasSettings = typeof entry === 'object' && entry !== null && 'model' in entry;
    const { model, ...settings } = (hasSettings ? entry : { model: entry }) as Partial<ModelEntry>;
    const name = typeof model === 'string' ? this.definition(model).name : model?.name;
    if (typeof name !== 'string') {
      throw new RefineryError(
        'configuration',
        `Each of "models" in ${file} must be a model, or { model, trusted, refined }.`,
      );
    }
    if (this.listed.includes(name))
      throw new RefineryError('configuration', `${file} lists the model "${name}" twice.`);
    if (typeof model === 'object') this.definitions.set(name, model);
    this.layers.set(name, parseLayer(settings, `${file}, model ${name}`, path.dirname(file)));
    this.listed.push(name);
  }
}

async function importConfig(file: string): Promise<RefineryConfig> {
  const { createJiti } = await import('jiti');
  // No module cache, so that a long-lived worker sees edited models. The project gets this very copy of the API.
  const jiti = createJiti(file, { moduleCache: false, virtualModules: { refinery: await import('../index') } });
  try {
    const config = await jiti.import<unknown>(file, { default: true });
    if (typeof config !== 'object' || config === null)
      throw new Error('it must have "export default defineConfig({ ... })"');
    return config;
  } catch (error) {
    throw new RefineryError('configuration', `Cannot load ${file}: ${messageOf(error)}`);
  }
}

/** Loads the named config file, or that of the current folder if there is one. */
export async function loadProject(named: string | undefined = process.env['REFINERY_CONFIG']): Promise<Project> {
  const file = path.resolve(named || CONFIG_FILE);
  if (existsSync(file)) return new Project(await importConfig(file), file);
  if (named)
    throw new RefineryError('configuration', `The config file ${file} does not exist. Write one with: refinery init`);
  return new Project();
}

/** Reads `.env`. Variables that are already set stay as they are. */
export function loadDotEnv(): void {
  if (existsSync('.env')) process.loadEnvFile('.env');
}
