import path from 'node:path';
import { CONFIG_FILE } from '../../config/project';
import { isUrl, joinLocation } from '../../lake/stores/locations';
import { isDataRow } from './find-totals';
import type { GuessedSource } from './guessed-source';

export interface FirstModel {
  readonly name: string;
  readonly trusted: string;
  readonly sources: readonly GuessedSource[];
  /** The words that SQL must quote to use as names. */
  readonly keywords: ReadonlySet<string>;
}

const COUNT_COLUMN = 'linhas_iguais';

/** A value as TypeScript. Names from the user's files stay text. */
function code(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(code).join(', ')}]`;
  if (typeof value === 'object' && value !== null)
    return `{ ${Object.entries(value)
      .map(([key, part]) => `${key}: ${code(part)}`)
      .join(', ')} }`;
  const json = JSON.stringify(value);
  return /^"[^'\\]*"$/.test(json) ? `'${json.slice(1, -1)}'` : json;
}

const comment = (text: string): string => `// ${text.replace(/[\n\r\u2028\u2029]/g, ' ')}`;
const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
const block = (open: string, lines: readonly string[], close: string): string[] => [open, ...indented(lines), close];

export const tableNameOf = ({ source, guess }: GuessedSource): string =>
  `${guess.isEntity ? 'dim' : 'fato'}_${source.name}`;

function sourceLines({ source: { name, columns, rowsAt, header }, guess, notes, totals }: GuessedSource): string[] {
  const { key, arrives, keyReason, deliveryReason } = guess;
  const columnLines = Object.entries(columns).map(
    ([column, { type, ...more }]) => `${column}: ${code(Object.keys(more).length > 0 ? { type, ...more } : type)},`,
  );
  return block(
    '{',
    [
      `name: ${code(name)},`,
      comment(`GUESS, the key: ${keyReason}`),
      ...(key ? [`key: ${code(key)},`] : []),
      comment(`GUESS, the deliveries: ${deliveryReason}`),
      ...(arrives ? [`arrives: ${code(arrives)},`] : []),
      ...(rowsAt === undefined
        ? []
        : [comment("GUESS: the rows are the document's one list."), `rowsAt: ${code(rowsAt)},`]),
      ...(header === undefined ? [] : [`header: ${code(header)},`]),
      ...(totals ? [comment("The table's SQL leaves the total out."), "notices: { 'total-row': 'info' },"] : []),
      ...notes.map(comment),
      ...block('columns: {', columnLines, '},'),
    ],
    '},',
  );
}

/** A map cannot be in a grain, so a table that must group by all its columns leaves those out. */
function columnsOfTable({ source, guess }: GuessedSource): string[] {
  return Object.keys(source.columns).filter((name) => guess.grain ?? !source.columns[name]?.type.includes('map<'));
}

function tableLine(guessed: GuessedSource): string {
  const { isEntity, grain = columnsOfTable(guessed) } = guessed.guess;
  return `${code({ name: tableNameOf(guessed), kind: isEntity ? 'dimension' : 'fact', grain })},`;
}

function tableSql(guessed: GuessedSource, keywords: FirstModel['keywords']): string[] {
  const { totals } = guessed;
  const quote = (name: string): string => (keywords.has(name) ? `{{ fn.identifier('${name}') }}` : name);
  const names = columnsOfTable(guessed).map((name) =>
    totals?.labelType && name === totals.label?.column
      ? `cast(${quote(name)} as ${totals.labelType}) as ${quote(name)}`
      : quote(name),
  );
  const filter = totals ? ['-- GUESS: these rows are totals of the others.', `where ${isDataRow(totals, quote)}`] : [];
  const select = (items: readonly string[]): string[] => [
    ...block(
      'select',
      items.map((item, index) => (index < items.length - 1 ? `${item},` : item)),
      `from {{ source('${guessed.source.name}') }}`,
    ),
    ...filter,
  ];
  return guessed.guess.grain
    ? select(names)
    : [
        '-- Some rows repeat in full, so each stands once, with its count.',
        ...select([...names, `count(*) as ${COUNT_COLUMN}`]),
        'group by all',
      ];
}

/** The files of a project in `target`, by their paths in it. */
export function projectFiles({ name, trusted, sources, keywords }: FirstModel, target: string): Record<string, string> {
  const fromTarget = (location: string): string => {
    const relative = isUrl(location) ? location : path.relative(target, location);
    return relative.startsWith('../../../') ? location : relative;
  };
  const elsewhere = sources
    .filter(({ source, location }) => location !== joinLocation(trusted, source.name))
    .map(({ source, location }) => `${source.name}: ${code(fromTarget(location))},`);
  const entry = [
    'model,',
    `trusted: ${code(fromTarget(trusted))},`,
    "refined: 'refined',",
    ...(elsewhere.length > 0 ? block('sources: {', elsewhere, '},') : []),
  ];
  const model = [
    `name: ${code(name)},`,
    'sqlBeside: import.meta.url,',
    ...block('sources: [', sources.flatMap(sourceLines), '],'),
    comment("GUESS: each table's kind and grain. Its SQL is the file of its name, which settles its columns."),
    ...block('tables: [', sources.map(tableLine), '],'),
  ];
  const files: Record<string, string[]> = {
    [CONFIG_FILE]: [
      "import { defineConfig } from 'refinery';",
      `import { model } from './${name}';`,
      '',
      ...block('export default defineConfig({', block('models: [', block('{', entry, '},'), '],'), '});'),
    ],
    [`${name}/index.ts`]: [
      "import { defineModel } from 'refinery';",
      '',
      ...block('export const model = defineModel({', model, '});'),
    ],
    ...Object.fromEntries(sources.map((each) => [`${name}/${tableNameOf(each)}.sql`, tableSql(each, keywords)])),
  };
  return Object.fromEntries(Object.entries(files).map(([file, lines]) => [file, `${lines.join('\n')}\n`]));
}
