import { parseDuration } from '../../common/durations';
import { isPattern } from '../../common/names';
import { isInteger, isNumeric, tryParseType } from '../column-types';
import { compileDateFormat } from '../date-format';
import type { FileOptions, SourceDefinition, ValueOptions } from '../sources';
import { columnProblems, MODEL_NAME, noticeProblems, type Problems, unknownNames, within } from './problems';

/** For each option, what its value must be, unless it is that. */
type Rules<Options> = Readonly<Record<keyof Options, (value: unknown) => string | undefined>>;

const oneOf =
  (...choices: readonly string[]) =>
  (value: unknown): string | undefined =>
    choices.includes(value as string) ? undefined : `must be one of: ${choices.join(', ')}`;
const unless = (holds: boolean, need: string): string | undefined => (holds ? undefined : `must be ${need}`);
const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.length > 0 && value.every(isText);
const isCharacter = (value: unknown): boolean => isText(value) && /^[^\n\r\x80-\uffff]$/.test(value);

function accepts(make: () => unknown): boolean {
  try {
    return Boolean(make());
  } catch {
    return false;
  }
}

const VALUE_RULES: Rules<ValueOptions> = {
  dateOrder: oneOf('dmy', 'mdy'),
  decimalMark: oneOf('point', 'comma'),
  epochUnit: oneOf('days', 'seconds', 'millis', 'micros', 'nanos'),
  timeZone: (zone) =>
    unless(
      /^(?:UTC|[A-Z]\w+\/[A-Z][\w/+-]+)$/.test(String(zone)) &&
        accepts(() => new Intl.DateTimeFormat('en', { timeZone: String(zone) })),
      'the name of a zone, such as America/Sao_Paulo',
    ),
  dateFormat: (format) => {
    const compiled = compileDateFormat(String(format));
    return typeof compiled === 'string' ? `cannot be used: ${compiled}` : undefined;
  },
};

const FILE_RULES: Rules<FileOptions & Pick<SourceDefinition, 'deliveredAt'>> = {
  files: (value) => unless(isText(value) || isTexts(value) || isPattern(value), 'a glob, a list of globs or a pattern'),
  format: oneOf('parquet', 'csv', 'json'),
  delimiter: (value) => unless(isCharacter(value), 'one ASCII character'),
  header: (value) => unless(typeof value === 'boolean' || isTexts(value), 'false, or a list of names'),
  quote: (value) => unless(value === false || isCharacter(value), 'one ASCII character, or false'),
  escape: oneOf('double', 'backslash-in-quotes', 'backslash'),
  rowsAt: (value) => unless(isText(value), 'a path such as data.items'),
  encoding: (value) =>
    unless(
      accepts(() => new TextDecoder(String(value))),
      'a known encoding, such as windows-1252',
    ),
  deliveredAt: (value) =>
    unless(isPattern(value) || (isText(value) && accepts(() => new RegExp(value))), "a folder's name or a pattern"),
};

function* optionProblems<Options>(options: NoInfer<Options>, rules: Rules<Options>): Problems {
  for (const name of Object.keys(rules) as (keyof Options & string)[]) {
    const problem = options[name] === undefined ? undefined : rules[name](options[name]);
    if (problem !== undefined) yield `${name} ${problem}.`;
  }
}

function* deliveryProblems({ columns, key = [], arrives, freshness, marker, retain }: SourceDefinition): Problems {
  const stored = Object.keys(columns).filter((name) => columns[name]?.sql === undefined);
  const isTime = (name: string | undefined): boolean => /^(?:date|timestamp)$/.test(columns[name ?? '']?.type ?? '');
  if (marker !== undefined && !(isText(marker) && !marker.includes('/')))
    yield "marker must be a file's name, such as _SUCCESS.";
  if (retain !== undefined && typeof retain !== 'boolean') yield 'retain must be true or false.';
  for (const [name, { from, sql, type, required }] of Object.entries(columns)) {
    if (sql !== undefined && !isText(sql) && typeof sql !== 'function')
      yield `column "${name}": sql must be text, or a function that returns it.`;
    if (from !== undefined && sql !== undefined) yield `column "${name}" cannot have both from and sql.`;
    if (required && (from ?? sql) !== undefined)
      yield `column "${name}" is not in the files, so it cannot be required.`;
    if (key.includes(name) && (from ?? sql) !== undefined) yield `key column "${name}" must be in the files.`;
    if (from !== undefined && !(from === 'file' ? type === 'string' : from === 'deliveredAt' && isTime(name)))
      yield `column "${name}": from is "file" on a string column, or "deliveredAt" on a date or timestamp.`;
  }
  if (arrives !== undefined && key.length === 0) yield 'arrives needs a key.';
  if (arrives !== undefined && arrives !== 'snapshots') {
    const order = isTexts(arrives?.changes?.order) ? arrives.changes.order : [];
    if (!isTime(order[0]))
      yield "arrives must be 'snapshots', or { changes: { order } } where order starts with a date or timestamp column.";
    yield* unknownNames('order column', order, stored);
    const deleted = arrives?.changes?.deleted;
    if (deleted !== undefined && !isText(deleted))
      yield `deleted must be SQL that is true of a delete, such as "op = 'D'".`;
  }
  if (!freshness) return;
  const { warnAfter, failAfter, column } = freshness;
  const ages = [warnAfter, failAfter].filter((age) => age !== undefined);
  if (ages.length === 0 || ages.some((age) => Number.isNaN(parseDuration(age))))
    yield 'freshness needs warnAfter or failAfter, written as 90m, 26h or 3d.';
  if (column !== undefined && !(isTime(column) && stored.includes(column) && !columns[column]?.from))
    yield `freshness column "${column}" must be a date or timestamp column of the files.`;
}

export function* sourceProblems(source: SourceDefinition): Problems {
  yield* columnProblems(source);
  yield* deliveryProblems(source);
  yield* noticeProblems(source);
  if (source.publishedBy !== undefined && !MODEL_NAME.test(String(source.publishedBy)))
    yield "publishedBy must be a model, or a model's name.";
  if (source.table !== undefined && source.publishedBy === undefined)
    yield 'table needs publishedBy, the model whose table it names.';
  yield* optionProblems<ValueOptions>(source, VALUE_RULES);
  yield* optionProblems<FileOptions & Pick<SourceDefinition, 'deliveredAt'>>(source, FILE_RULES);
  yield* unknownNames('key column', source.key ?? [], Object.keys(source.columns));
  for (const [name, column] of Object.entries(source.columns)) {
    yield* within(`column "${name}"`, optionProblems<ValueOptions>(column, VALUE_RULES));
    const type = tryParseType(String(column.type));
    if (column.required && column.mayBeAbsent) yield `column "${name}" cannot be both required and mayBeAbsent.`;
    if (type && column.prefix !== undefined && !(isInteger(type) && /^[A-Za-z_-]+$/.test(column.prefix))) {
      yield `column "${name}": a prefix is letters, on an int or bigint column.`;
    }
    if (type && column.min !== undefined && !isNumeric(type)) yield `column "${name}": min needs a number column.`;
  }
}
