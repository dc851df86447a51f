// Turns an expression of a plan back into DuckDB's SQL, with a hole for each column, so that it can be moved down the plan.
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import { partsOf, type PlanExpression, type PlanType } from './bound-plan';

/** SQL in which each hole stands for the column at a position. Every part has brackets, so equal text is an equal part. */
export type Term = string;

const HOLE = /\uE000(\d+)\uE001/g;
/** Types that are spelt as their id, and that a Parquet file stores as they are. */
const PLAIN_TYPES =
  /^(?:BOOLEAN|TINYINT|SMALLINT|INTEGER|U?BIGINT|FLOAT|DOUBLE|VARCHAR|BLOB|UUID|DATE|TIME|INTERVAL|TIMESTAMP(?: WITH TIME ZONE)?)$/;
const NULL_FOR_NULL = /^"(?:lower|upper|[lr]?trim|date_trunc|strftime|year|month|[-+*])"\($/;

const INFIXES: Readonly<Record<string, string>> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
  COMPARE_DISTINCT_FROM: 'is distinct from',
  COMPARE_NOT_DISTINCT_FROM: 'is not distinct from',
  CONJUNCTION_AND: 'and',
  CONJUNCTION_OR: 'or',
};

const FORMS: Readonly<Record<string, (operands: readonly string[]) => string>> = {
  OPERATOR_COALESCE: (operands) => `coalesce(${operands.join(', ')})`,
  OPERATOR_TRY: ([operand]) => `try(${operand})`,
  OPERATOR_NOT: ([operand]) => `not ${operand}`,
  OPERATOR_IS_NULL: ([operand]) => `${operand} is null`,
  OPERATOR_IS_NOT_NULL: ([operand]) => `${operand} is not null`,
  COMPARE_IN: ([operand, ...list]) => `${operand} in (${list.join(', ')})`,
  COMPARE_NOT_IN: ([operand, ...list]) => `${operand} not in (${list.join(', ')})`,
};

export function hole(position: number): Term {
  return `\uE000${position}\uE001`;
}

export function holesOf(...terms: readonly Term[]): number[] {
  return terms.flatMap((term) => [...term.matchAll(HOLE)].map(([, position]) => Number(position)));
}

/** The position of the column, if the term is nothing but a column. */
export function onlyHoleOf(term: Term): number | undefined {
  return holesOf(term).find((position) => hole(position) === term);
}

/** Undefined if some hole has no filling. */
export function fill(term: Term, fillingOf: (position: number) => string | undefined): Term | undefined {
  if (holesOf(term).some((position) => fillingOf(position) === undefined)) return undefined;
  return term.replace(HOLE, (_, position: string) => fillingOf(Number(position)) ?? '');
}

export function shifted(term: Term, offset: number): Term {
  return term.replace(HOLE, (_, position: string) => hole(Number(position) + offset));
}

/** The term with each `from` replaced by its `to`. Undefined unless it reads its columns through those parts alone. */
export function rewritten(term: Term, parts: readonly (readonly [from: Term, to: Term])[]): Term | undefined {
  const longestFirst = parts.filter(([from]) => holesOf(from).length > 0).sort(([a], [b]) => b.length - a.length);
  const marked = longestFirst.reduce((text, [from], index) => text.replaceAll(from, `\uE002${index}\uE003`), term);
  if (holesOf(marked).length > 0) return undefined;
  return marked.replace(/\uE002(\d+)\uE003/g, (_, index: string) => longestFirst[Number(index)]?.[1] ?? '');
}

/** Whether the term is sure to be null when all of its columns are. */
export function keepsNull(term: Term): boolean {
  const calls = term.match(/"[^"]*"\(/g) ?? [];
  return !/\b(?:coalesce|case|is|in|and|or)\b/.test(term) && calls.every((call) => NULL_FOR_NULL.test(call));
}

function typeSql(type: PlanType | undefined): string | undefined {
  const { id = '', type_info: info } = type ?? {};
  if (id === 'DECIMAL') return `DECIMAL(${info?.width}, ${info?.scale ?? 0})`;
  return PLAIN_TYPES.test(id) && !info?.alias && !info?.collation ? id : undefined;
}

function constantSql({ value: constant }: PlanExpression): string | undefined {
  if (constant?.type?.id === 'NULL') return 'null';
  const type = typeSql(constant?.type);
  if (!constant || !type) return undefined;
  const { value } = constant;
  if (constant.is_null) return `cast(null as ${type})`;
  if (type === 'VARCHAR' && typeof value === 'string')
    return /[\uE000-\uE003]/.test(value) ? undefined : `cast(${fn.literal(value)} as VARCHAR)`;
  if (typeof value === 'boolean') return String(value);
  if (typeof value !== 'number') return undefined;
  if (type === 'DOUBLE') return `cast('${value}' as DOUBLE)`;
  if (!Number.isSafeInteger(value)) return undefined;
  if (type.startsWith('DECIMAL')) return `cast('${value}e-${constant.type?.type_info?.scale ?? 0}' as ${type})`;
  return /^\w*INT(?:EGER)?$/.test(type) ? `cast('${value}' as ${type})` : undefined;
}

/** Whether a call is all in its name and operands. A lambda, a dropped operand or the names of fields are not. */
function isPlainCall(call: PlanExpression): boolean {
  const hasOwnData = call.function_data !== undefined && call.is_operator !== true;
  const dropsOperands = (call.original_arguments?.length ?? 0) > (call.children?.length ?? 0);
  return !hasOwnData && !dropsOperands && !/^(?:STRUCT|UNION|HUGEINT)$/.test(call.return_type?.id ?? '');
}

export function operandsOf({
  child,
  left,
  right,
  children = [],
  case_checks: cases = [],
  else_expr,
}: PlanExpression): PlanExpression[] {
  const branches = cases.flatMap((each) => [each.when_expr, each.then_expr]);
  return [child, left, right, ...children, ...branches, else_expr].filter((each) => each !== undefined);
}

function operationSql(expression: PlanExpression, operands: readonly string[]): string | undefined {
  const { type, name = '' } = expression;
  if (type === 'VALUE_CONSTANT') return constantSql(expression);
  if (type === 'BOUND_FUNCTION')
    return isPlainCall(expression) ? `"${name.replaceAll('"', '""')}"(${operands.join(', ')})` : undefined;
  if (type === 'OPERATOR_CAST') {
    const target = typeSql(expression.return_type);
    return target && `${expression.try_cast ? 'try_cast' : 'cast'}(${operands[0]} as ${target})`;
  }
  if (type === 'CASE_EXPR') {
    const words = operands.slice(0, -1).map((operand, index) => `${index % 2 === 0 ? 'when' : 'then'} ${operand}`);
    return `case ${words.join(' ')} else ${operands.at(-1)} end`;
  }
  return INFIXES[type] ? operands.join(` ${INFIXES[type]} `) : FORMS[type]?.(operands);
}

export function hasCollation(expression: PlanExpression): boolean {
  return [...partsOf(expression)].some((part) => (part as PlanExpression).return_type?.type_info?.collation);
}

/** For an expression whose values are compared. Undefined also under a collation, where values that differ are equal. */
export function exactTermOf(expression: PlanExpression | undefined): Term | undefined {
  return expression && !hasCollation(expression) ? termOf(expression) : undefined;
}

/** Undefined unless SQL is known that means just the same. */
export function termOf(expression: PlanExpression | undefined): Term | undefined {
  if (!expression) return undefined;
  if (expression.type === 'BOUND_REF') return hole(expression.index ?? 0);
  const operands = operandsOf(expression).map(exactTermOf);
  if (!operands.every((operand) => operand !== undefined)) return undefined;
  const sql = operationSql(expression, operands);
  return sql && `(${sql})`;
}
