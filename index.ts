export { defineConfig, type ModelEntry, type RefineryConfig, type WorkerSettings } from './config/define-config';
export { type Row, type TestInputs, testTable } from './operations/test-table';
export * from './modeling';
export { builtInModels } from './models';
export { BUILD_WORKFLOW, DEFAULT_TASK_QUEUE, PROGRESS_QUERY, ROLLBACK_WORKFLOW } from './workflows/contract';
export type { RollbackRequest, RunNotice, RunRequest, RunResult, RunSettings, StepReport } from './workflows/contract';
