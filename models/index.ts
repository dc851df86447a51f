import type { ModelDefinition } from '../modeling';
import { animation } from './animation';
import { crimeWar } from './crime-war';
import { filmCast } from './film-cast';
import { horror } from './horror';
import { warBlocs } from './war-blocs';

/** The definitions of the built-in models. */
export const builtInModels: readonly ModelDefinition[] = [horror, warBlocs, crimeWar, filmCast, animation];
