// Matches what an author wrote with DuckDB's plan of it, which has the types.
import { partsOf, type PlanExpression, type PlanNode } from './bound-plan';
import type { Helper } from './helper-marks';
import type { WrittenCall, WrittenSql } from './written-sql';

/** All that is known of an operand, from the most specific to its type: `['positive constant', 'whole constant', 'whole']`. */
export type Operand = readonly string[];

/** A function, an operator, a cast or a form of syntax. */
export interface Construct {
  readonly name: string;
  /** None for syntax, and for a call that the plan does not show, such as a macro's. */
  readonly operands?: readonly Operand[];
  /** As a warning shows it. */
  readonly text: string;
  /** For a call: each operand's value, if it is a constant. */
  readonly constants?: readonly unknown[];
  /** Where it is in the SQL, in bytes, if that is known. */
  readonly offset?: number | undefined;
}

type Cast = PlanExpression & { readonly child: PlanExpression };

/** So many spaces go before the SQL. A lower location is then in the text of one of DuckDB's macros. */
export const MARGIN = 2000;

/** Helpers that only spell an operation, whose result still depends on the types. The others are portable as they are. */
const TYPE_DEPENDENT_HELPERS: readonly Helper[] = ['cast', 'tryCast', 'divide'];
const TAKES_A_UNIT = /^date_?(?:part|trunc|diff|sub)$/;
const TAKES_ANY_NUMBER_OF_OPERANDS = /^(?:least|greatest|concat|concat_ws)$/;
const WHOLE_TYPES = /^(?:TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/;
const TYPE_NAMES: Readonly<Record<string, string>> = { VARCHAR: 'text', LIST: 'array' };

function typeOf({ return_type: type, value, expression_class: kind }: PlanExpression): string {
  const isCondition = /COMPARISON|CONJUNCTION|BETWEEN/.test(kind);
  const id = (type ?? value?.type)?.id ?? (isCondition ? 'BOOLEAN' : 'unknown');
  if (WHOLE_TYPES.test(id)) return 'whole';
  return TYPE_NAMES[id] ?? id.toLowerCase();
}

function operandOf(expression: PlanExpression): Operand {
  const { value, name = '', children } = expression;
  const type = typeOf(expression);
  if (value?.is_null) return ['null'];
  if (value && type === 'whole')
    return Number(value.value) > 0 ? ['positive constant', 'whole constant', type] : ['whole constant', type];
  if (value?.value === '') return ['empty text', type];
  if (value) return [`${type} constant`, type];
  if (isInterval(expression)) return [`interval of ${name.slice('to_'.length)}`];
  const isRounded = type !== 'whole' && /^(?:round|floor|ceil|ceiling)$/.test(name) && children?.length === 1;
  return isRounded ? [`rounded ${type}`, type] : [type];
}

/** NaN for an expression that is nowhere in the text, which DuckDB marks with a huge number. */
function locationOf({ query_location: location = Infinity }: PlanExpression): number {
  return location > 2 ** 32 ? NaN : location;
}

function needsChecking(helper: Helper | undefined): boolean {
  return helper === undefined || TYPE_DEPENDENT_HELPERS.includes(helper);
}

/** The parser turns `interval 3 day` into `to_days(3)`. */
function isInterval(expression: PlanExpression): boolean {
  return typeOf(expression) === 'interval' && expression.name?.startsWith('to_') === true;
}

function isCast(expression: PlanExpression): expression is Cast {
  return expression.expression_class === 'BOUND_CAST';
}

/** As in `date '2024-01-31'`. */
function isTypedLiteral(cast: Cast): boolean {
  return Number.isNaN(locationOf(cast)) && cast.child.value?.type?.id === 'VARCHAR';
}

function isWrittenCast(cast: Cast, written: WrittenSql): boolean {
  // A cast that DuckDB adds has the location of what it converts.
  const isAdded = cast.child.query_location === cast.query_location;
  return !isAdded && written.casts.get(locationOf(cast)) === cast.return_type?.id;
}

/** The casts that DuckDB put around an operand, from the outside in. */
function addedCastsAround(operand: PlanExpression, written: WrittenSql): Cast[] {
  if (!isCast(operand) || isWrittenCast(operand, written) || isTypedLiteral(operand)) return [];
  return [operand, ...addedCastsAround(operand.child, written)];
}

/** The casts, and the `trunc`, that the parser puts around the number in an interval. */
function partsInsideInterval(interval: PlanExpression): PlanExpression[] {
  const parts: PlanExpression[] = [];
  let part = interval.children?.[0];
  while (part) {
    parts.push(part);
    part = part.name === 'trunc' ? part.children?.[0] : part.child;
  }
  return parts;
}

/** Casts that are judged as a part of the call that they are in, and not by themselves. */
function castsInsideCalls(expressions: readonly PlanExpression[], written: WrittenSql): Set<PlanExpression> {
  const operands = expressions.filter(({ name }) => name !== undefined).flatMap(({ children = [] }) => children);
  return new Set([
    ...expressions.filter(isInterval).flatMap(partsInsideInterval),
    ...operands.flatMap((operand) => addedCastsAround(operand, written)),
  ]);
}

/** The author's call that an expression comes from, if it is one to check. */
function writtenCallOf(expression: PlanExpression, { calls }: WrittenSql): WrittenCall | undefined {
  const { name } = expression;
  if (name === undefined || locationOf(expression) < MARGIN) return undefined;
  const atSameLocation = calls.get(locationOf(expression));
  if (atSameLocation?.name === name) return needsChecking(atSameLocation.helper) ? atSameLocation : undefined;
  // An aggregate has no location, so it is found by its name.
  const names = [name, name.replace('_star', '')];
  return [...calls.values()].find((call) => needsChecking(call.helper) && names.includes(call.name));
}

function callConstruct(name: string, operands: readonly Operand[]): Construct {
  const types = operands.map((operand) => operand.at(-1));
  const isInfix = types.length === 2 && /^\W|like$/.test(name);
  return { name, operands, text: isInfix ? types.join(` ${name} `) : `${name}(${types.join(', ')})` };
}

/** A call that was found by its name has a known place only if no other has that name. */
function offsetOf(call: WrittenCall, { calls }: WrittenSql, location: number): number | undefined {
  if (calls.get(location) === call) return location;
  const [only, other] = [...calls].filter(([, { name }]) => name === call.name);
  return other ? undefined : only?.[0];
}

function constructsOfCall(expression: PlanExpression, call: WrittenCall, written: WrittenSql): Construct[] {
  const { name = '', children = [] } = expression;
  const offset = offsetOf(call, written, locationOf(expression));
  const operands = children.map((child, index): Operand => {
    const asWritten = addedCastsAround(child, written).at(-1)?.child ?? child;
    const unit = index === 0 && TAKES_A_UNIT.test(name) ? asWritten.value : undefined;
    return unit ? [`'${String(unit.value).toLowerCase()}'`] : operandOf(asWritten);
  });
  const spelling = call.helper ? `fn.${call.helper}` : call.spelling;
  const [first, ...others] = operands;
  // `least(a, b, c)` is judged as `least(a, b)` and `least(a, c)`.
  if (TAKES_ANY_NUMBER_OF_OPERANDS.test(name) && first && others.length > 0)
    return others.map((other) => ({ ...callConstruct(spelling, [first, other]), offset }));
  return [{ ...callConstruct(spelling, operands), constants: call.constants, offset }];
}

function constructsOfCast(cast: Cast, written: WrittenSql): Construct[] {
  const from = operandOf(cast.child);
  const to = typeOf(cast);
  const location = locationOf(cast);
  const changesNothing = from.includes(to) || from.includes('null');
  if (changesNothing || isTypedLiteral(cast)) return [];
  if (location < MARGIN || !needsChecking(written.helperAt(location))) return [];

  const operands = [from, [to]];
  if (!isWrittenCast(cast, written))
    return [{ name: 'conversion', operands, text: `${from.at(-1)} in the place of ${to}` }];
  const name = cast.try_cast ? 'try_cast' : 'cast';
  return [{ name, operands, text: `${name}(${from.at(-1)} as ${to})`, offset: location }];
}

/** The calls and casts of some SQL, with the types of their operands where the plan shows them. */
export function typedConstructs(plan: PlanNode, written: WrittenSql): Construct[] {
  const expressions = [...partsOf(plan)].filter((part) => 'expression_class' in part);

  const calls: Construct[] = [];
  const namesInPlan = new Set<string>();
  for (const expression of expressions) {
    const call = writtenCallOf(expression, written);
    if (!call) continue;
    namesInPlan.add(call.name);
    calls.push(...constructsOfCall(expression, call, written));
  }

  const insideCalls = castsInsideCalls(expressions, written);
  const casts = expressions
    .filter(isCast)
    .filter((cast) => !insideCalls.has(cast))
    .flatMap((cast) => constructsOfCast(cast, written));

  const callsNotInPlan = [...written.calls]
    .filter(([, { name, helper }]) => !helper && !namesInPlan.has(name))
    .map(([offset, { spelling, constants }]) => ({ name: spelling, text: `${spelling}(...)`, constants, offset }));
  return [...calls, ...casts, ...callsNotInPlan];
}
