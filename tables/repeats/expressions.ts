// The value that an expression gives, and what a condition tells of the rows that pass it.
import { VALID_FROM, VALID_TO } from '../../modeling/history';
import type { PlanExpression } from '../analysis/bound-plan';
import { positionOf } from '../analysis/plan-columns';
import { operandsOf } from '../analysis/terms';
import { newValue, type Origin, originsOf, type RowFacts, type Value } from './row-facts';

const EQUALS = /^COMPARE_(?:EQUAL|NOT_DISTINCT_FROM)$/;
/** The comparisons of a row number that only the first row passes. */
const ONLY_FIRST: Readonly<Record<string, number>> = { COMPARE_LESSTHANOREQUALTO: 1, COMPARE_LESSTHAN: 2 };
const WHOLE = /INT/;
const FRACTIONAL = /^(?:DOUBLE|FLOAT|DECIMAL)$/;

/** A part of a condition. A join numbers the columns of each of its sides apart, so the operands are already values. */
export interface Condition {
  readonly type: string;
  readonly operands: readonly Value[];
  readonly reads: readonly Value[];
}

function mergesValues({ child, return_type: target }: PlanExpression): boolean {
  const [from, to] = [child?.return_type?.id ?? '', target?.id ?? ''];
  return (from.startsWith('TIMESTAMP') && to === 'DATE') || (FRACTIONAL.test(from) && WHOLE.test(to));
}

export class Expressions {
  /** The same expression over the same values is one value, wherever it is written. */
  private readonly computed = new Map<string, Value>();
  private readonly numbers = new Map<Value, number>();
  private readonly constants = new Map<Value, unknown>();
  /** Conditions of the form `time >= start`. */
  private readonly starts: { readonly time: Value; readonly start: Value }[] = [];
  /** The results of `row_number()`. */
  readonly rowNumbers = new Set<Value>();

  constructor(private readonly facts: RowFacts) {}

  valueOf(expression: PlanExpression, columns: readonly Value[]): Value {
    const position = positionOf(expression);
    if (position !== undefined) return columns[position] ?? newValue('a column');
    if (expression.type === 'OPERATOR_CAST' && expression.child && !mergesValues(expression))
      return this.valueOf(expression.child, columns);
    const operands = operandsOf(expression).map((operand) => this.valueOf(operand, columns));
    const { type, name, value: constant, return_type: result, function_data: bound } = expression;
    const text = JSON.stringify([type, name, constant, result?.id, bound, operands.map((each) => this.numberOf(each))]);
    const value = this.computed.get(text) ?? this.compute(expression, operands);
    this.computed.set(text, value);
    return value;
  }

  private numberOf(value: Value): number {
    if (!this.numbers.has(value)) this.numbers.set(value, this.numbers.size);
    return this.numbers.get(value) as number;
  }

  private compute(expression: PlanExpression, operands: readonly Value[]): Value {
    const { type, name = '', return_type: result } = expression;
    const isCondition = (index: number): boolean =>
      type === 'CASE_EXPR' && index % 2 === 0 && index < operands.length - 1;
    const givesAmount = result?.id !== 'BOOLEAN' && !/^(?:COMPARE|CONJUNCTION|OPERATOR_(?:IS|NOT))/.test(type);
    const amounts = operands.filter((each, index) => givesAmount && !isCondition(index) && each.origins.length > 0);
    const names = [...new Set(amounts.map((each) => each.name))];
    // The price of a line less the cost of its product is an amount of the line.
    const addends = name === '+' || amounts.length === 1 ? amounts.filter(isNotOfDimension) : [];
    const value: Value = {
      name: names.join(expression.is_operator ? ` ${name} ` : ', '),
      origins: originsOf(amounts),
      isMeasure: amounts.some(({ isMeasure }) => isMeasure),
      ...(addends.length > 0 && { addends }),
    };
    this.facts.add(operands, [value]);
    if (type === 'VALUE_CONSTANT') this.constants.set(value, expression.value?.value);
    if (type === 'OPERATOR_COALESCE') this.learnOfCoalesce(value, operands);
    // A field is taken to tell the elements of an array apart, as the whole element is.
    if (name === 'struct_extract' && value.origins[0]?.kind === 'elements') this.facts.add([value], operands);
    return value;
  }

  private learnOfCoalesce(value: Value, operands: readonly Value[]): void {
    const given = operands.filter((operand) => !this.constants.has(operand));
    if (given.every((operand) => this.facts.settles([operand], given))) this.facts.add([value], given);
    const named = given.map((operand) => this.facts.labels.get(operand)).find((origin) => origin !== undefined);
    if (named && given.every((operand) => this.facts.settles(this.facts.withNamed([operand]), named.row)))
      this.facts.labels.set(value, named);
  }

  /** The values that an expression reads. */
  readBy(expression: PlanExpression, columns: readonly Value[]): Value[] {
    if (positionOf(expression) !== undefined) return [this.valueOf(expression, columns)];
    return operandsOf(expression).flatMap((operand) => this.readBy(operand, columns));
  }

  conditionsOf(expression: PlanExpression, columns: readonly Value[]): Condition[] {
    const parts = operandsOf(expression);
    if (expression.type === 'CONJUNCTION_AND') return parts.flatMap((part) => this.conditionsOf(part, columns));
    if (expression.type === 'OPERATOR_CAST') return this.conditionsOf(parts[0] as PlanExpression, columns);
    const operands = (parts.length > 0 ? parts : [expression]).map((part) => this.valueOf(part, columns));
    return [{ type: expression.type, operands, reads: this.readBy(expression, columns) }];
  }

  /** Records what holds of the rows that pass. `kept` are the columns of an outer join's side that need not pass. */
  learn(conditions: readonly Condition[], kept: readonly Value[] = []): void {
    const ofKept = kept.length > 0 ? this.facts.settledBy(kept) : undefined;
    const isKept = (value: Value): boolean => ofKept?.has(value) ?? false;
    const fix = (value: Value): void => {
      if (!isKept(value)) this.facts.add([], this.facts.withNamed([value]));
    };
    const links: (readonly [Value, Value])[] = [];
    for (const { type, operands } of conditions) {
      const [left, right] = operands;
      if (!left) continue;
      if (!right) {
        if (/^(?:BOUND_REF|OPERATOR_NOT|OPERATOR_IS_NULL)$/.test(type)) fix(left);
        if (type === 'OPERATOR_IS_NULL' && left.name.endsWith(`.${VALID_TO}`) && !isKept(left))
          this.learnOfVersion(left.origins[0], (part) => part.name.endsWith(`.${VALID_FROM}`), []);
      } else if (EQUALS.test(type) || (type === 'COMPARE_IN' && operands.length === 2)) {
        if (this.constants.has(right)) fix(left);
        else if (this.constants.has(left)) fix(right);
        else if (!isKept(left) || !isKept(right)) links.push([left, right], [right, left]);
      } else if (this.rowNumbers.has(left)) {
        if (type in ONLY_FIRST && this.constants.get(right) === ONLY_FIRST[type]) fix(left);
      } else if (type.startsWith('COMPARE_GREATERTHAN')) this.starts.push({ time: left, start: right });
      else if (type.startsWith('COMPARE_LESSTHAN')) this.starts.push({ time: right, start: left });
    }
    this.learnOfLinks(links);
    this.learnOfRanges(conditions);
  }

  private learnOfLinks(links: readonly (readonly [Value, Value])[]): void {
    // Rows with no known key are taken to match once, unless they are facts or point at a whole key, as lines do.
    const lookups = originsOf(links.map(([own]) => own))
      .filter(({ keys, kind }) => keys.length === 0 && !/^(?:fact|bridge|elements)$/.test(kind))
      .flatMap((origin) => {
        const others = links.filter(([own]) => own.origins.includes(origin)).map(([, other]) => other);
        const joined = originsOf(others).filter((other) => other !== origin);
        const pointsAtKey = joined.some(({ keys }) => keys.some((key) => key.every((part) => others.includes(part))));
        const isLookup = joined.length > 0 && (origin.kind === 'derived' || !pointsAtKey);
        return isLookup ? [{ from: joined.flatMap(({ row }) => row), to: origin.row }] : [];
      });
    for (const { from, to } of lookups) this.facts.add(from, to);
    for (const [from, to] of links) this.facts.add([from], [to]);
    this.facts.links.push(...links);
  }

  /** A time between the start and the end of a version finds one version of each member. */
  private learnOfRanges(conditions: readonly Condition[]): void {
    const bounds = conditions.filter(({ type }) => /THAN|_OR$/.test(type));
    for (const { time, start } of this.starts) {
      const [origin] = start.origins;
      if (!origin?.keys.some((key) => key.includes(start)) || time.origins.includes(origin)) continue;
      const isEnd = (value: Value): boolean => value !== start && value.origins.includes(origin);
      const readsTime = ({ operands, reads }: Condition): boolean =>
        operands.includes(time) || this.facts.settles(reads, [time]);
      if (bounds.some((bound) => bound.reads.some(isEnd) && readsTime(bound)))
        this.learnOfVersion(origin, (part) => part === start, [time]);
    }
  }

  private learnOfVersion(origin: Origin | undefined, isStart: (part: Value) => boolean, time: Value[]): void {
    for (const key of origin?.keys.filter((each) => each.some(isStart)) ?? [])
      this.facts.add([...key.filter((part) => !isStart(part)), ...time], origin?.row ?? []);
  }
}

function isNotOfDimension({ origins }: Value): boolean {
  return origins.some(({ kind }) => kind !== 'dimension');
}
