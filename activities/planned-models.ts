import { RefineryError } from '../common/errors';
import { modelFingerprint } from '../config/definition-fingerprint';
import type { Project } from '../config/project';
import type { ModelDefinition } from '../modeling/definitions';
import { completeModel } from '../tables/completion/complete-model';
import type { Run } from '../workflows/activity-contract';

const REMEMBERED_MODELS = 50;

/** This worker cannot do the step, but one that has the run's version of the model could. */
export class OtherVersionError extends RefineryError {}

/** Models by fingerprint, so that one which is edited during a run stays as it was planned. */
export class PlannedModels {
  private readonly models = new Map<string, ModelDefinition>();

  constructor(private readonly loadProject: () => Promise<Project>) {}

  remember(model: ModelDefinition): void {
    if (this.models.size >= REMEMBERED_MODELS) this.models.clear();
    this.models.set(modelFingerprint(model), model);
  }

  async of({ model: name, definition }: Run): Promise<ModelDefinition> {
    if (!this.models.has(definition)) this.remember(await completeModel((await this.loadProject()).model(name)));
    const model = this.models.get(definition);
    if (model) return model;
    throw new OtherVersionError(
      'model',
      `This worker has another version of model ${name} than the run started with. Give all workers the same one, and run again.`,
    );
  }
}
