import type { ModelDefinition } from '../modeling';
import { horror } from './horror';

export const builtInModels: readonly ModelDefinition[] = [horror];
