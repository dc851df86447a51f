// Stores a source's versions up to its last delivery but one, so that the next night need not read its old files.
// The newest delivery is left out because it is the one that most often gains a file or is written again.
import { groupBy } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import { SqlError } from '../../engines/engine';
import { intactFiles, listFiles } from '../../lake/files/verify';
import { layout } from '../../lake/releases/layout';
import type { SourceRecord, StoredVersions } from '../../lake/releases/source-record';
import type { ModelDefinition } from '../../modeling/definitions';
import type { VersionsInput } from '../../modeling/history';
import { renderSql } from '../../modeling/plan';
import { writeConvertedFiles } from './converted-files';
import {
  deliveredVersionSteps,
  deliveryTimesOf,
  findStored,
  type History,
  historyId,
  historyUpTo,
} from './delivered-versions';
import type { ReadContext } from './read-context';
import { readIndex, usableRowsOf } from './source-index';
import { asRead, changesOf } from './stored-source';

type Records = Readonly<Record<string, SourceRecord>>;
type Context = Omit<ReadContext, 'store'>;

/** Each list of tracked columns once. `reachBack` applies only when the stored versions are read. */
function trackedInputsOf({ tables }: ModelDefinition, source: string): VersionsInput[] {
  const uses = tables.flatMap(({ sql }) => renderSql(sql).versions).filter((each) => each.source === source);
  return groupBy(uses, ({ tracked }) => JSON.stringify(tracked)).map(([use]) => ({
    source,
    tracked: use?.tracked ?? [],
  }));
}

async function ifIntact(
  { releases }: Context,
  source: string,
  stored: StoredVersions | undefined,
): Promise<StoredVersions | undefined> {
  if (!stored) return undefined;
  const files = await intactFiles(releases, stored.files, await listFiles(releases, layout.allConverted(source)));
  return files && { ...stored, files };
}

/** Goes on from the `earlier` ones if they still hold, and otherwise from the source's first file. */
async function storeVersions(
  context: Context,
  whole: History,
  earlier: readonly StoredVersions[] | undefined,
): Promise<StoredVersions | undefined> {
  const { name } = whole.source;
  const start = await ifIntact(context, name, findStored(context, whole, earlier));
  const upTo = deliveryTimesOf(whole.index).at(-2);
  if (upTo === undefined || (start && start.upTo >= upTo)) return start;
  const history = historyUpTo(whole, upTo);
  if (!history.index.files.some((file) => usableRowsOf(file) > 0)) return undefined;

  const steps = deliveredVersionSteps(context, history, start, '_versions');
  const rows = { steps, sql: 'select * from _versions', columns: '*', indexes: [0] };
  try {
    const written = (await writeConvertedFiles({ ...context, store: context.releases.store }, name, rows)).get(0);
    return written && { id: historyId(context, history), upTo, files: written.files };
  } catch (error) {
    // A computed column may fail on an old row. If a table needs that column, its build fails and names the table.
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

/** The records, each with the stored versions that the model's tables can use. `earlier` are the last release's. */
export async function withStoredVersions(
  context: Context,
  model: ModelDefinition,
  records: Records,
  earlier: Records | undefined,
): Promise<Record<string, SourceRecord>> {
  const entries = await mapInParallel(model.sources, async (source): Promise<[string, SourceRecord]> => {
    const record = { ...(records[source.name] as SourceRecord), versions: undefined };
    // A feed's change can be of any time, so no part of its past is settled.
    const inputs = changesOf(asRead(source, true)) ? [] : trackedInputsOf(model, source.name);
    if (inputs.length === 0) return [source.name, record];
    const index = await readIndex(context.releases, record);
    const versions: StoredVersions[] = [];
    for (const input of inputs) {
      const stored = await storeVersions(context, { source, index, input }, earlier?.[source.name]?.versions);
      if (stored) versions.push(stored);
    }
    return [source.name, { ...record, versions: versions.length > 0 ? versions : undefined }];
  });
  return Object.fromEntries(entries);
}
