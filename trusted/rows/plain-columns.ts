// DuckDB's time and memory grow steeply with the size of a query, so a wide source cannot have the rules once for each
// column. Columns that are alike are stacked, and read as one. Those that a cast reads just as well then get that cast.
import { groupBy } from '../../common/groups';
import type { Engine } from '../../engines/engine';
import { formatType, isNested, parseType } from '../../modeling/column-types';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { quotable } from '../../modeling/marks';
import type { SourceDefinition } from '../../modeling/sources';
import type { Signs } from '../values/conventions';
import { FIRST_DOUBTFUL_SIGN } from '../values/marks';
import { EXAMPLE_LENGTH, type FileScan } from './scan-rows';
import type { FileProfile } from './source-index';
import { changesOf } from './stored-source';
import { type Batch, castValue, type ColumnSql, type TypedRows } from './typed-rows';

const WIDE_FROM_COLUMNS = 200;
/** Each stack is one more pass over the files. */
const FEWEST_IN_STACK = 10;

export interface PlainColumns {
  /** A cast gives every value of these, and none has a fault or anything to count but empty text. */
  readonly names: ReadonlySet<string>;
  /** Their signs, by the file's index. */
  readonly signs: ReadonlyMap<number, Readonly<Record<string, Signs>>>;
}

export interface BatchToSurvey {
  readonly engine: Engine;
  readonly batch: Batch;
  readonly steps: readonly Step[];
}

type Read = (source: SourceDefinition, batch: Batch) => TypedRows;

/** A change feed is left out: whether its rows count depends on SQL over any of its columns. */
export function isWide(source: SourceDefinition): boolean {
  return Object.keys(source.columns).length >= WIDE_FROM_COLUMNS && !changesOf(source);
}

/** The groups of columns that are stored, declared and read alike. */
function stacksOf(source: SourceDefinition, { layout }: Batch, conventions: FileProfile['conventions']): string[][] {
  const stackable = Object.entries(source.columns).flatMap(([name, definition]) => {
    const field = layout.fields[name];
    const type = parseType(definition.type);
    if (!field || isNested(type)) return [];
    const isWholeField = Object.entries(field).every(
      ([key, part]) => /^(?:name|type)$/.test(key) || part === undefined,
    );
    const canCast = field.type.kind === 'string' || formatType(field.type) === formatType(type);
    const rules = {
      ...definition,
      description: undefined,
      identifies: undefined,
      personal: undefined,
      aliases: undefined,
      required: undefined,
    };
    return isWholeField && canCast ? [{ name, kind: JSON.stringify([rules, field.type, conventions[name]]) }] : [];
  });
  return groupBy(stackable, ({ kind }) => kind)
    .filter((stack) => stack.length >= FEWEST_IN_STACK)
    .map((stack) => stack.map(({ name }) => name));
}

/** For each file and each place in the stack: whether the column is plain, its signs, and a doubtful value. */
function surveySql(source: SourceDefinition, batch: Batch, stack: readonly string[], read: Read, fn: Dialect): string {
  const [name = ''] = stack;
  const [definition, field] = [source.columns[name], batch.layout.fields[name]];
  if (!definition || !field) throw new Error(`The column ${name} cannot be stacked.`);
  const cells = stack.map((each) => fn.identifier(batch.layout.fields[each]?.name ?? ''));
  const rows = read(
    { ...source, columns: { [name]: definition } },
    {
      ...batch,
      layout: { ...batch.layout, fields: { [name]: { name: '_cell', type: field.type } } },
      from: `(select ${FILE_INDEX}, unnest(${fn.array(cells)}) as _cell, unnest(range(${stack.length})) as _place from ${batch.from}) as stacked`,
    },
  );
  const { value, shown, fault, sign = '0', holds, oddities = [] } = rows.columns[0] as ColumnSql;
  const objections = [
    `(${value}) is distinct from ${castValue('_cell', field.type, parseType(definition.type), fn)}`,
    fault && `(${fault}) is not null`,
    holds && `not (${holds})`,
    ...oddities.map(({ test }) => test),
  ].filter(Boolean);
  return `
    select ${FILE_INDEX}, _place, bool_or(_needs_rules), bit_or(_sign),
      min(case when _sign >= ${FIRST_DOUBTFUL_SIGN} then substr(_shown, 1, ${EXAMPLE_LENGTH}) end)
    from (
      select ${FILE_INDEX}, _place, (${objections.join(') or (')}) as _needs_rules, ${sign} as _sign, ${shown} as _shown
      from ${rows.from}
    ) as surveyed
    group by ${FILE_INDEX}, _place
    having bool_or(_needs_rules) or bit_or(_sign) <> 0`;
}

/** Reads every value of a wide source's stacks by `read`. Finds nothing in a narrow source, or on Spark. */
export async function findPlainColumns(
  source: SourceDefinition,
  { engine, batch, steps }: BatchToSurvey,
  conventions: FileProfile['conventions'],
  read: Read,
  signal: AbortSignal | undefined,
): Promise<PlainColumns> {
  const fn = engine.dialect;
  const stacks = isWide(source) && fn.engine === 'duckdb' ? stacksOf(source, batch, conventions) : [];
  const queries = stacks.map((stack): Step => ({ kind: 'query', sql: surveySql(source, batch, stack, read, fn) }));
  const results = queries.length > 0 ? await engine.run([...steps, ...queries], signal) : [];

  const names = new Set(stacks.flat());
  const signs = new Map<number, Record<string, Signs>>();
  for (const [index, { rows }] of results.entries()) {
    for (const [file, place, needsRules, bits, example] of rows) {
      const name = stacks[index]?.[Number(place)] ?? '';
      if (needsRules === true) names.delete(name);
      if (!bits) continue;
      const ofFile = signs.get(Number(file)) ?? {};
      ofFile[name] = {
        bits: Number(bits),
        example: typeof example === 'string' ? quotable(source.columns[name], example) : undefined,
      };
      signs.set(Number(file), ofFile);
    }
  }
  return { names, signs };
}

/** A scan sees no signs in the plain columns, since it only casts them. */
export function withPlainSigns(source: SourceDefinition, scan: FileScan, plain: PlainColumns, file: number): FileScan {
  const found = plain.signs.get(file);
  if (!found) return scan;
  const signs = Object.keys(source.columns).flatMap((name) => {
    const each = plain.names.has(name) ? found[name] : scan.signs[name];
    return each ? [[name, each] as const] : [];
  });
  return { ...scan, signs: Object.fromEntries(signs) };
}
