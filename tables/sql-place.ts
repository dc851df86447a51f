// Leads from a line of rendered SQL back to the line that its author wrote.
import type { Sql, SqlContext } from '../modeling/definitions';
import { renderSql } from '../modeling/plan';

const SHOWN_CHARACTERS = 200;

export interface Template {
  /** Undefined for text in a definition. */
  readonly file: string | undefined;
  readonly text: string;
  /** For each line of the rendered SQL, the number of the template's line that it comes from. */
  readonly lineNumbers: (context: SqlContext) => readonly number[];
}

/** Kept beside the definitions, since a path of this machine must not reach their fingerprints. */
const templates = new WeakMap<Sql, Template>();

export function rememberTemplate(sql: Sql, template: Template): void {
  templates.set(sql, template);
}

function writtenLine(template: Template, renderedLine: number): number {
  let numbers: readonly number[] = [];
  renderSql((context) => {
    numbers = template.lineNumbers(context);
    return '';
  });
  return numbers[renderedLine - 1] ?? numbers.at(-1) ?? 1;
}

/** The lines that end a message about some SQL: its file and, if a line of the rendered SQL is known, that line. */
export function placeIn(sql: Sql, renderedLine?: number): string {
  const template = templates.get(sql);
  if (renderedLine === undefined) return template?.file === undefined ? '' : `\n    in ${template.file}`;
  const lines = (template?.text ?? renderSql(sql).text).trimEnd().split('\n');
  const line = Math.min(template ? writtenLine(template, renderedLine) : renderedLine, lines.length);
  const shown = (lines[line - 1] ?? '').trim().slice(0, SHOWN_CHARACTERS);
  return `\n    in ${template?.file ?? 'its SQL'}, line ${line}:\n      ${shown}`;
}
