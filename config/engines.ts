import { storeKindOf } from '../lake/stores/store-kinds';
import type { Dialect } from '../modeling/dialects/dialect';
import { duckdbDialect } from '../modeling/dialects/duckdb';
import { sparkDialect } from '../modeling/dialects/spark';
import type { RunSettings } from '../workflows/contract';

/** A value of the setting `engine`. */
export type EngineName = RunSettings['engine'];

/** What is known of an engine without starting it. `runtime/ports/open-engine.ts` starts it. */
export interface EngineTraits {
  readonly dialect: Dialect;
  /** It runs inside the worker's process, and so can reach the worker's scratch space. */
  readonly buildsInWorker: boolean;
  /** It can compare map values, which a source with a key needs to find duplicates. */
  readonly comparesMaps: boolean;
  /** It can read sources that are folders of this machine. */
  readonly readsLocalFiles: boolean;
  /** What the engine needs and these settings lack, a sentence each. */
  settingsProblems(settings: RunSettings): string[];
}

function glueProblems({ glueRole, refined }: RunSettings): string[] {
  const isComplete = glueRole !== undefined && storeKindOf(refined).isReadByAthena;
  return isComplete ? [] : ['--engine glue needs --glue-role and an s3:// Refined location.'];
}

export const ENGINES: Readonly<Record<EngineName, EngineTraits>> = {
  duckdb: {
    dialect: duckdbDialect,
    buildsInWorker: true,
    comparesMaps: true,
    readsLocalFiles: true,
    settingsProblems: () => [],
  },
  spark: {
    dialect: sparkDialect,
    buildsInWorker: false,
    comparesMaps: false,
    readsLocalFiles: true,
    settingsProblems: () => [],
  },
  glue: {
    dialect: sparkDialect,
    buildsInWorker: false,
    comparesMaps: false,
    readsLocalFiles: false,
    settingsProblems: glueProblems,
  },
};
