import { failOnProblems } from '../common/errors';
import { didYouMean } from '../common/names';
import { isUrl, joinLocation, locationsOverlap } from '../lake/stores/locations';
import { storeKindOf } from '../lake/stores/store-kinds';
import type { ModelDefinition } from '../modeling/definitions';
import type { Run } from '../workflows/activity-contract';
import type { RunSettings } from '../workflows/contract';
import { ENGINES } from './engines';
import { DEFAULTS, type SettingsLayer } from './settings';

export function sourceLocations(
  model: ModelDefinition,
  { trusted, refined, sources }: SettingsLayer,
): Record<string, string> {
  const names = model.sources.map(({ name }) => name);
  const problems = Object.keys(sources ?? {})
    .filter((name) => !names.includes(name))
    .map((name) => `it has no source "${name}".${didYouMean(name, names)} Sources: ${names.join(', ')}.`);
  const unplaced = model.sources.filter(({ name }) => sources?.[name] === undefined);
  if (trusted === undefined && unplaced.some(({ publishedBy }) => publishedBy === undefined))
    problems.push('no Trusted location. Pass --trusted <folder or s3://>, or set "trusted" in refinery.config.ts.');
  if (refined === undefined && unplaced.some(({ publishedBy }) => publishedBy !== undefined))
    problems.push("no Refined location, where the other model's tables are. Pass --refined <folder or s3://>.");
  failOnProblems('configuration', `Cannot read the sources of ${model.name}`, problems);
  return Object.fromEntries(
    model.sources.map(({ name, publishedBy }) => [
      name,
      sources?.[name] ?? (publishedBy === undefined ? joinLocation(trusted ?? '', name) : (refined ?? '')),
    ]),
  );
}

/** What is wrong with the settings taken together, a sentence each. */
export function settingsConflicts(settings: RunSettings): string[] {
  const { refined, database, crawler, crawlerRole, engine } = settings;
  const problems: string[] = [];
  if (database !== undefined && !storeKindOf(refined).isReadByAthena)
    problems.push('--database needs an s3:// Refined location, since Athena reads only S3.');
  if (database === undefined && (crawler ?? crawlerRole) !== undefined) problems.push('a crawler needs --database.');
  if (crawler !== undefined && crawlerRole !== undefined)
    problems.push('give --crawler to run your own crawler, or --crawler-role for a managed one, not both.');
  return [...problems, ...ENGINES[engine].settingsProblems(settings)];
}

/** Adds the defaults, and checks the settings against each other. */
export function completeSettings(model: string, layer: SettingsLayer): RunSettings {
  const settings = { ...DEFAULTS, ...layer, refined: layer.refined ?? '' };
  const problems = settings.refined
    ? settingsConflicts(settings)
    : ['no Refined location. Pass --refined <folder or s3://>, or set "refined" in refinery.config.ts.'];
  failOnProblems('configuration', `Wrong settings for ${model}`, problems);
  return settings;
}

/** Throws unless a build can run with these settings. `validate` may have been given no Refined location. */
export function assertBuildable(model: ModelDefinition, settings: SettingsLayer): void {
  const { trusted, refined } = settings;
  const engine = ENGINES[settings.engine ?? DEFAULTS.engine];
  const locations = sourceLocations(model, settings);
  const inputs = [
    ...(trusted === undefined ? [] : [trusted]),
    ...model.sources.flatMap(({ name, publishedBy }) => (publishedBy === undefined ? (locations[name] ?? []) : [])),
  ];
  const problems: string[] = [];

  const overlapping = refined === undefined ? undefined : inputs.find((input) => locationsOverlap(input, refined));
  if (overlapping)
    problems.push(`Refined (${refined}) overlaps Trusted (${overlapping}). Choose a location apart from it.`);

  const local = [...inputs, ...Object.values(locations)].find((input) => !isUrl(input));
  if (local && !engine.readsLocalFiles) problems.push(`a Glue job cannot read ${local}. Put it on S3.`);

  for (const { name, key, columns } of engine.comparesMaps ? [] : model.sources) {
    if (key?.length && Object.values(columns).some(({ type }) => type.includes('map<')))
      problems.push(
        `Spark cannot compare maps, and source ${name} has one and a key. Read its entries by dotted aliases, or use DuckDB.`,
      );
  }
  failOnProblems('configuration', `Wrong settings for ${model.name}`, problems);
}

/** The moment that a run builds for. It is the same for every step and every retry. */
export function runTimeOf({ settings, release }: Pick<Run, 'settings' | 'release'>): Date {
  return new Date(settings.date ?? release.replace(/^(.{4})(..)(..)T(..)(..)(..)Z.*/, '$1-$2-$3T$4:$5:$6Z'));
}

export function runDateOf(run: Pick<Run, 'settings' | 'release'>): string {
  return runTimeOf(run).toISOString().slice(0, 10);
}
