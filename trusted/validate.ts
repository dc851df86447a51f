import { failOnProblems, RefineryError } from '../common/errors';
import { fingerprint } from '../common/fingerprint';
import type { Scratch } from '../common/scratch';
import { totalBytes } from '../lake/parquet/written-table';
import type { SourceRecord } from '../lake/releases/manifest';
import type { ModelDefinition, SourceDefinition } from '../modeling/definitions';
import { inspectFiles } from './files/inspect-files';
import { type CatalogSourceLister, listSource } from './files/source-files';
import { isStillWhole, type ReadContext, readSource } from './rows/read-source';

/** Raise this when a change to the reading rules must reach sources whose files have not changed. */
const READING_RULES_VERSION = 1;

export interface ValidationContext extends ReadContext {
  /** The location of each source. */
  readonly locations: Readonly<Record<string, string>>;
  readonly listCatalogSource: CatalogSourceLister;
  readonly scratch: Scratch;
  /** Records of an earlier release. A source that has not changed since is not read again. */
  readonly earlier?: Readonly<Record<string, SourceRecord>> | undefined;
}

type Reader = () => Promise<SourceRecord>;

/** Lists a source and looks at its files' schemas. Returns what is wrong, or how to finish reading it. */
async function prepareSource(
  context: ValidationContext,
  source: SourceDefinition,
): Promise<Reader | readonly string[]> {
  const { releases, options } = context;
  const location = context.locations[source.name] ?? '';
  const files = await listSource(releases.store, context.listCatalogSource, location);
  if (files.length === 0) {
    return [
      `no data files at ${location}. Put them there, or name their place with --source ${source.name}=<location>.`,
    ];
  }

  // Only now is it known where a catalog table's files are.
  const inside = files.find((file) => file.location.startsWith(`${releases.root}/`));
  if (inside) return [`${inside.location} lies inside Refined. A model cannot read what it publishes.`];

  const { columns, key } = source;
  const current = fingerprint(
    READING_RULES_VERSION,
    columns,
    key,
    [options.dateOrder, options.decimalMark, options.encoding],
    files,
  );
  const earlier = context.earlier?.[source.name];
  if (earlier?.fingerprint === current && (await isStillWhole(releases, earlier)))
    return () => Promise.resolve(earlier);

  const { groups, problems, notes } = await inspectFiles(
    { ...context, store: releases.store, encoding: options.encoding, signal: context.signal },
    source,
    files,
    options,
  );
  if (problems.length > 0) return problems;
  const summary = { location, fingerprint: current, files: files.length, bytes: totalBytes(files), notes };
  return async () => ({ ...summary, ...(await readSource(context, source, files, groups)) });
}

/** Runs a stage for every source to its end, so that one error can name all that is wrong. */
async function forAllSources<Result>(
  model: ModelDefinition,
  stage: (source: SourceDefinition, index: number) => Promise<Result | readonly string[]>,
): Promise<Result[]> {
  const outcomes = await Promise.allSettled(model.sources.map(stage));
  const results: Result[] = [];
  const problems = outcomes.flatMap((outcome, index) => {
    const named = (problem: string): string =>
      `source ${model.sources[index]?.name}: ${problem.replaceAll('\n', '\n  ')}`;
    if (outcome.status === 'rejected') {
      if (outcome.reason instanceof RefineryError && outcome.reason.kind === 'input')
        return [named(outcome.reason.message)];
      throw outcome.reason;
    }
    if (Array.isArray(outcome.value)) return outcome.value.map(named);
    results.push(outcome.value as Result);
    return [];
  });
  failOnProblems('input', `Trusted data for ${model.name} is not valid`, problems);
  return results;
}

/** Pins and reads every source of a model. */
export async function validateSources(
  context: ValidationContext,
  model: ModelDefinition,
): Promise<Record<string, SourceRecord>> {
  const readers = await forAllSources<Reader>(model, (source) => prepareSource(context, source));
  const records = await forAllSources(model, async (source, index) => ({
    name: source.name,
    record: await (readers[index] as Reader)(),
  }));
  return Object.fromEntries(records.map(({ name, record }) => [name, record]));
}
