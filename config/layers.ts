import { failOnProblems } from '../common/errors';
import { didYouMean } from '../common/names';
import { resolveLocation } from '../lake/stores/locations';
import { SETTING_NAMES, type SettingName, SETTINGS, type SettingsLayer, variableOf } from './settings';

/** Checks settings from one origin, and makes their locations absolute. `label` spells a name as that origin does. */
export function parseLayer(
  values: object,
  origin: string,
  baseFolder: string,
  label: (name: string) => string = (name) => `"${name}"`,
): SettingsLayer {
  const parsed: Record<string, unknown> = {};
  const problems: string[] = [];
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined) continue;
    const result = Object.hasOwn(SETTINGS, name) ? SETTINGS[name as SettingName].schema.safeParse(value) : undefined;
    if (!result) problems.push(`${label(name)} is not a setting.${didYouMean(name, SETTING_NAMES)}`);
    else if (result.success) parsed[name] = result.data;
    else problems.push(`${label(name)} is ${JSON.stringify(value)}: ${result.error.issues[0]?.message}.`);
  }
  failOnProblems('configuration', `Wrong settings in ${origin}`, problems);

  const { trusted, refined, sources } = parsed as SettingsLayer;
  const resolve = (location: string): string => resolveLocation(location, baseFolder);
  return {
    ...parsed,
    ...(trusted && { trusted: resolve(trusted) }),
    ...(refined && { refined: resolve(refined) }),
    ...(sources && {
      sources: Object.fromEntries(Object.entries(sources).map(([name, location]) => [name, resolve(location)])),
    }),
  };
}

export function environmentLayer(): SettingsLayer {
  const values = SETTING_NAMES.filter((name) => SETTINGS[name].entryFlag === undefined).map((name) => [
    name,
    process.env[variableOf(name)] || undefined,
  ]);
  return parseLayer(Object.fromEntries(values) as object, 'the environment', process.cwd(), variableOf);
}

/** Later layers win. */
export function mergeLayers(...layers: readonly SettingsLayer[]): SettingsLayer {
  return layers.reduce<SettingsLayer>(
    (merged, layer) => ({
      ...merged,
      ...layer,
      sources: { ...merged.sources, ...layer.sources },
      ...(layer.notices && { notices: { ...merged.notices, ...layer.notices } }),
    }),
    {},
  );
}
