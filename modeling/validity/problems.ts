import { messageOf, RefineryError } from '../../common/errors';
import { didYouMean } from '../../common/names';
import { levelProblems } from '../../common/notices/levels';
import { tryParseType, TYPE_CHOICES } from '../column-types';
import type { TableDefinition } from '../definitions';
import type { SourceDefinition } from '../sources';
import { isOwnName } from './own-names';

export const MODEL_NAME = /^[a-z][a-z0-9_-]*$/;
/** A source or a table gives its name to a folder. Readers skip those that start with an underscore, as ours do. */
const FOLDER_NAME = /^[a-z][a-z0-9_]*$/;
export const COLUMN_NAME = /^_?[a-z][a-z0-9_]*$/;

export type Problems = Generator<string>;

export function* unknownNames(role: string, names: readonly string[], known: readonly string[]): Problems {
  for (const name of names) {
    if (!known.includes(name)) yield `${role} "${name}" is not declared.${didYouMean(name, known)}`;
  }
}

export function ownNameProblem(role: string, name: string): string {
  return `${role} "${name}" has a name that Refinery uses itself. Call it "${name.slice(1)}": a source still finds it in the files.`;
}

export function* namingProblems(role: string, names: readonly string[]): Problems {
  const isColumn = role.endsWith('column');
  for (const [index, name] of names.entries()) {
    if (typeof name !== 'string' || !(isColumn ? COLUMN_NAME : FOLDER_NAME).test(name))
      yield `${role} "${name}" must be lower-case letters, digits and underscores, starting with a letter.${isColumn ? ' One underscore may come before that letter.' : ''}`;
    else if (isOwnName(name)) yield ownNameProblem(role, name);
    // Records by name are plain objects, which all have one.
    if (name === 'constructor')
      yield `${role} "constructor" is a reserved name. Choose another; a source's column can keep it as an alias.`;
    if (names.indexOf(name) < index) yield `${role} "${name}" is declared twice.`;
  }
}

export function* columnProblems({ columns }: SourceDefinition | TableDefinition): Problems {
  if (Object.keys(columns).length === 0) yield 'has no columns.';
  yield* namingProblems('column', Object.keys(columns));
  yield* typeProblems(Object.entries<{ type: unknown }>(columns));
}

export function* severityProblems({ severity = 'error' }: { readonly severity?: string }): Problems {
  if (severity !== 'error' && severity !== 'warn') yield `severity is "${severity}". Use: error, warn.`;
}

export function* noticeProblems({ notices }: { readonly notices?: unknown }): Problems {
  for (const problem of levelProblems(notices)) yield `notices: ${problem}.`;
}

export function* typeProblems(columns: readonly (readonly [string, { readonly type: unknown }])[]): Problems {
  for (const [name, { type }] of columns) {
    if (!tryParseType(String(type))) yield `column "${name}" has the type "${String(type)}". Use: ${TYPE_CHOICES}.`;
  }
}

export function* within(place: string, problems: Problems): Problems {
  for (const problem of problems) yield `${place}: ${problem}`;
}

/** Why some SQL did not render. */
export function renderProblem(error: unknown): string {
  return error instanceof RefineryError
    ? error.message
    : `its SQL must be a function that returns text, and failed: ${messageOf(error)}`;
}
