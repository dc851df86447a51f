import type { Command } from 'commander';
import { DEFAULTS } from '../../config/settings';
import { sourceLocations } from '../../config/run-settings';
import { assertSqlBinds } from '../../engines/bind-model';
import { openLedgers, planAllKeys } from '../../engines/key-maps';
import { keyNotices } from '../../engines/key-notices';
import { type Manifest } from '../../lake/manifest';
import { rowCountsOf, sourceRemarks } from '../../lake/source-summary';
import { Releases } from '../../lake/releases';
import { RefineryError } from '../../modeling/errors';
import { assertSourcesHealthy } from '../../trusted/guards';
import { validateSources } from '../../trusted/validate';
import { type LakeAccess, type Selection, selectModel, withLake } from '../lake-access';
import { addCommand, INPUT_SETTINGS, withSettings } from '../options';
import { sourcesTable } from '../run-summary';
import { complain, EXIT, print, printable, printJson } from '../terminal';

/** Reads the sources as a run would, but writes only to scratch space, which `work` can read from. */
export function withDryRun(
  selection: Selection,
  work: (lake: LakeAccess, sources: Manifest['sources']) => Promise<void> | void,
): Promise<void> {
  const { trusted, sources, dateOrder, decimalMark, encoding, maxRejected, maxBadValues, allowShrink } = {
    ...DEFAULTS,
    ...selection.layer,
  };
  const layer = {
    trusted,
    sources,
    dateOrder,
    decimalMark,
    encoding,
    maxRejected,
    maxBadValues,
    allowShrink,
    refined: selection.project.worker.scratch,
  };
  return withLake({ ...selection, layer }, async (opened) => {
    const { model, settings } = opened;
    const lake = { ...opened, releases: new Releases(opened.releases.store, opened.scratch.newPath(), model.name) };
    const locations = sourceLocations(model, settings);
    await assertSqlBinds(lake.engine, model);
    await work(lake, await validateSources({ ...lake, options: settings, version: 'dry-run', locations }, model));
  });
}

/** What a run would do to the keys of the lake that Refined names, if one is named. */
async function keyForecast(selection: Selection): Promise<string[]> {
  if (selection.layer.refined === undefined) return [];
  return withLake({ ...selection, layer: { refined: selection.layer.refined } }, async (lake) => {
    const { releases, model } = lake;
    const pointer = await releases.checkedPointer();
    const last = await releases.manifestIfWhole(pointer.release);
    return keyNotices(lake, await planAllKeys(releases, model, await openLedgers(lake, pointer), last));
  });
}

function objection({ model, settings }: LakeAccess, sources: Manifest['sources']): RefineryError | undefined {
  try {
    assertSourcesHealthy(model, sources, settings);
    return undefined;
  } catch (error) {
    if (error instanceof RefineryError) return error;
    throw error;
  }
}

export function addValidate(program: Command): void {
  const command = addCommand(
    program,
    'validate <model>',
    "check a model's SQL and its Trusted data, and build nothing",
    ['validate horror --trusted lake/trusted'],
  );
  withSettings(command, [...INPUT_SETTINGS, 'refined', 'maxRejected', 'maxBadValues', 'allowShrink'])
    .option('--json', 'print the result as one JSON object')
    .action(async (name: string, options: { readonly json?: boolean }) => {
      const selection = await selectModel(name, options);
      await withDryRun(selection, async (lake, sources) => {
        const warnings = await keyForecast(selection);
        const error = objection(lake, sources);
        const counts = rowCountsOf(sources);
        const remarks = sourceRemarks(sources);
        if (options.json)
          printJson({
            status: error ? 'failed' : 'valid',
            sources: counts,
            remarks,
            warnings,
            error: error && { kind: error.kind, message: error.message },
          });
        else
          print(
            [
              sourcesTable(counts),
              ...[...remarks, ...warnings].map(printable),
              ...(error ? [] : [`\n${name} is ready to run.`]),
            ].join('\n'),
          );
        if (!error) return;
        complain(error.message);
        process.exitCode = EXIT.failed;
      });
    });
}
