import path from 'node:path';
import { z } from 'zod/v3';
import { failOnProblems } from '../common/errors';
import { DEFAULT_TASK_QUEUE } from '../workflows/contract';
import { WEBHOOK_EVENTS, type WorkerSettings } from './define-config';
import { variableOf } from './settings';

const httpUrl = z.string().refine((url) => /^https?:/.test(url) && URL.canParse(url), 'must be an http or https URL');
const eventsRule = { message: `must list only ${WEBHOOK_EVENTS.join(' and ')}` };

const SCHEMAS: Readonly<Record<keyof WorkerSettings, z.ZodType>> = {
  memoryLimit: z.string().regex(/^\d+(\.\d+)? ?[KMGT]i?B$/i, 'must be a size such as 2GiB'),
  threads: z.coerce.number().int().min(1),
  scratch: z.string().min(1),
  webhookUrl: httpUrl,
  webhookEvents: z.preprocess(
    (value) => (typeof value === 'string' ? value.split(',').map((event) => event.trim()) : value),
    z.array(z.enum(WEBHOOK_EVENTS, eventsRule), eventsRule),
  ),
  reportUrl: httpUrl,
  taskQueue: z.string().min(1),
  buildsAtOnce: z.coerce.number().int().min(1),
  workerVersion: z.string().regex(/^\w[\w.+-]{0,99}$/, 'must be a name such as 2026-01-05 or v1.4.0'),
  upgradeSeconds: z.coerce.number().int().min(0).max(1800),
  sparkSubmit: z.string().min(1),
  sparkFromBytes: z.coerce.number().int().min(0),
  sparkConf: z.preprocess(
    (value) => (typeof value === 'string' ? parseJsonOrKeep(value) : value),
    z.record(z.string(), z.string()),
  ),
};

export const WORKER_SETTING_NAMES = Object.keys(SCHEMAS) as (keyof WorkerSettings)[];

/** From OpenLineage's standard variables. The URL and the key are secrets. */
export interface OpenLineageSettings {
  readonly url: string;
  readonly endpoint: string;
  readonly apiKey: string | undefined;
  readonly namespace: string;
}

export interface ResolvedWorkerSettings extends WorkerSettings {
  readonly openLineage?: OpenLineageSettings | undefined;
  readonly scratch: string;
  readonly taskQueue: string;
}

function parseJsonOrKeep(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Other programs read these variables too, so a wrong one is a warning of each run and stops no command. */
function openLineageSettings(): OpenLineageSettings | undefined {
  const variable = (name: string): string | undefined => process.env[`OPENLINEAGE_${name}`]?.trim() || undefined;
  const url = variable('URL');
  if (url === undefined || variable('DISABLED')?.toLowerCase() === 'true') return undefined;
  return {
    url,
    endpoint: variable('ENDPOINT') ?? 'api/v1/lineage',
    apiKey: variable('API_KEY'),
    namespace: variable('NAMESPACE') ?? 'default',
  };
}

/** Where the local Temporal servers and the scratch space live. */
export function stateFolder(): string {
  return path.resolve(process.env['REFINERY_HOME'] || '.refinery');
}

/** The environment overrides the config file. Values stay out of the messages, since they may be secrets. */
export function resolveWorkerSettings(config: WorkerSettings): ResolvedWorkerSettings {
  const problems: string[] = [];
  const entries = WORKER_SETTING_NAMES.flatMap((name) => {
    const value = process.env[variableOf(name)] || config[name];
    if (value === undefined) return [];
    const result = SCHEMAS[name].safeParse(value);
    if (!result.success) problems.push(`${name} (${variableOf(name)}): ${result.error.issues[0]?.message}.`);
    return [[name, result.data]];
  });
  failOnProblems('configuration', 'Wrong worker settings', problems);
  const settings = Object.fromEntries(entries) as WorkerSettings;
  return {
    ...settings,
    openLineage: openLineageSettings(),
    scratch: path.resolve(settings.scratch ?? path.join(stateFolder(), 'scratch')),
    taskQueue: settings.taskQueue ?? DEFAULT_TASK_QUEUE,
  };
}
