// What the author of some SQL wrote, from its text and its syntax tree. A plan loses spellings, and fills in defaults.
import { type Token, tokensOf } from '../../modeling/sql/tokens';
import { type Helper, helpersOf } from './helper-marks';

/** A node of the tree that `json_serialize_sql` gives. Only what we read is typed. */
interface SyntaxNode {
  readonly class?: string;
  readonly type?: unknown;
  readonly query_location?: number;
  readonly function_name?: string;
  readonly cast_type?: { readonly id: string };
  readonly null_order?: string;
  readonly distinct?: boolean;
  readonly children?: readonly { readonly value?: { readonly value?: unknown } }[];
  readonly order_bys?: { readonly orders?: readonly unknown[] };
}

export interface WrittenCall {
  /** DuckDB's name for the function or operator, such as `~~`. */
  readonly name: string;
  /** The author's name for it, such as `like`. */
  readonly spelling: string;
  readonly helper: Helper | undefined;
  /** Each operand's value, if it is a constant. */
  readonly constants: readonly unknown[];
}

export interface WrittenSql {
  /** By offset in bytes. */
  readonly calls: ReadonlyMap<number, WrittenCall>;
  /** The type that each cast gives, by offset in bytes. */
  readonly casts: ReadonlyMap<number, string | undefined>;
  /** Other syntax that some engine may lack, such as `qualify`. */
  readonly forms: readonly string[];
  readonly helperAt: (location: number) => Helper | undefined;
}

const SPELLINGS: Readonly<Record<string, string>> = {
  '~~': 'like',
  '!~~': 'not like',
  '~~*': 'ilike',
  '!~~*': 'not ilike',
  count_star: 'count',
};

/** Matched against the author's tokens, with spaces between them. Every string is `''`, and every quoted name `""`. */
const FORMS: readonly (readonly [pattern: RegExp, name: string])[] = [
  [/ "" /, 'a name in double quotes'],
  [/ : : /, 'a cast with ::'],
  [/ = = /, '=='],
  [/ [[{] /, 'square or curly brackets'],
  [/ (if|ifnull|try|columns|filter) \( /g, '$1(...)'],
  [/ (?:is (?:not )?(?:true|false)) /, 'is true or is false'],
  [
    / interval (?!'' (?:year|month|day|hour|minute|second) |\d+ (?:year|month|day|hour|minute|second) )/,
    'this form of interval',
  ],
  [/ interval \d+ /, 'an interval without quotes'],
  [/ \* (exclude|replace|rename) /g, '* $1'],
  [/ (asof|positional|semi|anti)(?: left)? join /g, '$1 join'],
  [
    / (range|groups) between (?!unbounded preceding and (?:current|unbounded)|current row and unbounded)/g,
    'a frame of $1',
  ],
  [
    / (qualify|collate|unpivot|lateral|tablesample|using sample|distinct on|by name|by all|ignore nulls|isnull|notnull|offset(?= \d)|with recursive|current_date|current_time(?:stamp)?|localtime(?:stamp)?) /g,
    '$1',
  ],
];

function* nodesOf(part: object): Generator<SyntaxNode> {
  yield part;
  for (const value of Object.values(part) as unknown[])
    if (typeof value === 'object' && value !== null) yield* nodesOf(value);
}

function* formsOfStrings({ text, word }: Token): Generator<string> {
  if (/^(?:e'|\$\w*\$)/.test(word)) yield "text in e'...' or $$...$$";
  if (/^'.*\\/s.test(text)) yield 'a backslash in text';
  if (text.startsWith("'") && text.slice(1, -1).includes("'")) yield "'' in text";
}

/** The type of the cast that starts at `tokens[start]`, as the author spelt it. */
function typeOfCast(tokens: readonly Token[], start: number): string {
  const depthInside = (tokens[start]?.depth ?? 0) + 1;
  const as = tokens.findIndex(({ word, depth }, index) => index > start && word === 'as' && depth === depthInside);
  const hasArguments = tokens[as + 2]?.text === '(';
  return `${tokens[as + 1]?.word}${hasArguments ? '(...)' : ''}`;
}

function* formsOfText(sql: string): Generator<string> {
  const helperAt = helpersOf(sql);
  const tokens = tokensOf(sql).filter(({ at }) => !helperAt(at));
  for (const [index, token] of tokens.entries()) {
    yield* formsOfStrings(token);
    if (token.word === 'cast' || token.word === 'try_cast') yield `the type ${typeOfCast(tokens, index)}`;
  }
  const words = tokens.map(({ word }) => word.replace(/^(['"]).*/s, '$1$1'));
  const line = ` ${words.join(' ')} `;
  for (const [pattern, name] of FORMS)
    for (const found of line.matchAll(new RegExp(pattern, 'g'))) yield name.replace('$1', found[1] ?? '');
}

function* formsOfCall(node: SyntaxNode): Generator<string> {
  if (node.order_bys?.orders?.length) yield 'order by in an aggregate';
  if (node.distinct) yield `distinct in ${node.class === 'WINDOW' ? 'a window' : 'an aggregate'}`;
}

/** How the author spelt a call. Undefined for an interval or brackets, which the parser also turns into calls. */
function spellingOf(name: string, textAtCall: string): string | undefined {
  const word = /^\w*/.exec(textAtCall)?.[0].toLowerCase();
  const isMadeByParser = /^to_|^list_value$|^struct_pack$/.test(name) && word !== name;
  if (isMadeByParser) return undefined;
  return word === 'extract' ? word : (SPELLINGS[name] ?? name);
}

export function readWritten(sql: string, tree: object): WrittenSql {
  // DuckDB's offsets count bytes. In Latin-1, each byte is one character.
  const bytes = Buffer.from(sql).toString('latin1');
  const helperAt = helpersOf(bytes);
  const calls = new Map<number, WrittenCall>();
  const casts = new Map<number, string | undefined>();
  const forms = [...formsOfText(sql)];
  for (const node of nodesOf(tree)) {
    const { query_location: offset = Infinity, function_name: name } = node;
    if (node.null_order === 'ORDER_DEFAULT') {
      const direction = node.type === 'DESCENDING' ? 'a descending' : 'an ascending';
      forms.push(`${direction} order without nulls first or nulls last`);
    }
    if (offset > bytes.length) continue;
    if (node.class === 'CAST') casts.set(offset, node.cast_type?.id);
    if (name === undefined) continue;
    const spelling = spellingOf(name, bytes.slice(offset, offset + 40));
    if (spelling === undefined) continue;
    const constants = (node.children ?? []).map(({ value }) => value?.value);
    calls.set(offset, { name, spelling, helper: helperAt(offset), constants });
    forms.push(...formsOfCall(node));
  }
  return { calls, casts, forms, helperAt };
}
