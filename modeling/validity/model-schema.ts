// Every option of a model, and what its value must be. Those of a source are in `source-schema.ts`.
import { z } from 'zod/v3';
import type {
  Chart,
  ColumnCheck,
  Metric,
  Question,
  Reconciliation,
  RowCheck,
  SanityQuery,
  SurrogateKey,
} from '../definitions';
import type { ModelInput, Reference, TableColumnInput, TableInput } from '../inputs';
import {
  BOOLEAN,
  byColumn,
  callable,
  FLAG,
  holding,
  LABEL,
  lenient,
  listOf,
  mustBe,
  NAME_OR_NAMES,
  NAMES,
  oneOf,
  type Options,
  type OptionType,
  type Part,
  pattern,
  record,
  RELATED,
  SQL,
  TEXT,
  text,
  texts,
} from './option-types';
import { SOURCE_COLUMN_OPTIONS, SOURCE_OPTIONS } from './source-schema';

/** Only `true` makes the check, so any other way to say yes is refused. */
const RULE: OptionType = {
  ...BOOLEAN,
  misread: (value) => (!value || value === 'false' ? 'It makes no check' : undefined),
};

/** A false value, as `isLarge && ['day']` may give, leaves the option out. */
const orFalse = (type: OptionType): OptionType => ({
  ...type,
  misread: (value) => (value ? type.misread?.(value) : 'It is ignored'),
});

const COLUMN_CHECK_OPTIONS: Options<ColumnCheck> = {
  name: LABEL,
  severity: RELATED,
  column: NAME_OR_NAMES,
  required: RULE,
  values: RELATED,
  min: RELATED,
  max: RELATED,
  unique: RULE,
  pattern: {
    ...mustBe('text or a regular expression', z.string(), pattern),
    misread: (value) => (typeof value === 'number' ? 'It is read as text' : undefined),
    refusesNull: true,
  },
};

const QUERY_CHECK_OPTIONS: Options<RowCheck & Reconciliation> = {
  name: LABEL,
  severity: RELATED,
  failingRows: SQL,
  actual: SQL,
  expected: SQL,
  tolerance: mustBe('a share of the expected total, such as 0.05 for 5%', z.number().finite().nonnegative()),
};

const TABLE_COLUMN_OPTIONS: Options<TableColumnInput> = {
  type: RELATED,
  description: LABEL,
  required: FLAG,
  references: holding({ to: RELATED, severity: RELATED } satisfies Options<Reference>, {
    ...mustBe("text such as 'dim_customer.id', or { to, severity }", text, z.object({ to: text })),
    refusesNull: true,
  }),
  referenceSeverity: RELATED,
  renamedFrom: NAME_OR_NAMES,
  identifies: SOURCE_COLUMN_OPTIONS.identifies,
  personal: SOURCE_COLUMN_OPTIONS.personal,
};

const IDENTITY = mustBe("SQL text by column, such as { email: 'lower(email)' }", z.record(z.string().optional()));
const SURROGATE_KEY_OPTIONS: Options<SurrogateKey> = {
  column: TEXT,
  identity: orFalse(IDENTITY),
  formerIdentity: orFalse(IDENTITY),
};

const literal = z.union([z.string(), z.number().finite(), z.bigint(), z.boolean()]).nullish();

const TABLE_OPTIONS: Options<TableInput> = {
  name: TEXT,
  description: LABEL,
  kind: RELATED,
  columns: byColumn(
    TABLE_COLUMN_OPTIONS,
    mustBe(
      "an object such as { id: 'int', name: { required: true } }",
      z.record(z.union([z.string(), record]).nullish()),
      z.tuple([]),
    ),
  ),
  grain: mustBe("a list of names, such as ['id'], or 'none'", texts, z.literal('none')),
  surrogateKey: holding(
    SURROGATE_KEY_OPTIONS,
    orFalse(mustBe("a column's name, or { column, identity }", text, record)),
  ),
  unknownMember: {
    ...mustBe("values by column, such as { name: 'Unknown' }", z.record(literal)),
    misread: (value) => {
      if (value === true) return 'It adds a row of nulls';
      return value ? undefined : 'It is ignored';
    },
  },
  renamedFrom: NAME_OR_NAMES,
  partitionBy: NAMES,
  incremental: FLAG,
  allowRepeats: FLAG,
  sql: SQL,
  checks: listOf((check, place) => ({
    place: `${place}, ${typeof check['name'] === 'string' ? `check "${check['name']}"` : 'a check'}`,
    options: ['failingRows', 'actual', 'expected'].some((option) => option in check)
      ? QUERY_CHECK_OPTIONS
      : COLUMN_CHECK_OPTIONS,
  })),
};

const leftOut = (reason: string): OptionType => mustBe(`left out: ${reason}`, z.literal(false), z.tuple([]));
const STORES_NO_ROWS = leftOut('a view stores no rows. Make it a table if it needs this');
const HAS_NO_CHECKS = leftOut('a view has no checks. Check the tables that it reads, or write a sanity query');
const HAS_NO_PAST = leftOut('a view has no keys to carry over from a former name');

const VIEW_COLUMN_OPTIONS: Options<TableColumnInput> = {
  ...TABLE_COLUMN_OPTIONS,
  required: HAS_NO_CHECKS,
  references: HAS_NO_CHECKS,
  referenceSeverity: HAS_NO_CHECKS,
  renamedFrom: HAS_NO_PAST,
};

const VIEW_OPTIONS: Options<TableInput> = {
  ...TABLE_OPTIONS,
  columns: byColumn(VIEW_COLUMN_OPTIONS, TABLE_OPTIONS.columns),
  surrogateKey: STORES_NO_ROWS,
  unknownMember: STORES_NO_ROWS,
  partitionBy: STORES_NO_ROWS,
  incremental: STORES_NO_ROWS,
  renamedFrom: HAS_NO_PAST,
  checks: HAS_NO_CHECKS,
};

const asView = ({ name }: Part['item']): Omit<Part, 'item'> => ({
  place: `view ${String(name)}`,
  options: VIEW_OPTIONS,
});

const PLAIN_SQL = mustBe("SQL text, such as 'select count(*) from orders'", text);
const SANITY_OPTIONS: Options<SanityQuery> = { name: LABEL, sql: PLAIN_SQL, equalsRowsOf: TEXT };
const METRIC_OPTIONS: Options<Metric> = { name: LABEL, sql: SQL };

const CHART_OPTIONS: Options<Chart> = {
  kind: lenient(oneOf('bar', 'line')),
  x: LABEL,
  xTitle: LABEL,
  y: lenient(mustBe("titles by column, such as { total: 'Sales' }", z.record(z.string()))),
  series: LABEL,
  restsOn: lenient(mustBe('{ count, of } by column', z.record(z.object({ count: text, of: text })))),
};

const QUESTION_OPTIONS: Options<Question> = {
  name: LABEL,
  title: LABEL,
  sql: PLAIN_SQL,
  chart: holding(CHART_OPTIONS),
  allowRepeats: FLAG,
  coverage: holding({ sql: PLAIN_SQL, unit: LABEL } satisfies Options<Question['coverage']>),
};

export const MODEL_OPTIONS: Options<ModelInput> = {
  name: TEXT,
  description: LABEL,
  sqlBeside: mustBe('import.meta.url', z.string()),
  macros: mustBe('functions by name, such as { cents: (column) => `${column} / 100` }', z.record(callable)),
  sources: listOf(({ name }) => ({ place: `source ${String(name)}`, options: SOURCE_OPTIONS })),
  tables: listOf((item) =>
    item['kind'] === 'view' ? asView(item) : { place: `table ${String(item['name'])}`, options: TABLE_OPTIONS },
  ),
  views: listOf(asView),
  sanity: listOf(({ name }) => ({ place: `sanity query "${String(name)}"`, options: SANITY_OPTIONS })),
  metrics: listOf(({ name }) => ({ place: `metric "${String(name)}"`, options: METRIC_OPTIONS })),
  questions: listOf(({ name }) => ({ place: `question ${String(name)}`, options: QUESTION_OPTIONS })),
  sample: lenient(mustBe('a function that returns queries by folder', callable)),
  notices: RELATED,
};
