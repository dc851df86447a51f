export { buildRefinedLayer } from './build';
export { buildModels } from './build-models';
export { forgetPeople } from './forget';
export { rollBackRelease } from './rollback';
export { previewRun } from './preview';
