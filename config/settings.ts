// Version 4 loads every language's messages, which adds 50 ms to each command.
import { z } from 'zod/v3';
import { isS3, isUrl, joinLocation, locationsOverlap, resolveLocation } from '../lake/locations';
import type { ModelDefinition } from '../modeling/definitions';
import { failOnProblems } from '../modeling/errors';
import { didYouMean } from '../modeling/names';
import { CLEAN_UP_MINUTES, EXECUTION_TIMEOUT_MINUTES, type RunSettings } from '../workflows/contract';

export type SettingsLayer = Partial<RunSettings>;
export type SettingName = keyof RunSettings;

interface Setting {
  readonly schema: z.ZodType;
  /** The flag's argument. A setting without one is a switch. */
  readonly argument?: string;
  readonly help: string;
}

const text = z.string().min(1);
const number = (schema: z.ZodNumber): z.ZodType =>
  z.preprocess((value) => (typeof value === 'string' && value !== '' ? Number(value) : value), schema);
const share = z.preprocess(
  (value) => (typeof value === 'string' && value.endsWith('%') ? Number(value.slice(0, -1)) / 100 : value),
  number(z.number().min(0).max(1, 'must be a share from 0 to 1, or a percentage such as 5%')),
);
const SWITCH_WORDS: Readonly<Record<string, boolean>> = {
  true: true,
  yes: true,
  1: true,
  false: false,
  no: false,
  0: false,
};
const flag = z.preprocess(
  (value) => (typeof value === 'string' ? (SWITCH_WORDS[value.toLowerCase()] ?? value) : value),
  z.boolean(),
);
const lakeLocation = text.refine(
  (value) => !isUrl(value) || /^s3[an]?:\/\/[^/]+/.test(value),
  'must be a folder or s3://bucket/prefix',
);
const sourceLocation = text.refine(
  (value) => !isUrl(value) || /^s3[an]?:\/\/[^/]+|^glue:\/\/[^/]+\/[^/]+\/?$/.test(value),
  'must be a file, a folder, s3://bucket/prefix or glue://database/table',
);
const encoding = text.refine((label) => {
  try {
    return Boolean(new TextDecoder(label));
  } catch {
    return false;
  }
}, 'is not a known encoding, such as utf-8, windows-1252 or utf-16le');

/** Every run setting, once. Flags, environment variables, the config file and workflow input all derive from this. */
export const SETTINGS: Readonly<Record<SettingName, Setting>> = {
  trusted: { schema: lakeLocation, argument: 'location', help: 'folder or s3:// prefix with a subfolder per source' },
  refined: { schema: lakeLocation, argument: 'location', help: 'folder or s3:// prefix that holds the releases' },
  sources: {
    schema: z.record(z.string(), sourceLocation),
    argument: 'name=location',
    help: 'read one source from a file, folder, s3:// prefix or glue://database/table',
  },
  engine: { schema: z.enum(['duckdb', 'spark', 'glue']), argument: 'name', help: 'duckdb, spark or glue' },
  force: { schema: flag, help: 'build every table, changed or not' },
  allowShrink: { schema: flag, help: 'publish even if a source is empty or a table shrank' },
  keep: { schema: number(z.number().int().min(1)), argument: 'count', help: 'releases to keep' },
  maxShrink: {
    schema: share,
    argument: 'share',
    help: 'share of its rows that a table may lose against the last release',
  },
  maxRejected: { schema: share, argument: 'share', help: "share of a source's rows that may be rejected" },
  maxBadValues: { schema: share, argument: 'share', help: "share of a column's values that may be bad" },
  deadlineMinutes: {
    schema: number(
      z
        .number()
        .positive()
        .max(EXECUTION_TIMEOUT_MINUTES - CLEAN_UP_MINUTES),
    ),
    argument: 'minutes',
    help: 'stop and clean up after this long',
  },
  dateOrder: { schema: z.enum(['dmy', 'mdy']), argument: 'order', help: 'how to read 01/02/2024: dmy or mdy' },
  decimalMark: {
    schema: z.enum(['point', 'comma']),
    argument: 'mark',
    help: 'how to read 1.234 and 1,234: point or comma',
  },
  encoding: { schema: encoding, argument: 'name', help: 'encoding of CSV and JSON files that are not Unicode' },
  database: {
    schema: text.regex(/^[a-z0-9_-]+$/, 'must be lower-case letters, digits, "-" and "_"'),
    argument: 'name',
    help: 'Glue database to publish the tables in',
  },
  tablePrefix: {
    schema: text.regex(/^[a-z][a-z0-9_]*$/, 'must be lower-case letters, digits and "_"'),
    argument: 'text',
    help: 'put before each table name in Glue',
  },
  replaceTables: { schema: flag, help: 'take over Glue tables that Refinery did not create' },
  crawler: { schema: text, argument: 'name', help: 'your own Glue crawler, to run after publishing' },
  crawlerRole: { schema: text, argument: 'role', help: 'IAM role of a crawler that Refinery manages' },
  workgroup: { schema: text, argument: 'name', help: 'Athena workgroup' },
  athenaOutput: {
    schema: text.startsWith('s3://'),
    argument: 'location',
    help: "s3:// prefix for Athena's results, if the workgroup has none",
  },
  sparkMaster: { schema: text, argument: 'url', help: 'Spark master for --engine spark' },
  glueRole: { schema: text, argument: 'role', help: 'IAM role of the job for --engine glue' },
  glueWorkers: { schema: number(z.number().int().min(2)), argument: 'count', help: 'workers of the Glue job' },
  glueWorkerType: { schema: text, argument: 'type', help: 'worker type of the Glue job' },
};

export const DEFAULTS: Omit<RunSettings, 'refined'> = {
  sources: {},
  engine: 'duckdb',
  force: false,
  allowShrink: false,
  replaceTables: false,
  keep: 7,
  maxShrink: 0.3,
  maxRejected: 0.05,
  maxBadValues: 0.05,
  deadlineMinutes: EXECUTION_TIMEOUT_MINUTES - CLEAN_UP_MINUTES,
  glueWorkers: 2,
  glueWorkerType: 'G.1X',
};

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[];

const words = (name: string): string[] => name.split(/(?=[A-Z])/);

export function flagOf(name: string): string {
  return name === 'sources' ? '--source' : `--${words(name).join('-').toLowerCase()}`;
}

export function variableOf(name: string): string {
  return `REFINERY_${words(name).join('_').toUpperCase()}`;
}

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
  const values = SETTING_NAMES.filter((name) => name !== 'sources').map((name) => [
    name,
    process.env[variableOf(name)] || undefined,
  ]);
  return parseLayer(Object.fromEntries(values) as object, 'the environment', process.cwd(), variableOf);
}

/** Later layers win. */
export function mergeLayers(...layers: readonly SettingsLayer[]): SettingsLayer {
  return layers.reduce<SettingsLayer>(
    (merged, layer) => ({ ...merged, ...layer, sources: { ...merged.sources, ...layer.sources } }),
    {},
  );
}

export function sourceLocations(model: ModelDefinition, { trusted, sources }: SettingsLayer): Record<string, string> {
  const names = model.sources.map(({ name }) => name);
  const problems = Object.keys(sources ?? {})
    .filter((name) => !names.includes(name))
    .map((name) => `it has no source "${name}".${didYouMean(name, names)} Sources: ${names.join(', ')}.`);
  if (trusted === undefined && names.some((name) => sources?.[name] === undefined)) {
    problems.push('no Trusted location. Pass --trusted <folder or s3://>, or set "trusted" in refinery.config.ts.');
  }
  failOnProblems('configuration', `Cannot read the sources of ${model.name}`, problems);
  return Object.fromEntries(names.map((name) => [name, sources?.[name] ?? joinLocation(trusted ?? '', name)]));
}

function* conflicts(settings: RunSettings): Generator<string> {
  const { refined, database, crawler, crawlerRole, engine, glueRole } = settings;
  if (database !== undefined && !isS3(refined))
    yield '--database needs an s3:// Refined location, since Athena reads only S3.';
  if (database === undefined && (crawler ?? crawlerRole) !== undefined) yield 'a crawler needs --database.';
  if (crawler !== undefined && crawlerRole !== undefined)
    yield 'give --crawler to run your own crawler, or --crawler-role for a managed one, not both.';
  if (engine === 'glue' && (glueRole === undefined || !isS3(refined)))
    yield '--engine glue needs --glue-role and an s3:// Refined location.';
}

/** Adds the defaults, and checks the settings against each other. */
export function completeSettings(model: string, layer: SettingsLayer): RunSettings {
  const settings = { ...DEFAULTS, ...layer, refined: layer.refined ?? '' };
  const problems = settings.refined
    ? [...conflicts(settings)]
    : ['no Refined location. Pass --refined <folder or s3://>, or set "refined" in refinery.config.ts.'];
  failOnProblems('configuration', `Wrong settings for ${model}`, problems);
  return settings;
}

/** Throws unless a build can run with these settings. */
export function assertBuildable(model: ModelDefinition, settings: RunSettings): void {
  const inputs = [
    ...(settings.trusted === undefined ? [] : [settings.trusted]),
    ...Object.values(sourceLocations(model, settings)),
  ];
  const overlapping = inputs.find((input) => locationsOverlap(input, settings.refined));
  const onThisMachine = settings.engine === 'glue' ? inputs.find((input) => !isUrl(input)) : undefined;
  failOnProblems('configuration', `Wrong settings for ${model.name}`, [
    ...(overlapping
      ? [`Refined (${settings.refined}) overlaps Trusted (${overlapping}). Choose a location apart from it.`]
      : []),
    ...(onThisMachine ? [`a Glue job cannot read ${onThisMachine}. Put it on S3.`] : []),
  ]);
}
