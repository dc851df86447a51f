import { failOnProblems, RefineryError } from '../common/errors';
import type { Notice } from '../common/notices';
import { withHidingEngines } from '../engines/hidden-values';
import type { SourceRecord } from '../lake/releases/source-record';
import type { ModelDefinition } from '../modeling/definitions';
import { hasMarks, withoutFolderValues } from '../modeling/marks';
import { isVersioned } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';
import { freshnessNotices } from './freshness';
import { entriesOf } from './judge/limits';
import { prepareSource, type Reader, type ValidationContext } from './prepare-source';
import { forgettingOf, lostMarkNotices, openForgottenList } from './rows/forgetting';
import { asRead } from './rows/stored-source';

/** Runs a stage for every source to its end, so that one error can name all that is wrong. */
async function forAllSources<Result>(
  model: ModelDefinition,
  stage: (source: SourceDefinition, index: number) => Promise<Result | readonly string[]>,
): Promise<Result[]> {
  const outcomes = await Promise.allSettled(model.sources.map(stage));
  const results: Result[] = [];
  const problems = outcomes.flatMap((outcome, index) => {
    const source = model.sources[index] as SourceDefinition;
    const named = (problem: string): string =>
      `source ${source.name}: ${withoutFolderValues(problem, [source]).replaceAll('\n', '\n  ')}`;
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

/** A misspelt `--skip` must not publish the very delivery that it was meant to leave out. */
function assertSkipsNameSources({ name, sources }: ModelDefinition, skip: string | undefined): void {
  const names = sources.map((source) => source.name);
  const problems = entriesOf(skip)
    .filter((entry) => !names.some((source) => entry.startsWith(`${source}:`)))
    .map((entry) => `--skip ${entry} names no source. Write <source>:<delivery>. Sources: ${names.join(', ')}.`);
  failOnProblems('configuration', `Wrong settings for ${name}`, problems);
}

function withoutValuesInPaths(source: SourceDefinition, record: SourceRecord): SourceRecord {
  if (!hasMarks(source)) return record;
  const hide = (text: string): string => withoutFolderValues(text, [source]);
  const notices = record.notices.map(({ message, subject, ...rest }) => ({
    ...rest,
    message: hide(message),
    subject: {
      ...subject,
      file: subject.file && hide(subject.file),
      delivery: subject.delivery && hide(subject.delivery),
    },
  }));
  return { ...record, notices };
}

/** Pins and reads every source of a model. */
export async function validateSources(
  context: ValidationContext,
  model: ModelDefinition,
): Promise<Record<string, SourceRecord>> {
  assertSkipsNameSources(model, context.options.skip);
  const list = await openForgottenList(context.published ?? context.releases, model.sources, context.earlier);
  const readers = await forAllSources<Reader>(model, (source) =>
    prepareSource(
      withHidingEngines(context, () => hasMarks(source)),
      { ...asRead(source, isVersioned(model, source.name)), forgetting: forgettingOf(source, list) },
    ),
  );
  const records = await forAllSources(model, async (source, index) => {
    const record = withoutValuesInPaths(source, await (readers[index] as Reader)());
    const notices = [...lostMarkNotices(source, context.earlier?.[source.name]), ...record.notices];
    return { name: source.name, record: { ...record, notices } };
  });
  return Object.fromEntries(records.map(({ name, record }) => [name, record]));
}

/**
 * All that the user must hear of a model's sources, at the default levels. `isUnchanged` says that the run has nothing
 * to publish. The guards then have nothing to stop, but freshness still counts: a stalled feed changes nothing.
 */
export function sourceNotices(
  model: Pick<ModelDefinition, 'sources'>,
  records: Readonly<Record<string, SourceRecord>>,
  now: Date,
  isUnchanged: boolean,
): Notice[] {
  return model.sources.flatMap((source) => {
    const record = records[source.name];
    if (!record) return [];
    const ofFiles = record.notices.filter(({ level }) => !isUnchanged || level !== 'error');
    return [...freshnessNotices(source, record.newest, now), ...ofFiles];
  });
}
