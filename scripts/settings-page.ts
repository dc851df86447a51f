// The tables in docs/reference/settings.md, from the registries in config/ and the comments of `WorkerSettings`.
import { DUCKDB_LIMITS } from '../cli/options';
import {
  DEFAULTS,
  flagOf,
  SETTING_NAMES,
  type SettingName,
  SETTINGS,
  type SettingsLayer,
  variableOf,
} from '../config/settings';
import { findInterface, needsDoc, parseFile, type Property, propertiesOf } from './declarations';
import { fromHelp, markdownTable } from './markdown';

const HEADER = ['Config key', 'Flag', 'Variable', 'Default', 'Meaning'];

function runSettingRow(name: SettingName): string[] {
  const { argument, help, entryFlag } = SETTINGS[name];
  const [meaning = '', inHelp = ''] = help.split(/ \(default: (.*)\)$/);
  const value = (DEFAULTS as SettingsLayer)[name];
  const fallback = typeof value === 'string' || typeof value === 'number' ? `\`${value}\`` : inHelp;
  return [
    `\`${name}\``,
    `\`${flagOf(name)}${argument ? ` <${argument}>` : ''}\``,
    entryFlag ? '' : `\`${variableOf(name)}\``,
    argument ? fallback : 'off',
    fromHelp(meaning),
  ];
}

function workerSettingRow({ name, doc, type }: Property): string[] {
  const [meaning = '', fallback = ''] = (doc || needsDoc(name, type)).replace(/\.$/, '').split('. Default: ');
  const argument = DUCKDB_LIMITS.find(([limit]) => limit === name)?.[1];
  return [
    `\`${name}\``,
    argument ? `\`${flagOf(name)} ${argument}\`` : '',
    `\`${variableOf(name)}\``,
    fallback,
    meaning,
  ];
}

export function settingSections(): string[] {
  const workerSettings = propertiesOf(findInterface(parseFile('config/worker-settings.ts'), 'WorkerSettings'));
  return [
    '## Run settings',
    markdownTable(HEADER, SETTING_NAMES.map(runSettingRow)),
    '## Worker settings',
    markdownTable(HEADER, workerSettings.map(workerSettingRow)),
  ];
}
