import { readFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { codeOf, messageOf, RefineryError } from '../../common/errors';
import { didYouMean } from '../../common/names';
import type { Sql, SqlContext } from '../../modeling/definitions';
import type { ModelInput, SqlInput } from '../../modeling/inputs';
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
const QUOTED_MACRO = /^['"][^]*\{\{\s*macros\b/;
const FILE_NAME = /^[^\n]+\.sql$/i;

const lineBreaksIn = (text: string): number => text.split('\n').length - 1;

type Macros = ModelInput['macros'];
type Surroundings = Pick<ModelInput, 'sqlBeside' | 'macros'>;

/** Throws on a name that the model lacks, where a plain object would give `undefined`. */
function strictly(macros: Macros): object {
  const names = Object.keys(macros ?? {});
  return new Proxy(
    { ...macros },
    {
      get(all, name): unknown {
        if (typeof name === 'symbol') return undefined;
        if (names.includes(name)) return all[name];
        const advice = names.length > 0 ? `Macros: ${names.join(', ')}.` : 'Give the model macros: { … }.';
        throw new Error(`the model has no macro "${name}".${didYouMean(name, names)} ${advice}`);
      },
    },
  );
}

function fromTemplate(template: string, macros: Macros, file?: string): Sql {
  const ownMacros = strictly(macros);
  const offered = [...HELPERS, ...(macros ? ['macros'] : [])].join(', ');
  const calls = new Map<string, (...helpers: unknown[]) => unknown>();
  const lineAt = (offset: number): number => lineBreaksIn(template.slice(0, offset)) + 1;

  function fill(context: SqlContext, part: string, code: string | undefined, offset: number): string {
    const refuse = (reason: string): RefineryError =>
      new RefineryError('configuration', `${part} in ${file ?? 'its SQL'}, line ${lineAt(offset)}: ${reason}`);
    if (/^\{[%#]$/.test(part))
      throw refuse("Jinja's blocks are not read. Between {{ and }} stands JavaScript, which may map over a list.");
    if (QUOTED_CALL.test(part) || (macros && QUOTED_MACRO.test(part)))
      throw refuse('the call stands inside quotes, where it would stay text. Leave the quotes out.');
    if (code === undefined) return part;
    try {
      if (!calls.has(code))
        calls.set(code, compileFunction(`return (${code}\n)`, [...HELPERS, 'macros']) as () => unknown);
      const value = calls.get(code)?.(...HELPERS.map((name) => context[name]), ownMacros);
      // A comment at the end of a macro's SQL would swallow the rest of the line that calls it.
      if (typeof value === 'string' && /\bmacros[.[]/.test(code) && /--[^\n]*$/.test(value)) return `${value}\n`;
      if (typeof value === 'string' || typeof value === 'number') return String(value);
    } catch (error) {
      throw refuse(messageOf(error).replace(/is not defined$/, `$&. Between the braces, use ${offered}.`));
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

function fromFile(name: string, { sqlBeside: beside, macros }: Surroundings): Sql {
  const base = beside?.startsWith('file:') ? fileURLToPath(beside) : beside;
  const file = path.isAbsolute(name) ? name : base && path.isAbsolute(base) && path.join(path.dirname(base), name);
  let fault = `its SQL is the file ${name}, whose folder is not known. Give the model sqlBeside: import.meta.url, or give the table its sql.`;
  try {
    if (file) return fromTemplate(new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(file)), macros, file);
  } catch (error) {
    fault = `${file} ${codeOf(error) === 'ENOENT' ? 'does not exist. Write its SQL there' : `cannot be read as UTF-8 (${messageOf(error)})`}.`;
  }
  // Validation renders all SQL, and so reports this with its place and beside other problems.
  return () => {
    throw new RefineryError('configuration', fault);
  };
}

/** Any SQL that an author may give, as a function. */
export function asSql(sql: SqlInput, model: Surroundings = {}): Sql {
  if (typeof sql !== 'string') return sql;
  return FILE_NAME.test(sql) ? fromFile(sql, model) : fromTemplate(sql, model.macros);
}
