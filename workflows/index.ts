export { buildRefinedLayer } from './build';
export { rollBackRelease } from './rollback';
