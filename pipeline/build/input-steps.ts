import { tableRelations, type StoredTable } from '../../engines/relations';
import type { Engine } from '../../engines/engine';
import type { Releases } from '../../lake/releases/releases';
import type { SourceRecord } from '../../lake/releases/source-record';
import type { ModelDefinition } from '../../modeling/definitions';
import type { Step } from '../../modeling/job';
import { type Inputs, mergeInputs } from '../../modeling/plan';
import { sourceSteps } from '../../trusted/rows/source-rows';

/** Everything that a model's SQL may read. */
export interface AvailableInputs {
  readonly model: ModelDefinition;
  /** The lake that holds what was derived from the sources. */
  readonly releases: Releases;
  readonly sources: Readonly<Record<string, SourceRecord>>;
  readonly locateTable: (name: string) => StoredTable | undefined;
}

/** Steps that offer these sources and tables to SQL, except for the relations that the caller offers itself. */
export async function inputSteps(
  { model, releases, sources, locateTable }: AvailableInputs,
  engine: Engine,
  inputs: Inputs,
  except: readonly string[] = [],
): Promise<Step[]> {
  const { versions } = mergeInputs([inputs]);
  const ofSources = model.sources.flatMap((source) => {
    const record = sources[source.name];
    const isRead = record !== undefined && inputs.sources.includes(source.name);
    return isRead ? [sourceSteps({ releases, engine }, source, record, versions, except)] : [];
  });
  const tables = inputs.tables.filter((name) => !except.includes(name)).flatMap((name) => locateTable(name) ?? []);
  return (await Promise.all([...ofSources, tableRelations(releases.store, tables, engine.dialect)])).flat();
}
