import { builtInModels } from '../../models';

/** `ALL=1` adds the slowest cases of a suite, which would take CI past its hour. */
export const isLongForm = Boolean(process.env.ALL);
export const longTest = isLongForm ? test : test.skip;
/** For a slow test that learns little from each further model. */
export const someBuiltInModels = isLongForm ? builtInModels : builtInModels.slice(0, 2);
