// Version 4 loads every language's messages, which adds 50 ms to each command.
import { z } from 'zod/v3';
import { levelProblems } from '../common/notices/levels';
import { isKnownLocation } from '../lake/stores/store-kinds';
import { CLEAN_UP_MINUTES, EXECUTION_TIMEOUT_MINUTES, type RunSettings } from '../workflows/contract';

export type SettingsLayer = Partial<RunSettings>;
export type SettingName = keyof RunSettings;

interface Setting {
  readonly schema: z.ZodType;
  /** The flag's argument. A setting without one is a switch. */
  readonly argument?: string;
  readonly help: string;
  /** For a setting that maps names to values: its flag, which is given once for each name. It has no variable. */
  readonly entryFlag?: string;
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
const lakeLocation = text.refine(isKnownLocation, 'must be a folder or s3://bucket/prefix');
const sourceLocation = text.refine(
  (value) => isKnownLocation(value) || /^glue:\/\/[^/]+\/[^/]+\/?$/.test(value),
  'must be a file, a folder, s3://bucket/prefix or glue://database/table',
);
const encoding = text.refine((label) => {
  try {
    return Boolean(new TextDecoder(label));
  } catch {
    return false;
  }
}, 'is not a known encoding, such as utf-8, windows-1252 or utf-16le');

const noticeLevels = z.unknown().superRefine((levels, context) => {
  for (const message of levelProblems(levels)) context.addIssue({ code: 'custom', message });
});

/** Every run setting, once. Flags, environment variables, the config file and workflow input all derive from this. */
export const SETTINGS: Readonly<Record<SettingName, Setting>> = {
  trusted: { schema: lakeLocation, argument: 'location', help: 'folder or s3:// prefix with a subfolder per source' },
  refined: { schema: lakeLocation, argument: 'location', help: 'folder or s3:// prefix that holds the releases' },
  sources: {
    schema: z.record(z.string(), sourceLocation),
    argument: 'name=location',
    entryFlag: 'source',
    help: 'read one source from a file, folder, s3:// prefix or glue://database/table',
  },
  engine: {
    schema: z.enum(['duckdb', 'spark', 'glue']),
    argument: 'name',
    help: 'what builds the tables: duckdb, spark or glue',
  },
  tableFormat: {
    schema: z.enum(['hive', 'iceberg']),
    argument: 'name',
    help: 'format of the tables: hive or iceberg (default: hive)',
  },
  force: { schema: flag, help: 'build every table, changed or not' },
  strict: { schema: flag, help: 'stop on any warning, before publishing' },
  notices: {
    schema: noticeLevels,
    argument: 'code=level',
    entryFlag: 'notice',
    help: "change a notice's level to info, warning or error",
  },
  allowShrink: { schema: flag, help: 'publish even if a source is empty or a table shrank' },
  accept: {
    schema: text,
    argument: 'source:date',
    help: 'publish these deliveries, with commas between, though the guards object',
  },
  skip: {
    schema: text,
    argument: 'source:date',
    help: 'leave out these deliveries or files, with commas between, until they change',
  },
  rebuild: {
    schema: text,
    argument: 'table',
    help: 'build these tables in full, with commas between, and whatever then changes',
  },
  date: {
    schema: z.string().date('must be a day such as 2026-01-05'),
    argument: 'day',
    help: "the SQL's runDate (default: today, in UTC)",
  },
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
    help: `stop and clean up after this many minutes, at most ${EXECUTION_TIMEOUT_MINUTES - CLEAN_UP_MINUTES}`,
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
  workgroup: { schema: text, argument: 'name', help: 'Athena workgroup (default: primary)' },
  athenaOutput: {
    schema: text.startsWith('s3://'),
    argument: 'location',
    help: "s3:// prefix for Athena's results, if the workgroup has none",
  },
  sparkMaster: { schema: text, argument: 'url', help: "Spark master for the spark engine (default: Spark's own)" },
  glueRole: { schema: text, argument: 'role', help: 'IAM role of the job for the glue engine' },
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

/** These lift a guard or redo work, and are meant for one run. */
export const ONE_OFF_SETTINGS = [
  'force',
  'allowShrink',
  'accept',
  'skip',
  'rebuild',
  'date',
  'replaceTables',
] as const satisfies readonly SettingName[];

/** These say where work is done, and nothing of what is read, published or deleted. */
export const COMPUTE_SETTINGS: readonly SettingName[] = [
  'workgroup',
  'athenaOutput',
  'sparkMaster',
  'glueRole',
  'glueWorkers',
  'glueWorkerType',
];

const words = (name: string): string[] => name.split(/(?=[A-Z])/);

export function flagOf(name: string): string {
  const entryFlag = Object.hasOwn(SETTINGS, name) ? SETTINGS[name as SettingName].entryFlag : undefined;
  return `--${entryFlag ?? words(name).join('-').toLowerCase()}`;
}

export function variableOf(name: string): string {
  return `REFINERY_${words(name).join('_').toUpperCase()}`;
}
