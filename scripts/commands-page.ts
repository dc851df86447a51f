// The commands in docs/reference/commands.md, from the program that prints `--help`.
import type { Command, Option } from 'commander';
import { examplesOf } from '../cli/options';
import { createProgram } from '../cli/program';
import { flagOf, SETTING_NAMES, SETTINGS } from '../config/settings';
import { fromHelp, markdownTable } from './markdown';

/** A command may have a flag of its own that is spelt like a setting's. */
function isSetting({ long, description }: Option): boolean {
  return SETTING_NAMES.some((name) => flagOf(name) === long && description.startsWith(SETTINGS[name].help));
}

function flagRow({ flags, description, mandatory, argChoices, defaultValue }: Option): string[] {
  const [meaning = '', describedDefault] = fromHelp(description).split(/ \((default: .*)\)$/);
  const notes = [
    ...(mandatory ? ['required'] : []),
    ...(argChoices ? [`one of ${argChoices.map((choice) => `\`${choice}\``).join(', ')}`] : []),
    ...(['string', 'number'].includes(typeof defaultValue) ? [`default: \`${String(defaultValue)}\``] : []),
    ...(describedDefault ? [describedDefault] : []),
  ];
  return [`\`${flags}\``, meaning + (notes.length > 0 ? ` (${notes.join('; ')})` : '')];
}

function settingsLine(options: readonly Option[]): string[] {
  if (options.length === 0) return [];
  if (options.length === SETTING_NAMES.length) return ['It takes every [run setting](settings.md#run-settings).'];
  return [`[Run settings](settings.md#run-settings): ${options.map(({ long }) => `\`${long}\``).join(', ')}.`];
}

function commandSection(command: Command, name: string): string[] {
  const usage = `refinery ${name} ${command.usage()}`.replace(' [options]', '');
  const own = command.options.filter((option) => !isSetting(option));
  return [
    `### ${name}`,
    `\`${usage}\`: ${fromHelp(command.description())}.`,
    ['```sh', ...examplesOf(command), '```'].join('\n'),
    ...(own.length > 0 ? [markdownTable(['Flag', 'Meaning'], own.map(flagRow))] : []),
    ...settingsLine(command.options.filter(isSetting)),
    ...command.commands.flatMap((child) => commandSection(child, `${name} ${child.name()}`)),
  ];
}

export function commandSections(): string[] {
  const { commands } = createProgram(() => Promise.reject(new Error('Writing the manual starts no worker.')));
  const groups = [...new Set(commands.map((command) => command.helpGroup()))].map((group) => ({
    title: group.replace(/:$/, ''),
    members: commands.filter((command) => command.helpGroup() === group),
  }));
  const link = (command: Command): string => `[${command.name()}](#${command.name()})`;
  return [
    groups.map(({ title, members }) => `- **${title}:** ${members.map(link).join(', ')}`).join('\n'),
    ...groups.flatMap(({ title, members }) => [
      `## ${title}`,
      ...members.flatMap((command) => commandSection(command, command.name())),
    ]),
  ];
}
