// Warns of sums, averages and counts over rows that a join repeats, and of views that repeat a fact's measures.
import { type Notice, notice } from '../../common/notices';
import type { Engine } from '../../engines/engine';
import type { ModelDefinition, Sql, ViewDefinition } from '../../modeling/definitions';
import { publishedTables, renderSql, tablesMentioned } from '../../modeling/plan';
import { boundPlans, type PlanNode } from '../analysis/bound-plan';
import { PlanRows } from './plan-rows';
import type { Repeat } from './repeats';

interface Query {
  readonly kind: 'table' | 'view' | 'question';
  readonly name: string;
  readonly sql: Sql;
  readonly allowRepeats?: boolean | undefined;
}

/** Spares binding the SQL that has no such call. */
const MAY_ADD_UP = /sum|avg|mean|count/i;

function inDeclaredOrder({ columns, sql }: ViewDefinition): Sql {
  return (context) => {
    const list = Object.keys(columns).map((name) => context.fn.identifier(name));
    return `select ${list.join(', ')} from (${sql(context).trimEnd().replace(/;$/, '')}\n) as model_rows`;
  };
}

function queriesOf(model: ModelDefinition): Query[] {
  const { tables, views = [], questions = [] } = model;
  const published = [...publishedTables(model), ...views].map(({ name }) => name);
  const plain =
    (text: string): Sql =>
    ({ table }) => {
      for (const name of tablesMentioned(text, published)) table(name);
      return text;
    };
  return [
    ...tables.map((table): Query => ({ ...table, kind: 'table' })),
    ...views.map((view): Query => ({ ...view, kind: 'view', sql: inDeclaredOrder(view) })),
    ...questions.flatMap((question) =>
      [question.sql, question.coverage.sql].map((text): Query => ({ ...question, kind: 'question', sql: plain(text) })),
    ),
  ];
}

function causeText({ repeated, by, on }: Repeat): string {
  if (by.kind === 'elements') return `${by.name} repeats each row of ${repeated}`;
  return `the join with ${by.name}${on && ` on ${on}`} can repeat each row of ${repeated}`;
}

function remedy({ by }: Repeat, { kind }: Query, isColumn: boolean): string {
  const inView = `Fold ${by.name} into an array or a total before the join, or leave the measure out.`;
  const ofJoin = `Group by the key of ${by.name} too, bring it to one row before the join, or filter with "exists".`;
  const ofUnnest = isColumn ? 'Keep the array whole.' : 'Group by the element too, or aggregate before the unnest.';
  const fix = by.kind === 'elements' ? ofUnnest : isColumn ? inView : ofJoin;
  const declare = by.kind === 'source' ? 'give it that key' : 'give it a "unique" check';
  const ifUnique = /^(?:elements|derived)$/.test(by.kind)
    ? ''
    : ` If only one row of ${by.name} can match, ${declare}.`;
  return `${fix}${ifUnique} If the ${kind} means it, set allowRepeats: true.`;
}

/** One message for each cause, with all the measures that it repeats. */
function messagesOf(repeats: readonly Repeat[], query: Query, areColumns: boolean): string[] {
  const byCause = new Map(repeats.map((repeat) => [causeText(repeat), repeat]));
  return [...byCause].map(([cause, repeat]) => {
    const measures = new Set(repeats.filter((each) => causeText(each) === cause).map(({ measure }) => measure));
    const subject = `${areColumns ? 'a sum of ' : ''}${[...measures].join(', ')}`;
    return `${subject} may be inflated, because ${cause}. ${remedy(repeat, query, areColumns)}`;
  });
}

/** Needs the DuckDB engine. SQL that does not bind is left to the check that refuses it. */
export async function inflatedSumNotices(duckdb: Engine, model: ModelDefinition): Promise<Notice[]> {
  const queries = queriesOf(model).filter(({ kind, sql }) => kind === 'view' || MAY_ADD_UP.test(renderSql(sql).text));
  // A view is bound as a table, and its own plan is followed where that table is scanned.
  const viewTables = (model.views ?? []).map((view) => ({
    ...view,
    description: '',
    kind: 'fact' as const,
    grain: [],
  }));
  const bindable = { ...model, tables: [...model.tables, ...viewTables], views: [] };
  const rendered = queries.map(({ sql }) => renderSql(sql));
  const plans = await boundPlans(duckdb, bindable, rendered);

  const views = new Map<string, PlanNode>();
  const notices = queries.flatMap((query, index) => {
    const plan = plans[index];
    if (typeof plan !== 'object') return [];
    const { kind, name } = query;
    if (kind === 'view') views.set(name, plan);
    if (query.allowRepeats) return [];
    const walk = new PlanRows(model, views);
    const rows = walk.rowsOfPlan(plan);
    const messages = walk.isComplete
      ? [
          ...messagesOf(walk.repeats, query, false),
          ...messagesOf(kind === 'view' ? walk.repeatedMeasures(rows) : [], query, true),
        ]
      : ['the SQL is too large to check for inflated sums. Split it into tables, or set allowRepeats: true.'];
    return messages.map((text) =>
      notice('inflated-sum', `In ${kind} ${name}, ${text}`, kind === 'question' ? {} : { table: name }),
    );
  });
  return [...new Map(notices.map((each) => [each.message, each])).values()];
}
