import { tableRelations } from '../engines/relations';
import { requireDocument } from '../lake/documents';
import { type Manifest, shapeOf, type TableRecord } from '../lake/manifest';
import type { RunState } from '../lake/run-documents';
import type { ModelDefinition } from '../modeling/definitions';
import type { Step } from '../modeling/job';
import type { Inputs } from '../modeling/plan';
import { sourceSteps } from '../trusted/read-source';
import type { Build } from '../workflows/activity-contract';
import type { StepContext } from './context';

/** A release in the making: the tables built so far, over those that it takes from the last release. */
export interface DraftRelease {
  readonly model: ModelDefinition;
  readonly state: RunState;
  readonly last: Manifest | undefined;
  readonly tables: Readonly<Record<string, TableRecord>>;
  /** Steps that offer these sources and tables to SQL. */
  relations(inputs: Inputs): Promise<Step[]>;
}

export async function openDraft(context: StepContext, build: Build): Promise<DraftRelease> {
  const { releases, engine } = context;
  const model = await context.model();
  const state = await requireDocument<RunState>(releases.store, releases.locate(build.state));
  const last = await releases.manifestIfAny(state.base.release);

  const tables: Record<string, TableRecord> = {};
  for (const table of model.tables) {
    const version = build.built[table.name] ?? last?.tables[table.name];
    const fingerprints = state.tables[table.name];
    if (!version || !fingerprints) continue;
    const { path, rows, files, bytes } = version;
    tables[table.name] = { ...shapeOf(table), path, rows, files, bytes, ...fingerprints };
  }

  async function relations(inputs: Inputs): Promise<Step[]> {
    const sources = model.sources.flatMap((source) => {
      const record = state.sources[source.name];
      return record && inputs.sources.includes(source.name)
        ? [sourceSteps(releases, source, record, engine.dialect)]
        : [];
    });
    const stored = Object.entries(tables)
      .filter(([name]) => inputs.tables.includes(name))
      .map(([name, table]) => ({ ...table, name, location: releases.locate(table.path) }));
    return (await Promise.all([...sources, tableRelations(releases.store, stored, engine.dialect)])).flat();
  }
  return { model, state, last, tables, relations };
}
