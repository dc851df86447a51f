import { didYouMean } from '../../common/names';
import { levelProblems } from '../../common/notices/levels';
import { tryParseType, TYPE_CHOICES } from '../column-types';
import type { TableDefinition } from '../definitions';
import type { SourceDefinition } from '../sources';

export const MODEL_NAME = /^[a-z][a-z0-9_-]*$/;
const SQL_NAME = /^[a-z][a-z0-9_]*$/;

export type Problems = Generator<string>;

export function* unknownNames(role: string, names: readonly string[], known: readonly string[]): Problems {
  for (const name of names) {
    if (!known.includes(name)) yield `${role} "${name}" is not declared.${didYouMean(name, known)}`;
  }
}

export function* namingProblems(role: string, names: readonly string[]): Problems {
  for (const [index, name] of names.entries()) {
    if (typeof name !== 'string' || !SQL_NAME.test(name)) {
      yield `${role} "${name}" must be lower-case letters, digits and underscores, starting with a letter.`;
    }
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
