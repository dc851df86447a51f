// A source's timestamps are held in UTC whatever its `timeZone`, so a day that is computed from one is the day in UTC.
import { type Notice, notice } from '../../common/notices';
import type { Engine } from '../../engines/engine';
import type { ModelDefinition } from '../../modeling/definitions';
import { renderSql } from '../../modeling/plan';
import type { SourceDefinition } from '../../modeling/sources';
import { sourceExpressions } from '../model-sql';
import { boundPlans, partsOf, type PlanExpression } from './bound-plan';

const CALENDAR_FUNCTIONS =
  /^(?:(?:iso)?year|yearweek|quarter|month(?:name)?|week(?:day|ofyear)?|day(?:name|of\w+)?|isodow|hour|last_day|strftime|time_bucket|date_?(?:part|trunc|diff))$/;
/** Units that come out the same in every zone. */
const UNITS_WITHOUT_ZONE = /^(?:epoch|minutes?|(?:milli|micro)?seconds?)$/i;
const CUTS_TEXT = /^(?:left|substr|substring|array_slice)$/;

function typeOf(expression: PlanExpression): string {
  return expression.return_type?.id ?? '';
}

function operandsOf({
  child,
  children = [],
  case_checks: cases = [],
  else_expr: otherwise,
}: PlanExpression): PlanExpression[] {
  return [child, ...children, ...cases.map((each) => each.then_expr), otherwise].filter((each) => each !== undefined);
}

/** Whether this is a timestamp column that the author has not moved to a zone, by name or by some hours. */
function isInUtc(expression: PlanExpression): boolean {
  if (!typeOf(expression).startsWith('TIMESTAMP') || expression.name === 'timezone') return false;
  const operands = operandsOf(expression);
  if (operands.some(({ name }) => name === 'to_hours')) return false;
  return expression.type === 'BOUND_REF' || operands.some(isInUtc);
}

function readsCalendarInUtc(expression: PlanExpression): boolean {
  const { type, name = '' } = expression;
  const operands = operandsOf(expression);
  if (type === 'OPERATOR_CAST') return /^(?:DATE|TIME)$/.test(typeOf(expression)) && operands.some(isInUtc);
  if (CUTS_TEXT.test(name)) return operands.some(({ child }) => child !== undefined && isInUtc(child));
  const unit = operands[0]?.value?.value;
  if (typeof unit === 'string' && UNITS_WITHOUT_ZONE.test(unit)) return false;
  return CALENDAR_FUNCTIONS.test(name) && operands.some(isInUtc);
}

function hasOtherZone({ timeZone }: SourceDefinition): boolean {
  return timeZone !== undefined && new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone !== 'UTC';
}

async function noticesOf(duckdb: Engine, model: ModelDefinition, source: SourceDefinition): Promise<Notice[]> {
  const expressions = sourceExpressions({ ...model, sources: [source] });
  const rendered = expressions.map(({ sql }) => renderSql(sql));
  const plans = await boundPlans(duckdb, model, rendered);
  return plans.flatMap((plan, index) => {
    if (typeof plan === 'string') return [];
    if (![...partsOf(plan)].some((part) => 'expression_class' in part && readsCalendarInUtc(part))) return [];
    const example = `sql: ({ fn }) => \`cast(\${fn.toZone('<column>', '${source.timeZone}')} as date)\``;
    return notice(
      'day-in-utc',
      `SQL of ${expressions[index]?.place} takes the day or the hour of a timestamp in UTC, not in ${source.timeZone}. Move the timestamp to that zone first, as in ${example}. If UTC is meant, name 'UTC' there.`,
    );
  });
}

/** One notice for each expression of a source with `timeZone` that reads the calendar in UTC. */
export async function dayInUtcNotices(duckdb: Engine, model: ModelDefinition): Promise<Notice[]> {
  const notices = await Promise.all(model.sources.filter(hasOtherZone).map((each) => noticesOf(duckdb, model, each)));
  return notices.flat();
}
