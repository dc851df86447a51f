import { readFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { codeOf, messageOf, RefineryError } from '../../common/errors';
import type { Sql, SqlContext } from '../../modeling/definitions';
import type { SqlInput } from '../../modeling/inputs';
import { tokensOf } from '../../modeling/sql/tokens';
import { rememberTemplate } from '../sql-place';

const HELPERS = [
  'source',
  'table',
  'previous',
  'versions',
  'validAt',
  'runDate',
  'fn',
] as const satisfies (keyof SqlContext)[];
/** Comments and quoted text come first, so that braces inside them stay text. */
const PARTS = /--[^\n]*|\/\*[^]*?\*\/|'(?:[^']|'')*'|"(?:[^"]|"")*"|\{\{([^]*?)\}\}(?!\})|\{[%#]/g;
const QUOTED_CALL = new RegExp(String.raw`^['"][^]*\{\{\s*(?:${HELPERS.join('|')}|var|ref)\b`);
const FILE_NAME = /^[^\n]+\.sql$/i;

const lineBreaksIn = (text: string): number => text.split('\n').length - 1;

function fromTemplate(template: string, file?: string): Sql {
  const calls = new Map<string, (...helpers: unknown[]) => unknown>();
  const lineAt = (offset: number): number => lineBreaksIn(template.slice(0, offset)) + 1;

  function fill(context: SqlContext, part: string, code: string | undefined, offset: number): string {
    const refuse = (reason: string): RefineryError =>
      new RefineryError('configuration', `${part} in ${file ?? 'its SQL'}, line ${lineAt(offset)}: ${reason}`);
    if (/^\{[%#]$/.test(part))
      throw refuse("Jinja's blocks are not read. Between {{ and }} stands JavaScript, which may map over a list.");
    if (QUOTED_CALL.test(part))
      throw refuse('the call stands inside quotes, where it would stay text. Leave the quotes out.');
    if (code === undefined) return part;
    try {
      if (!calls.has(code)) calls.set(code, compileFunction(`return (${code}\n)`, HELPERS) as () => unknown);
      const value = calls.get(code)?.(...HELPERS.map((name) => context[name]));
      if (typeof value === 'string' || typeof value === 'number') return String(value);
    } catch (error) {
      throw refuse(messageOf(error).replace(/is not defined$/, `$&. Between the braces, use ${HELPERS.join(', ')}.`));
    }
    throw refuse('it gives no text.');
  }

  /** All the lines that a call gives count as the line on which it starts. */
  function lineNumbers(context: SqlContext): number[] {
    const numbers = template.split('\n').map((_, index) => index + 1);
    for (const { 0: part, 1: code, index } of [...template.matchAll(PARTS)].reverse()) {
      if (code === undefined) continue;
      const line = lineAt(index);
      const added = lineBreaksIn(fill(context, part, code, index));
      numbers.splice(line, lineBreaksIn(part), ...Array<number>(added).fill(line));
    }
    return numbers;
  }

  const sql: Sql = (context) => {
    const text = template.replace(PARTS, (part, code: string | undefined, offset: number) =>
      fill(context, part, code, offset),
    );
    const last = text.includes(';') ? tokensOf(text).at(-1) : undefined;
    return last?.text === ';' ? text.slice(0, last.at) : text;
  };
  rememberTemplate(sql, { file, text: template, lineNumbers });
  return sql;
}

function fromFile(name: string, beside: string | undefined): Sql {
  const base = beside?.startsWith('file:') ? fileURLToPath(beside) : beside;
  const file = path.isAbsolute(name) ? name : base && path.isAbsolute(base) && path.join(path.dirname(base), name);
  let fault = `its SQL is the file ${name}, whose folder is not known. Give the model sqlBeside: import.meta.url, or give the table its sql.`;
  try {
    if (file) return fromTemplate(new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(file)), file);
  } catch (error) {
    fault = `${file} ${codeOf(error) === 'ENOENT' ? 'does not exist. Write its SQL there' : `cannot be read as UTF-8 (${messageOf(error)})`}.`;
  }
  // Validation renders all SQL, and so reports this with its place and beside other problems.
  return () => {
    throw new RefineryError('configuration', fault);
  };
}

/** Any SQL that an author may give, as a function. */
export function asSql(sql: SqlInput, beside: string | undefined): Sql {
  if (typeof sql !== 'string') return sql;
  return FILE_NAME.test(sql) ? fromFile(sql, beside) : fromTemplate(sql);
}
