import { formatCount } from '../../../common/format';
import type { DesiredTable } from './glue-table-input';

const NOT_IN_A_LINE = /[^\t\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;
const NOT_IN_A_TEXT = /[^\t\r\n\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;
const SHOWN_LENGTH = 60;

/** By the names that Glue's service model gives its kinds of text. The SDK checks none of them. */
export const GLUE_LIMITS = {
  NameString: { most: 255, refused: NOT_IN_A_LINE },
  DescriptionString: { most: 2048, refused: NOT_IN_A_TEXT },
  CommentString: { most: 255, refused: NOT_IN_A_LINE },
  ColumnTypeString: { most: 131_072, refused: NOT_IN_A_LINE },
  LocationString: { most: 2056, refused: NOT_IN_A_TEXT },
  KeyString: { most: 255, refused: NOT_IN_A_LINE },
  ParametersMapValue: { most: 512_000, refused: undefined },
  ViewTextString: { most: 409_600, refused: undefined },
} as const;

const shown = (name: string): string => (name.length > SHOWN_LENGTH ? `${name.slice(0, SHOWN_LENGTH)}…` : name);

/** Why Glue would refuse this text, if it would. */
export function textProblems(what: string, kind: keyof typeof GLUE_LIMITS, text = ''): string[] {
  const { most, refused } = GLUE_LIMITS[kind];
  const [length, limit] = [text.length, most].map(formatCount);
  if (text.length > most) return [`${what} has ${length} characters, and Glue takes ${limit}. Shorten it.`];
  const code = refused?.exec(text)?.[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return code === undefined ? [] : [`${what} has the character U+${code}, which Glue refuses. Remove it.`];
}

/** Why Glue would refuse what we send for a table. */
export function tableProblems(table: string, input: DesiredTable['input']): string[] {
  const { Name, Description, StorageDescriptor, PartitionKeys = [], Parameters = {}, ViewOriginalText } = input;
  return [
    ...textProblems('its name in Glue', 'NameString', Name),
    ...textProblems('its description', 'DescriptionString', Description),
    ...textProblems('its encoded query', 'ViewTextString', ViewOriginalText),
    ...textProblems('its location', 'LocationString', StorageDescriptor?.Location),
    ...[...(StorageDescriptor?.Columns ?? []), ...PartitionKeys].flatMap(({ Name: column = '', Type, Comment }) => [
      ...textProblems(`the name of column ${shown(column)}`, 'NameString', column),
      ...textProblems(`the type of column ${shown(column)}`, 'ColumnTypeString', Type),
      ...textProblems(`the description of column ${shown(column)}`, 'CommentString', Comment),
    ]),
    ...Object.entries(Parameters).flatMap(([name, value]) => [
      ...textProblems(`the name of parameter ${shown(name)}`, 'KeyString', name),
      ...textProblems(`parameter ${shown(name)}`, 'ParametersMapValue', value),
    ]),
  ].map((problem) => `table ${shown(table)}: ${problem}`);
}
