export { buildRefinedLayer } from './build';
export { rollBackRelease } from './rollback';
export { previewRun } from './preview';
