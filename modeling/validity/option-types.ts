// What an option's value may be. `model-schema.ts` gives one of these to each option.
import { z } from 'zod/v3';
import { isPattern } from '../../common/names';

export interface OptionType {
  /** Its error messages go on from the option's name: "must be true or false". */
  readonly schema: z.ZodTypeAny;
  /** What becomes of a wrong value that still works, and so only warns. Undefined for a value that does not. */
  readonly misread?: (value: unknown) => string | undefined;
  /** Null is refused. Otherwise it means that the option is left out. */
  readonly refusesNull?: boolean;
  /** The objects inside the value that have options of their own. */
  readonly parts?: (value: unknown, place: string, option: string) => Part[];
  /** A wrong value hinders no other validation, so it is reported together with the model's other problems. */
  readonly isDeferred?: boolean;
}

/** The compiler makes sure that every option of the type is there, and no other. */
export type Options<Item = Record<string, unknown>> = Readonly<Record<keyof Item, OptionType>>;

export interface Part {
  readonly place: string;
  readonly item: Readonly<Record<string, unknown>>;
  readonly options: Options;
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !isPattern(value);

export const text = z.string().min(1);
export const texts = z.array(text);
export const pattern = z.custom(isPattern);
export const record = z.custom(isRecord);
export const callable = z.custom((value) => typeof value === 'function');

/** An option that must be `need`, which is to fit one of the schemas. */
export function mustBe(need: string, ...schemas: z.ZodTypeAny[]): OptionType {
  const fits = (value: unknown): boolean => schemas.some((schema) => schema.safeParse(value).success);
  return { schema: z.unknown().refine(fits, `must be ${need}`) };
}

export const oneOf = (...choices: [string, ...string[]]): OptionType =>
  mustBe(`one of: ${choices.join(', ')}`, z.enum(choices));

/** For an option whose wrong value stops no run. */
export const lenient = (type: OptionType): OptionType => ({ ...type, misread: () => 'It may be ignored' });

export function deferred<Item>(options: Options<Item>): Options<Item> {
  const entries = Object.entries<OptionType>(options);
  return Object.fromEntries(
    entries.map(([name, type]) => [name, { ...type, isDeferred: true, refusesNull: true }]),
  ) as Options as Options<Item>;
}

/** What is right depends on other options, so the rules that relate them check it. */
export const RELATED: OptionType = { schema: z.unknown() };
export const TEXT = mustBe('text', z.string());
export const LABEL = lenient(TEXT);
export const NAMES = mustBe("a list of names, such as ['id']", texts);
export const NAME_OR_NAMES = mustBe('a name, or a list of names', text, texts);
export const SQL = mustBe('SQL text, the path of a .sql file, or a function that returns SQL', text, callable);
export const BOOLEAN = mustBe('true or false, without quotes', z.boolean());
export const FLAG: OptionType = { ...BOOLEAN, misread: (value) => `It counts as ${Boolean(value)}` };

/** An option whose value, where it is an object, has these options. */
export function holding(options: Options, type = mustBe(`{ ${Object.keys(options).join(', ')} }`, record)): OptionType {
  return {
    ...type,
    parts: (item, place, option) => (isRecord(item) ? [{ place: `${place}, ${option}`, item, options }] : []),
  };
}

/** An object with an entry for each column. */
export function byColumn(options: Options, type: OptionType): OptionType {
  return {
    ...type,
    parts: (value, place) =>
      Object.entries(isRecord(value) ? value : {}).flatMap(([name, item]) =>
        isRecord(item) ? [{ place: `${place}, column "${name}"`, item, options }] : [],
      ),
  };
}

export function listOf(describe: (item: Part['item'], place: string) => Omit<Part, 'item'>): OptionType {
  return {
    ...mustBe('a list of definitions, such as [{ name: ... }]', z.array(record)),
    parts: (value, place) =>
      (Array.isArray(value) ? value : []).filter(isRecord).map((item) => ({ item, ...describe(item, place) })),
  };
}
