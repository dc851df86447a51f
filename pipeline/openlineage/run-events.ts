// Tells an OpenLineage receiver of a run's start and end. Whatever goes wrong here is a notice, and never stops the run.
import { messageOf } from '../../common/errors';
import { fingerprint } from '../../common/fingerprint';
import { type Notice, notice } from '../../common/notices';
import { sourceLocations } from '../../config/run-settings';
import { runStartTimeOf } from '../../lake/releases/layout';
import { type Manifest, publishedRecords } from '../../lake/releases/manifest';
import type { RunRecord } from '../../lake/releases/recorded-run';
import type { ModelDefinition } from '../../modeling/definitions';
import { publishedTables } from '../../modeling/plan';
import type { LineagePort } from '../../runtime/ports/lineage-port';
import type { ModelLineage } from '../../tables/lineage/lineage';
import { modelLineage } from '../../tables/lineage/model-lineage';
import type { Ending, Progress } from '../../workflows/activity-contract';
import type { StepContext } from '../context';
import { asWarningsAtMost } from '../notices';
import { type Dataset, datasetOfSource, nameInGlue, nameOfLocation } from './dataset-names';
import { assertionsOf, columnLineageOf, facets, PRODUCER, schemaOf } from './facets';

const EVENT_SCHEMA = 'https://openlineage.io/spec/2-0-2/OpenLineage.json#/$defs/RunEvent';

/** What the run's ending could read from the lake. */
export interface RunFindings {
  readonly record?: RunRecord | undefined;
  readonly current?: Manifest | undefined;
}

/** A UUID of version 7, which every step of the run works out alike. */
function runIdOf({ releases, run }: StepContext): string {
  const time = Date.parse(runStartTimeOf(run.release)).toString(16).padStart(12, '0');
  const digits = time + fingerprint(releases.root, run.release);
  return digits.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-7$3-8$4-$5');
}

function symlinksOf(inGlue: Dataset['inGlue']): object | undefined {
  return inGlue && { identifiers: [{ ...inGlue, type: 'TABLE' }] };
}

/** One event. A part that cannot be had is left out with a notice, and the rest is still sent. */
class RunEvent {
  private readonly notices: Notice[] = [];
  private readonly sources = new Map<string, Dataset>();

  constructor(
    private readonly context: StepContext,
    private readonly port: LineagePort,
    private readonly model: ModelDefinition | undefined,
  ) {}

  async start(): Promise<Notice[]> {
    const eventTime = runStartTimeOf(this.context.run.release);
    return this.send({ eventType: 'START', eventTime, inputs: await this.inputs(), outputs: this.plannedOutputs() });
  }

  async end({ status, error }: Ending, { record, current }: RunFindings): Promise<Notice[]> {
    const eventTime = new Date().toISOString();
    const inputs = await this.inputs(record);
    if (status !== 'failed') {
      // After a rollback, the model's SQL may not be what built the release.
      const isOfModel = status === 'unchanged' || current?.release === this.context.run.release;
      const outputs = current ? await this.publishedOutputs(current, record, isOfModel) : this.plannedOutputs();
      return this.send({ eventType: 'COMPLETE', eventTime, inputs, outputs });
    }
    // The error's own message may quote a value.
    const message = `The run stopped (${error?.kind ?? 'unexpected'}). To see why: refinery report ${this.context.run.model}`;
    const eventType = error?.kind === 'cancelled' ? 'ABORT' : 'FAIL';
    return this.send(
      { eventType, eventTime, inputs, outputs: this.plannedOutputs(record) },
      facets({ errorMessage: { message, programmingLanguage: 'TypeScript' } }),
    );
  }

  private async part<Part>(what: string, work: () => Promise<Part>): Promise<Part | undefined> {
    try {
      return await work();
    } catch (error) {
      this.notices.push(notice('openlineage-failed', `An OpenLineage event lacks ${what}: ${messageOf(error)}`));
      return undefined;
    }
  }

  private async inputs(record?: RunRecord): Promise<object[]> {
    const { model, port } = this;
    if (!model) return [];
    const inputs = model.sources.map(async (source) => {
      const dataset = await this.part(`the source ${source.name}`, () =>
        datasetOfSource(port, source, sourceLocations(model, this.context.run.settings)[source.name] ?? ''),
      );
      if (!dataset) return [];
      this.sources.set(source.name, dataset);
      const read = record?.sources[source.name];
      const columns = Object.entries(source.columns).map(([name, column]) => ({ ...column, name }));
      // Another model sends its table's whole schema, which the few columns that this one reads would replace.
      const schema = source.publishedBy === undefined ? schemaOf(columns) : undefined;
      const inputStatistics = read && { rowCount: read.rows.read, size: read.bytes, fileCount: read.files };
      return {
        ...dataset.id,
        facets: facets({ schema, symlinks: symlinksOf(dataset.inGlue) }),
        inputFacets: facets({ inputStatistics }),
      };
    });
    return (await Promise.all(inputs)).flat();
  }

  private nameOf(table: string): Dataset['id'] {
    return nameOfLocation(this.context.releases.locate(table));
  }

  /** Without schemas and counts, which a catalog would show though readers never got them. */
  private plannedOutputs(record?: RunRecord): object[] {
    return (this.model ? publishedTables(this.model) : []).map(({ name }) => {
      const checks = record?.checks.filter(({ table }) => table === name) ?? [];
      return { ...this.nameOf(name), facets: facets({ dataQualityAssertions: assertionsOf(checks) }) };
    });
  }

  private async glueNames(anyTable: string): Promise<(table: string) => Dataset['inGlue']> {
    const { database, tablePrefix = '' } = this.context.run.settings;
    if (database === undefined) return () => undefined;
    const found = await this.part('the names in Glue', () => this.port.findGlueTable(database, tablePrefix + anyTable));
    return (table) => nameInGlue(found?.catalogArn, database, tablePrefix + table);
  }

  private async lineage(): Promise<ModelLineage | undefined> {
    const { model } = this;
    return model && this.part('the column lineage', () => modelLineage(this.context.duckdb, model));
  }

  private async publishedOutputs(
    current: Manifest,
    record: RunRecord | undefined,
    isOfModel: boolean,
  ): Promise<object[]> {
    const published = [...publishedRecords(current), ...Object.entries(current.views ?? {})];
    const names = published.map(([name]) => name);
    const inGlue = await this.glueNames(names[0] ?? '');
    const lineageOf = columnLineageOf((isOfModel ? await this.lineage() : undefined) ?? {}, ({ from, name }) => {
      if (from === 'source') return this.sources.get(name)?.id;
      return names.includes(name) ? this.nameOf(name) : undefined;
    });
    return published.map(([name, { columns, description }]) => {
      const stored = current.tables[name];
      return {
        ...this.nameOf(name),
        facets: facets({
          schema: schemaOf(columns),
          documentation: description === undefined ? undefined : { description },
          version: { datasetVersion: current.release },
          symlinks: symlinksOf(inGlue(name)),
          columnLineage: lineageOf(name),
          dataQualityAssertions: assertionsOf((record ?? current).checks.filter(({ table }) => table === name)),
        }),
        outputFacets: facets({
          outputStatistics: stored && { rowCount: stored.rows, size: stored.bytes, fileCount: stored.files },
        }),
      };
    });
  }

  private async send(content: object, runFacets: object = {}): Promise<Notice[]> {
    const { context, port } = this;
    const jobType = { processingType: 'BATCH', integration: 'REFINERY', jobType: 'MODEL' };
    const event = {
      ...content,
      producer: PRODUCER,
      schemaURL: EVENT_SCHEMA,
      run: { runId: runIdOf(context), facets: runFacets },
      job: { namespace: port.jobNamespace, name: context.run.model, facets: facets({ jobType }) },
    };
    await port.send(event, context.signal);
    return this.notices;
  }
}

async function tell(context: StepContext, send: (event: RunEvent) => Promise<Notice[]>): Promise<Notice[]> {
  if (!context.lineage) return [];
  const model = await context.model().catch(() => undefined);
  const notices = await send(new RunEvent(context, context.lineage, model)).catch((error: unknown) => {
    const advice = 'Check OPENLINEAGE_URL and OPENLINEAGE_API_KEY.';
    return [notice('openlineage-failed', `An OpenLineage event was not delivered: ${messageOf(error)}. ${advice}`)];
  });
  return asWarningsAtMost(notices, model, context.run.settings);
}

/** Sends the start beside a run's first step. A retry of that step sends the same event again. */
export async function withStartEvent<Result extends Progress>(
  context: StepContext,
  firstStep: () => Promise<Result>,
): Promise<Result> {
  const sending = tell(context, (event) => event.start());
  // Also a step that fails waits, so that the end never overtakes the start.
  const result = await firstStep().finally(() => sending);
  const notices = await sending;
  return notices.length > 0 ? { ...result, notices: [...(result.notices ?? []), ...notices] } : result;
}

export function sendEndEvent(context: StepContext, ending: Ending, findings: RunFindings = {}): Promise<Notice[]> {
  return tell(context, (event) => event.end(ending, findings));
}
