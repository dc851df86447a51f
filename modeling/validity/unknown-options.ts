// A project need not be type-checked, so a mistyped option or value would be ignored in silence.
import { isNearMiss, isPattern } from '../../common/names';
import { type Notice, notice } from '../../common/notices';
import type { ModelInput } from '../inputs';
import { MODEL_OPTIONS } from './model-schema';
import type { Options, OptionType, Part } from './option-types';
import type { Problems } from './problems';

/** A value as its author wrote it, without what is inside. */
function shown(value: unknown): string {
  if (typeof value === 'string') return `'${value}'`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null || isPattern(value)) return String(value);
  return Array.isArray(value) ? '[...]' : '{ ... }';
}

/** What the value must be, unless it is that. */
function faultOf({ schema, refusesNull }: OptionType, value: unknown): string | undefined {
  if (value === undefined || (value === null && !refusesNull)) return undefined;
  return schema.safeParse(value).error?.issues[0]?.message;
}

function* withInnerParts(part: Part): Generator<Part> {
  yield part;
  for (const [option, { parts }] of Object.entries(part.options)) {
    for (const inner of parts?.(part.item[option], part.place, option) ?? []) yield* withInnerParts(inner);
  }
}

/** A problem as text, or a notice. */
function* findingsOf({ place, item, options }: Part): Generator<string | Notice> {
  const known = Object.keys(options);
  for (const [option, value] of Object.entries(item)) {
    const type = Object.hasOwn(options, option) ? options[option] : undefined;
    if (!type) {
      const meant = known.find((each) => isNearMiss(option, each));
      const unused = `In ${place}, "${option}" is no option, and does nothing. Options: ${known.join(', ')}.`;
      yield meant ? `${place}: "${option}" is no option. Did you mean "${meant}"?` : notice('unknown-option', unused);
      continue;
    }
    const fault = type.isDeferred ? undefined : faultOf(type, value);
    if (fault === undefined) continue;
    const wrong = `${option} is ${shown(value)}, and ${fault}.`;
    const effect = type.misread?.(value);
    yield effect === undefined ? `${place}: ${wrong}` : notice('option-misread', `In ${place}, ${wrong} ${effect}.`);
  }
}

/**
 * The options that nothing reads, and the values of a wrong type. An option that is nearly a known one is a problem, and
 * so is a value that cannot work. The others get a warning.
 */
export function unknownOptions(model: ModelInput): { problems: string[]; notices: Notice[] } {
  const whole = { place: `model ${model.name}`, item: { ...model }, options: MODEL_OPTIONS };
  const findings = [...withInnerParts(whole)].flatMap((part) => [...findingsOf(part)]);
  return {
    problems: findings.filter((finding) => typeof finding === 'string'),
    notices: findings.filter((finding) => typeof finding !== 'string'),
  };
}

/** The wrong values that `unknownOptions` leaves for later. */
export function* deferredProblems(item: object, options: Options): Problems {
  for (const [option, type] of Object.entries(options)) {
    const fault = type.isDeferred ? faultOf(type, (item as Part['item'])[option]) : undefined;
    if (fault !== undefined) yield `${option} ${fault}.`;
  }
}
