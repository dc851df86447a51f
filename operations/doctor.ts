import { randomUUID } from 'node:crypto';
import { RefineryError } from '../common/errors';
import { counted } from '../common/format';
import { assertBuildable, sourceLocations } from '../config/run-settings';
import type { Releases } from '../lake/releases/releases';
import { AccessDeniedError } from '../lake/stores/access-denied';
import { isS3 } from '../lake/stores/locations';
import { publishedTables } from '../modeling/plan';
import type { SourceDefinition } from '../modeling/sources';
import { ENGINE_OPENERS } from '../runtime/ports/open-engine';
import { temporalBinary } from '../runtime/temporal/temporal-binary';
import { connectClient, findTarget } from '../runtime/temporal/temporal-target';
import { assertSqlBinds } from '../tables/bind-model';
import { listSource } from '../trusted/files/source-files';
import type { LakeAccess, Selection } from './lake-access';

/** What a check found. A warning does not fail the command. */
export type Finding = string | { readonly warning: string };

/** A subject, and a check that says what it found or throws what is wrong. */
export type Examination = readonly [subject: string, examine: () => Promise<Finding>];

export function examineTemporal(taskQueue: string, say: (progress: string) => void): Examination {
  const examine = async (): Promise<string> => {
    const target = await findTarget(taskQueue);
    if (!target)
      return `no service is set, so each run starts ${await temporalBinary(say)}. Schedules need "refinery dev" or TEMPORAL_ADDRESS`;
    const { namespace, connection } = target;
    const { workflowService } = await connectClient(target);
    const { pollers } = await workflowService.describeTaskQueue({ namespace, taskQueue: { name: target.taskQueue } });
    const where = `the task queue "${target.taskQueue}" of ${connection.address}, namespace ${namespace}`;
    if (pollers.length === 0)
      throw new RefineryError('service', `No worker is on ${where}. Start one with: refinery worker`);
    return `${counted(pollers.length, 'worker')} on ${where}`;
  };
  return ['Temporal', examine];
}

/** A store that ignores conditions would let two runs overwrite each other's commit. */
async function probeRefined(releases: Releases): Promise<string> {
  const { store } = releases;
  const probe = releases.locate(`_probe-${randomUUID()}`);
  await store.write(probe, Buffer.from('first'));
  try {
    const etag = (await store.read(probe))?.etag;
    const outcomes = [
      await store.replace(probe, Buffer.from('second'), undefined),
      await store.replace(probe, Buffer.from('third'), etag),
      await store.replace(probe, Buffer.from('fourth'), etag),
    ];
    if (outcomes.join() !== 'false,true,false')
      throw new RefineryError(
        'service',
        `${releases.root} does not enforce conditional writes, which the commit needs. Use a store that does.`,
      );
  } finally {
    await store.remove([probe]);
  }
  return `${releases.root} takes conditional writes; current release: ${(await releases.pointer()).release ?? 'none'}`;
}

/** Throws the cause of an error, where one more request can find it. */
async function throwCause(error: unknown, location: string): Promise<never> {
  if (error instanceof AccessDeniedError && isS3(location))
    await (await import('../lake/stores/s3/requester-pays')).assertOwnerPays(location);
  throw error;
}

async function examineAws(lake: LakeAccess, database: string): Promise<Examination[]> {
  const { settings, catalog, crawler, queries, model } = lake;
  const [{ checkGlueRole, checkWorkgroup }, { checkOptimizers }, { AwsPorts }] = await Promise.all([
    import('../lake/catalogs/aws/preflight'),
    import('../lake/catalogs/aws/glue-optimizers'),
    import('../runtime/ports/aws-ports'),
  ]);
  const tables = publishedTables(model).map((table) => table.name);
  const examineCrawler = async (): Promise<string> => {
    await crawler.assertUsable(tables);
    if (settings.crawlerRole !== undefined) return checkGlueRole(settings.crawlerRole);
    return settings.crawler === undefined
      ? 'none is configured, so that step is skipped'
      : `${settings.crawler} is safe to run`;
  };
  const examineAthena = async (): Promise<Finding> => {
    const found = await checkWorkgroup(new AwsPorts(lake.releases, settings).athena, { ...settings, database });
    await queries.query('select 1', randomUUID(), lake.signal);
    return found;
  };
  const examineOptimizers = async (): Promise<Finding> => {
    const names = tables.map((name) => `${settings.tablePrefix ?? ''}${name}`);
    try {
      return await checkOptimizers(new AwsPorts(lake.releases, settings).glue, database, names);
    } catch (error) {
      // A run does not need this permission.
      if (error instanceof AccessDeniedError) return { warning: `not checked. ${error.message}` };
      throw error;
    }
  };
  return [
    [
      'catalog',
      () =>
        catalog
          .assertPublishable(model)
          .then(() => `the ${tables.length} table names in ${catalog.description} are free or ours`),
    ],
    ...(settings.tableFormat === 'iceberg' ? [['Glue optimizers', examineOptimizers] as const] : []),
    ['crawler', examineCrawler],
    ['Athena', examineAthena],
  ];
}

export async function examineModel({ project }: Selection, lake: LakeAccess): Promise<Examination[]> {
  const { model, releases, settings } = lake;
  const examineDefinition = async (): Promise<string> => {
    assertBuildable(model, settings);
    await assertSqlBinds(lake.engine, model);
    return 'the definition and the settings are valid';
  };
  const examineSource = async (source: SourceDefinition, location: string): Promise<string> => {
    const { files, snapshot } = await listSource(lake, location, source);
    const [first] = files;
    if (!first && !snapshot) throw new RefineryError('input', `There are no data files at ${location}.`);
    if (first?.size) await releases.store.readRange(first, 0, 1);
    return `${counted(files.length, 'file')} at ${location}${snapshot ? ` (${snapshot.name})` : ''}`;
  };
  const locations = sourceLocations(model, settings);
  return [
    ['model', examineDefinition],
    ...model.sources.map((source): Examination => [
      `source ${source.name}`,
      () =>
        examineSource(source, locations[source.name] ?? '').catch((error: unknown) =>
          throwCause(error, locations[source.name] ?? ''),
        ),
    ]),
    ['Refined', () => probeRefined(releases)],
    ['engine', () => ENGINE_OPENERS[settings.engine].examine(settings, project.worker)],
    ...(settings.database === undefined ? [] : await examineAws(lake, settings.database)),
  ];
}
