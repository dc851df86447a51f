import { RefineryError } from '../common/errors';
import type { Engine } from '../engines/engine';
import { tableRelations } from '../engines/relations';
import { folderOf } from '../lake/parquet/stored-folder';
import { requireDocument, unlessLost } from '../lake/releases/documents';
import { layout } from '../lake/releases/layout';
import { type Manifest, shapeOf, type SourceRecord, type TableRecord } from '../lake/releases/manifest';
import type { BuiltRecord, RunState } from '../lake/releases/run-documents';
import { lastSegment } from '../lake/stores/locations';
import type { ModelDefinition } from '../modeling/definitions';
import type { Step } from '../modeling/job';
import { type Inputs, mergeInputs } from '../modeling/plan';
import { sourceOfInput, versionsOfInput } from '../tables/empty-inputs';
import { type Pieces, type PiecesOf, tablePieces } from '../tables/pieces';
import { sourcePieces, sourceSteps, versionPieces } from '../trusted/rows/source-rows';
import type { Build } from '../workflows/activity-contract';
import type { StepContext } from './context';

/** A release in the making: the tables built so far, over those that it takes from the last release. */
export interface DraftRelease {
  readonly model: ModelDefinition;
  readonly state: RunState;
  readonly last: Manifest | undefined;
  readonly tables: Readonly<Record<string, TableRecord>>;
  readonly built: Readonly<Record<string, BuiltRecord>>;
  /** Steps that offer these sources and tables to SQL, except for relations that the caller offers itself. */
  relations(inputs: Inputs, except?: readonly string[], engine?: Engine): Promise<Step[]>;
  readonly piecesOf: PiecesOf;
}

export async function openDraft(context: StepContext, build: Build): Promise<DraftRelease> {
  const { releases } = context;
  const model = await context.model();
  const recall = async <Content>(path: string, isComplete: (content: Content) => unknown): Promise<Content> => {
    const content = await unlessLost(requireDocument<Content>(releases.store, releases.locate(path)));
    if (content && isComplete(content)) return content;
    // As after a lost race, the run starts over.
    throw new RefineryError(
      'conflict',
      `${releases.locate(path)} was lost, or written by an earlier Refinery. Run again.`,
    );
  };
  const state = await recall<RunState>(build.state, ({ ledgers }) => ledgers);
  const last = await releases.baseline(state.base);
  const built: Record<string, BuiltRecord> = {};
  for (const [name, { path }] of Object.entries(build.built))
    built[name] = await recall<BuiltRecord>(layout.attempt('built', lastSegment(path)), ({ table }) => table);

  const tables: Record<string, TableRecord> = {};
  for (const table of model.tables) {
    const earlier = last?.tables[table.name];
    const { table: version, slicesPath, iceberg } = built[table.name] ?? { ...earlier, table: earlier };
    const planned = state.tables[table.name];
    if (!version || !planned) continue;
    const { definition, fingerprint, volatility } = planned;
    tables[table.name] = {
      ...shapeOf(table),
      ...folderOf(version),
      slicesPath,
      iceberg,
      definition,
      fingerprint,
      volatility,
    };
  }

  async function relations(inputs: Inputs, except: readonly string[] = [], engine = context.engine): Promise<Step[]> {
    const sources = model.sources.flatMap((source) => {
      const record = state.sources[source.name];
      return record && inputs.sources.includes(source.name)
        ? [sourceSteps({ releases, engine }, source, record, mergeInputs([inputs]).versions, except)]
        : [];
    });
    const stored = Object.entries(tables)
      .filter(([name]) => inputs.tables.includes(name) && !except.includes(name))
      .map(([name, table]) => ({ ...table, name, location: releases.locate(table.path) }));
    return (await Promise.all([...sources, tableRelations(releases.store, stored, engine.dialect)])).flat();
  }

  const opened = new Map<string, Promise<Pieces>>();
  function openPieces(relation: string): Promise<Pieces> {
    const [source, versions] = [sourceOfInput(model, relation), versionsOfInput(model, relation)];
    if (!source) return tablePieces(releases, tables[relation] as TableRecord, context.engine.dialect);
    const record = state.sources[source.name] as SourceRecord;
    return versions ? versionPieces(context, source, record, versions) : sourcePieces(context, source, record);
  }
  const piecesOf: PiecesOf = (relation) =>
    (opened.has(relation) ? opened : opened.set(relation, openPieces(relation))).get(relation) as Promise<Pieces>;
  return { model, state, last, tables, built, relations, piecesOf };
}
