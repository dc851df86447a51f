// A project need not be type-checked, so a mistyped option would be ignored in silence.
import { isNearMiss } from '../../common/names';
import { type Notice, notice } from '../../common/notices';
import type {
  Chart,
  ColumnCheck,
  Metric,
  Question,
  Reconciliation,
  RowCheck,
  SanityQuery,
  SurrogateKey,
  TableColumn,
} from '../definitions';
import type { ModelInput, SourceInput, TableInput } from '../inputs';
import type { Changes, Freshness, SourceColumn } from '../sources';

/** The compiler makes sure that a list is whole. */
const optionsOf =
  <Item>() =>
  <const Names extends readonly (keyof Item & string)[]>(
    ...names: Names & (keyof Item extends Names[number] ? unknown : never)
  ): readonly string[] =>
    names;

const VALUES = ['dateOrder', 'dateFormat', 'timeZone', 'decimalMark', 'epochUnit'] as const;
const FILES = ['files', 'format', 'delimiter', 'header', 'quote', 'escape', 'rowsAt', 'encoding'] as const;
const DELIVERIES = ['key', 'deliveredAt', 'arrives', 'marker', 'retain', 'freshness', 'mayBeEmpty'] as const;
const NAMED = ['name', 'description'] as const;
const KEYS = ['grain', 'surrogateKey', 'unknownMember', 'renamedFrom'] as const;
const READING = ['required', 'mayBeAbsent', 'aliases', 'prefix', 'min', 'separator'] as const;
const RULES = ['column', 'required', 'values', 'min', 'max', 'unique', 'pattern'] as const;

const KNOWN = {
  model: optionsOf<ModelInput>()(
    ...NAMED,
    'sqlBeside',
    'sources',
    'tables',
    'sanity',
    'metrics',
    'questions',
    'sample',
    'notices',
  ),
  source: optionsOf<SourceInput>()(
    ...NAMED,
    'columns',
    'publishedBy',
    'table',
    'notices',
    ...DELIVERIES,
    ...FILES,
    ...VALUES,
  ),
  sourceColumn: optionsOf<SourceColumn & { description: string }>()(
    'type',
    'description',
    'from',
    'sql',
    ...READING,
    ...VALUES,
  ),
  freshness: optionsOf<Freshness>()('warnAfter', 'failAfter', 'column'),
  changes: optionsOf<Changes>()('order', 'deleted'),
  table: optionsOf<TableInput>()(...NAMED, 'kind', 'columns', ...KEYS, 'partitionBy', 'incremental', 'sql', 'checks'),
  tableColumn: optionsOf<TableColumn>()('type', 'description', 'required', 'references', 'renamedFrom'),
  surrogateKey: optionsOf<SurrogateKey>()('column', 'identity', 'formerIdentity'),
  check: optionsOf<RowCheck & Reconciliation>()('name', 'severity', 'failingRows', 'actual', 'expected', 'tolerance'),
  columnCheck: optionsOf<ColumnCheck>()('name', 'severity', ...RULES),
  sanity: optionsOf<SanityQuery>()('name', 'sql', 'equalsRowsOf'),
  metric: optionsOf<Metric>()('name', 'sql'),
  question: optionsOf<Question>()('name', 'title', 'sql', 'chart', 'coverage'),
  chart: optionsOf<Chart>()('kind', 'x', 'xTitle', 'y', 'series', 'restsOn'),
};

type Part = readonly [place: string, item: unknown, known: readonly string[]];

const listed = <Item>(items: readonly Item[] | undefined): Item[] =>
  Array.isArray(items) ? (items as Item[]).filter(Boolean) : [];

function columnParts(place: string, columns: object | undefined, known: readonly string[]): Part[] {
  return Object.entries(columns ?? {}).map(([name, column]) => [`${place}, column "${name}"`, column, known]);
}

function* partsOf(model: ModelInput): Generator<Part> {
  yield [`model ${model.name}`, model, KNOWN.model];
  for (const source of listed(model.sources)) {
    const place = `source ${source.name}`;
    yield [place, source, KNOWN.source];
    yield [`${place}, freshness`, source.freshness, KNOWN.freshness];
    yield [`${place}, changes`, typeof source.arrives === 'object' && source.arrives?.changes, KNOWN.changes];
    yield* columnParts(place, source.columns, KNOWN.sourceColumn);
  }
  for (const table of listed(model.tables)) {
    const place = `table ${table.name}`;
    yield [place, table, KNOWN.table];
    yield [`${place}, surrogateKey`, table.surrogateKey, KNOWN.surrogateKey];
    yield* columnParts(place, table.columns, KNOWN.tableColumn);
    for (const check of listed(table.checks)) {
      const isOfColumn = !['failingRows', 'actual'].some((option) => Object.hasOwn(check, option));
      yield [`${place}, a check`, check, isOfColumn ? [...KNOWN.columnCheck, ...KNOWN.check] : KNOWN.check];
    }
  }
  for (const query of listed(model.sanity)) yield [`sanity query "${query.name}"`, query, KNOWN.sanity];
  for (const metric of listed(model.metrics)) yield [`metric "${metric.name}"`, metric, KNOWN.metric];
  for (const question of listed(model.questions)) {
    yield [`question ${question.name}`, question, KNOWN.question];
    yield [`question ${question.name}, chart`, question.chart, KNOWN.chart];
  }
}

/** The options that nothing reads. One that is nearly a known one is a problem, and any other gets a warning. */
export function unknownOptions(model: ModelInput): { problems: string[]; notices: Notice[] } {
  const problems: string[] = [];
  const notices: Notice[] = [];
  for (const [place, item, known] of partsOf(model)) {
    const given = typeof item === 'object' && item !== null ? Object.keys(item) : [];
    for (const option of given.filter((each) => !known.includes(each))) {
      const meant = known.find((each) => isNearMiss(option, each));
      if (meant) problems.push(`${place}: "${option}" is no option. Did you mean "${meant}"?`);
      else
        notices.push(
          notice(
            'unknown-option',
            `In ${place}, "${option}" is no option, and does nothing. Options: ${known.join(', ')}.`,
          ),
        );
    }
  }
  return { problems, notices };
}
