import { RefineryError } from '../common/errors';
import type { Engine } from '../engines/engine';
import { locateTable } from '../lake/catalogs/catalog';
import { requireDocument, unlessLost } from '../lake/releases/documents';
import { layout } from '../lake/releases/layout';
import { type Manifest, shapeOf, storageOf, type TableRecord } from '../lake/releases/manifest';
import type { Releases } from '../lake/releases/releases';
import type { BuiltRecord, RunState } from '../lake/releases/run-state';
import type { SourceRecord } from '../lake/releases/source-record';
import { lastSegment } from '../lake/stores/locations';
import type { ModelDefinition } from '../modeling/definitions';
import type { Step } from '../modeling/job';
import type { Inputs } from '../modeling/plan';
import { sourceOfInput, versionsOfInput } from '../tables/empty-inputs';
import { type InputFiles, type InputFilesOf, tableInputFiles } from '../tables/input-files';
import { sourceInputFiles, versionsInputFiles } from '../trusted/rows/source-rows';
import type { Build } from '../workflows/activity-contract';
import { type AvailableInputs, inputSteps } from './build/input-steps';
import type { StepContext } from './context';
import { type PreviousRelease, previousSteps } from './previous-tables';

/** A release in the making: the tables built so far, over those that it takes from the last release. */
export interface DraftRelease {
  readonly model: ModelDefinition;
  readonly state: RunState;
  readonly last: Manifest | undefined;
  readonly previous: PreviousRelease;
  readonly tables: Readonly<Record<string, TableRecord>>;
  readonly built: Readonly<Record<string, BuiltRecord>>;
  /** Steps that offer these sources and tables to SQL, except for the relations that the caller offers itself. */
  relations(inputs: Inputs, except?: readonly string[], engine?: Engine): Promise<Step[]>;
  readonly inputFilesOf: InputFilesOf;
}

/** Reads what an earlier step of this run wrote. Without it the run starts over, as after a lost race. */
async function recall<Content extends object>(releases: Releases, path: string): Promise<Content> {
  const location = releases.locate(path);
  const content = await unlessLost(requireDocument<Content>(releases.store, location));
  if (content) return content;
  throw new RefineryError('conflict', `${location} was lost. Run again.`);
}

function draftTables(
  model: ModelDefinition,
  state: RunState,
  last: Manifest | undefined,
  built: DraftRelease['built'],
): Record<string, TableRecord> {
  const tables: Record<string, TableRecord> = {};
  for (const table of model.tables) {
    const storage = built[table.name]?.storage ?? last?.tables[table.name];
    const plan = state.tables[table.name];
    if (!storage || !plan) continue;
    const { definition, declaration, fingerprint, volatility } = plan;
    tables[table.name] = { ...shapeOf(table), ...storageOf(storage), definition, declaration, fingerprint, volatility };
  }
  return tables;
}

export async function openDraft(context: StepContext, build: Build): Promise<DraftRelease> {
  const { releases, engine } = context;
  const model = await context.model();
  const state = await recall<RunState>(releases, build.state);
  const last = await releases.baseline(state.base);
  const built: Record<string, BuiltRecord> = {};
  for (const [name, { path }] of Object.entries(build.built))
    built[name] = await recall<BuiltRecord>(releases, layout.attempt('built', lastSegment(path)));
  const tables = draftTables(model, state, last, built);

  const available: AvailableInputs = {
    model,
    releases,
    sources: state.sources,
    locateTable: (name) => tables[name] && locateTable(releases, name, tables[name]),
  };

  const previous: PreviousRelease = { releases, model, current: state.base.release, last };

  function openInputFiles(relation: string): Promise<InputFiles> {
    const source = sourceOfInput(model, relation);
    if (!source) return tableInputFiles(releases, tables[relation] as TableRecord, engine.dialect);
    const record = state.sources[source.name] as SourceRecord;
    const versions = versionsOfInput(model, relation);
    return versions ? versionsInputFiles(context, source, record, versions) : sourceInputFiles(context, source, record);
  }
  const opened = new Map<string, Promise<InputFiles>>();

  return {
    model,
    state,
    last,
    previous,
    tables,
    built,
    relations: async (inputs, except, on = engine) => [
      ...(await inputSteps(available, on, inputs, except)),
      ...(await previousSteps(previous, inputs.previous, on.dialect)),
    ],
    inputFilesOf(relation) {
      const files = opened.get(relation) ?? openInputFiles(relation);
      opened.set(relation, files);
      return files;
    },
  };
}
