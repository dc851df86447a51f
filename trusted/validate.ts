import { failOnProblems, RefineryError } from '../common/errors';
import { fingerprint } from '../common/fingerprint';
import { totalBytes } from '../lake/parquet/written-table';
import type { SourceRecord } from '../lake/releases/manifest';
import type { ModelDefinition } from '../modeling/definitions';
import type { SourceDefinition } from '../modeling/sources';
import { deliveriesOf, UNDATED } from './files/deliveries';
import { ColumnMatcher } from './files/match-columns';
import { openFiles } from './files/open-files';
import { gapsOf, reviewColumns } from './files/review-columns';
import { type CatalogSourceLister, listSource } from './files/source-files';
import { earlierReadings } from './rows/earlier-readings';
import type { ReadContext } from './rows/read-context';
import { readSource } from './rows/read-source';

/** Raise this when a change to the reading rules must reach sources whose files have not changed. */
const READING_RULES_VERSION = 2;

export interface ValidationContext extends Omit<ReadContext, 'store'> {
  /** The location of each source. */
  readonly locations: Readonly<Record<string, string>>;
  readonly listCatalogSource: CatalogSourceLister;
  /** Records of an earlier release. A file that has not changed since is not read again. */
  readonly earlier?: Readonly<Record<string, SourceRecord>> | undefined;
}

type Reader = () => Promise<SourceRecord>;

/** Lists a source and looks at its files' schemas. Returns what is wrong, or how to finish reading it. */
async function prepareSource(given: ValidationContext, source: SourceDefinition): Promise<Reader | readonly string[]> {
  const { releases, options } = given;
  const context = { ...given, store: releases.store };
  const location = context.locations[source.name] ?? '';
  const files = await listSource(releases.store, context.listCatalogSource, location, source);
  if (files.length === 0) {
    return [
      `no data files at ${location}${source.files === undefined ? '' : ` that match its "files" (${String(source.files)})`}. Put them there, or name their place with --source ${source.name}=<location>.`,
    ];
  }

  // Only now is it known where a catalog table's files are.
  const inside = files.find((file) => file.location.startsWith(`${releases.root}/`));
  if (inside) return [`${inside.location} lies inside Refined. A model cannot read what it publishes.`];

  const definition = { ...source, name: undefined, description: undefined, files: undefined, mayBeEmpty: undefined };
  const rules = fingerprint(READING_RULES_VERSION, definition, [
    options.dateOrder,
    options.decimalMark,
    options.encoding,
  ]);
  const current = fingerprint(rules, files);
  const record = context.earlier?.[source.name];
  const earlier = await earlierReadings(context, source.name, record, rules, files);
  if (record?.fingerprint === current && earlier.isIntact) return () => Promise.resolve(record);

  const deliveries = deliveriesOf(
    files.map(({ path }) => path),
    source,
    options,
  );
  const { opened, problems } = await openFiles(
    context,
    source,
    files.filter((file) => !earlier.readings.has(file.location)),
  );
  const matcher = new ColumnMatcher(source);
  const withRows = new Map([
    ...[...earlier.readings.values()].flatMap(({ reading }) =>
      reading.read > 0 ? [[reading.file.location, reading.gaps] as const] : [],
    ),
    ...opened.flatMap((each) => (each.hasRows ? [[each.file.location, gapsOf(source, each, matcher)] as const] : [])),
  ]);
  const review = reviewColumns(
    source,
    files.flatMap((file, index) =>
      withRows.has(file.location)
        ? [{ ...file, deliveredAt: deliveries[index]?.at ?? UNDATED, gaps: withRows.get(file.location) }]
        : [],
    ),
  );
  if (problems.length + review.problems.length > 0) return [...problems, ...review.problems];
  const summary = {
    location,
    fingerprint: current,
    files: files.length,
    bytes: totalBytes(files),
    notes: review.notes,
  };
  return async () => ({
    ...summary,
    ...(await readSource(context, { source, rules, files, deliveries, earlier, opened })),
  });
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
