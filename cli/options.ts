import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseLayer } from '../config/layers';
import {
  DEFAULTS,
  flagOf,
  SETTING_NAMES,
  type SettingName,
  SETTINGS,
  type SettingsLayer,
  variableOf,
} from '../config/settings';
import { FORMATS } from './output/tables';

export const LAKE_SETTINGS: readonly SettingName[] = ['refined'];
export const INPUT_SETTINGS: readonly SettingName[] = ['trusted', 'sources', 'dateOrder', 'decimalMark', 'encoding'];
export const ATHENA_SETTINGS: readonly SettingName[] = ['database', 'tablePrefix', 'workgroup', 'athenaOutput'];

function addEntry(
  argument: string | undefined,
  text: string,
  earlier: Record<string, string> = {},
): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError(`Write it as <${argument?.replace('=', '>=<')}>.`);
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

/** Gives a command the flags of these settings. */
export function withSettings(command: Command, names: readonly SettingName[]): Command {
  for (const name of names) {
    const { argument, help, entryFlag } = SETTINGS[name];
    const fallback = (DEFAULTS as SettingsLayer)[name];
    const shownDefault = typeof fallback === 'string' || typeof fallback === 'number' ? ` (default: ${fallback})` : '';
    const option = new Option(argument ? `${flagOf(name)} <${argument}>` : flagOf(name), help + shownDefault);
    if (entryFlag) option.argParser((text, earlier?: Record<string, string>) => addEntry(argument, text, earlier));
    command.addOption(option);
  }
  return command;
}

/** The settings among a command's parsed flags. */
export function flagLayer(options: object): SettingsLayer {
  const values = Object.entries(options).map(([name, value]): [string, unknown] => [
    SETTING_NAMES.find((setting) => SETTINGS[setting].entryFlag === name) ?? name,
    value,
  ]);
  return parseLayer(
    Object.fromEntries(values.filter(([name]) => Object.hasOwn(SETTINGS, name))),
    'the command line',
    process.cwd(),
    flagOf,
  );
}

export const DUCKDB_LIMITS = [
  ['memoryLimit', '<size>', "DuckDB's memory, such as 2GiB; past it, it spills to disk"],
  ['threads', '<count>', "DuckDB's threads"],
] as const;

/** Worker settings stay out of a workflow's input, so their flags go by way of this process's environment. */
export function withDuckDbLimits(command: Command): Command {
  for (const [name, argument, help] of DUCKDB_LIMITS) {
    command.option(
      `${flagOf(name)} ${argument}`,
      `${help} (only where this command starts the worker)`,
      (value) => (process.env[variableOf(name)] = value),
    );
  }
  return command;
}

export function formatOption(): Option {
  return new Option('--format <format>', 'how to print rows').choices(FORMATS).default('table');
}

export function wholeNumber(min: number, max: number = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(
      `It must be a whole number from ${min}${max < Number.MAX_SAFE_INTEGER ? ` to ${max}` : ' up'}.`,
    );
  };
}

const examplesByCommand = new WeakMap<Command, readonly string[]>();

/** The examples of a command, each as a whole command line. */
export function examplesOf(command: Command): readonly string[] {
  return examplesByCommand.get(command) ?? [];
}

/** Adds a command with its examples. */
export function addCommand(parent: Command, usage: string, description: string, examples: readonly string[]): Command {
  const lines = examples.map((example) => `refinery ${example}`);
  const command = parent
    .command(usage)
    .description(description)
    .addHelpText('after', `\nExample${lines.length > 1 ? 's' : ''}:\n  ${lines.join('\n  ')}`);
  examplesByCommand.set(command, lines);
  return command;
}
