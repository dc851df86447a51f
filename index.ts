export { type ErrorKind, RefineryError } from './common/errors';
export { defineConfig, type ModelEntry, type RefineryConfig, type WorkerSettings } from './config/define-config';
export { runModel, runModels, type RunOptions } from './operations/run-model';
export { type Row, type TestInputs, testTable } from './operations/test-table';
export * from './modeling';
export { builtInModels } from './models';
export {
  BUILD_WORKFLOW,
  DEFAULT_TASK_QUEUE,
  FORGET_WORKFLOW,
  MODELS_WORKFLOW,
  PROGRESS_QUERY,
  ROLLBACK_WORKFLOW,
} from './workflows/contract';
export type { ModelResult, ModelsRequest, ModelsResult, SkippedModel } from './workflows/contract';
export type { RollbackRequest, RunNotice, RunRequest, RunResult, RunSettings, StepReport } from './workflows/contract';
export type { ForgetRequest, ForgetResult, ForgottenModel, HashedPeople } from './workflows/contract';
