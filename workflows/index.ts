export { buildRefinedLayer } from './build';
export { buildModels } from './build-models';
export { rollBackRelease } from './rollback';
export { previewRun } from './preview';
