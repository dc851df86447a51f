import { parseDuration } from '../../common/durations';
import { isInteger, isNumeric, tryParseType } from '../column-types';
import type { FeedPreset, SourceDefinition } from '../sources';
import { columnProblems, MODEL_NAME, noticeProblems, type Problems, unknownNames, within } from './problems';
import { SOURCE_COLUMN_OPTIONS, SOURCE_OPTIONS } from './source-schema';
import { deferredProblems } from './unknown-options';

const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.length > 0 && value.every(isText);

const NAMED_ARRIVALS: readonly ('snapshots' | FeedPreset)[] = ['snapshots', 'debezium', 'dms', 'delta-changes'];
const TYPES_OF_ORIGINS = { file: ['string'], line: ['int', 'bigint'], deliveredAt: ['date', 'timestamp'] };

function* deliveryProblems({ columns, key = [], arrives, freshness }: SourceDefinition): Problems {
  const stored = Object.keys(columns).filter((name) => columns[name]?.sql === undefined);
  const isTime = (name: string | undefined): boolean => /^(?:date|timestamp)$/.test(columns[name ?? '']?.type ?? '');
  for (const [name, { from, sql, type, required }] of Object.entries(columns)) {
    if (sql !== undefined && !isText(sql) && typeof sql !== 'function')
      yield `column "${name}": sql must be text, or a function that returns it.`;
    if (from !== undefined && sql !== undefined) yield `column "${name}" cannot have both from and sql.`;
    if (required && (from ?? sql) !== undefined)
      yield `column "${name}" is not in the files, so it cannot be required.`;
    if (key.includes(name) && (from ?? sql) !== undefined) yield `key column "${name}" must be in the files.`;
    if (from !== undefined && !(Object.hasOwn(TYPES_OF_ORIGINS, from) && TYPES_OF_ORIGINS[from].includes(type)))
      yield `column "${name}": from is "file" on a string column, "line" on an int or bigint, or "deliveredAt" on a date or timestamp.`;
  }
  if (arrives !== undefined && key.length === 0) yield 'arrives needs a key.';
  if (arrives !== undefined && !NAMED_ARRIVALS.some((name) => name === arrives)) {
    const changes = typeof arrives === 'object' ? arrives?.changes : undefined;
    const { order = [], time, deleted } = changes ?? {};
    if (isTexts(order)) yield* unknownNames('order column', order, Object.keys(columns));
    else
      yield `arrives must be ${NAMED_ARRIVALS.map((name) => `'${name}'`).join(', ')}, or { changes: { order } } where order lists the columns that order a key's changes.`;
    if (isText(time) && !isTime(time)) yield `the changes' time "${time}" must be a date or timestamp column.`;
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

function* markProblems({ columns, key = [], arrives }: SourceDefinition): Problems {
  const identifying = Object.keys(columns).filter((name) => columns[name]?.identifies !== undefined);
  const blanksRows = identifying.some((name) => !key.includes(name));
  const { order, time, deleted, truncated, asBefore } = (typeof arrives === 'object' && arrives?.changes) || {};
  const ofChanges = [
    order ?? [],
    time,
    `${deleted ?? ''} ${truncated ?? ''}`
      .replace(/'[^']*'/g, '')
      .toLowerCase()
      .match(/\w+/g),
  ].flat();
  for (const [name, { identifies, personal, type, from, sql }] of Object.entries(columns)) {
    if (identifies === undefined && !personal) continue;
    const mark = identifies === undefined ? 'personal' : 'identifies';
    if (identifying.length === 0)
      yield `column "${name}" is personal, but no column says whom a row is about. Add identifies to the one that does.`;
    if ((from ?? sql) !== undefined)
      yield `column "${name}" is not in the files, so it cannot have ${mark}. Mark the columns that it comes from.`;
    if (identifies !== undefined && !/^(?:string|int|bigint|decimal\(\d+, ?0\))$/.test(type))
      yield `column "${name}": identifies needs text or a whole number, not ${type}. For a nested field, declare a column with its path in aliases.`;
    if (key.includes(name) && identifying.length > 0 && !identifying.some((each) => key.includes(each)))
      yield `key column "${name}" cannot be personal, since rows could not be told apart without it. Give it identifies, or choose another key.`;
    if (blanksRows && !key.includes(name) && ofChanges.includes(name))
      yield `column "${name}" cannot have ${mark}, since the source's changes could not be applied without it.`;
    if (identifies !== undefined && asBefore !== undefined && type === 'string' && !key.includes(name))
      yield `column "${name}" cannot have identifies in a feed with asBefore, unless it is in the key: a change need not say whom it is about.`;
  }
}

export function* sourceProblems(source: SourceDefinition): Problems {
  yield* columnProblems(source);
  yield* deliveryProblems(source);
  yield* markProblems(source);
  yield* noticeProblems(source);
  if (source.publishedBy !== undefined && !MODEL_NAME.test(String(source.publishedBy)))
    yield "publishedBy must be a model, or a model's name.";
  if (source.table !== undefined && source.publishedBy === undefined)
    yield 'table needs publishedBy, the model whose table it names.';
  yield* deferredProblems(source, SOURCE_OPTIONS);
  yield* unknownNames('key column', source.key ?? [], Object.keys(source.columns));
  for (const [name, column] of Object.entries(source.columns)) {
    yield* within(`column "${name}"`, deferredProblems(column, SOURCE_COLUMN_OPTIONS));
    const type = tryParseType(String(column.type));
    if (column.required && column.mayBeAbsent) yield `column "${name}" cannot be both required and mayBeAbsent.`;
    if (type && column.prefix !== undefined && !(isInteger(type) && /^[A-Za-z_-]+$/.test(column.prefix))) {
      yield `column "${name}": a prefix is letters, on an int or bigint column.`;
    }
    if (type && column.min !== undefined && !isNumeric(type)) yield `column "${name}": min needs a number column.`;
    if (type && column.base64Scale !== undefined && !(isNumeric(type) && source.arrives === 'debezium'))
      yield `column "${name}": base64Scale needs a number column, in a source with arrives: 'debezium'.`;
  }
}
