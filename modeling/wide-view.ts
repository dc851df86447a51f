import { RefineryError } from '../common/errors';
import { didYouMean } from '../common/names';
import type { TableDefinition, ViewDefinition } from './definitions';
import type { TableInput } from './inputs';
import { wideSelect } from './sql/wide-select';

/** The options of `defineWideView`, which joins a fact to its dimensions. */
export interface WideViewOptions {
  /** The view's name. Default: the fact's name and `_wide`. */
  readonly name?: string;
  /** What the view shows. */
  readonly description?: string;
  /** Dimensions and bridges to leave out, with all that is reached only through them. */
  readonly omit?: readonly string[];
}

const OPTIONS = ['name', 'description', 'omit', 'tables'];

/** Holds, in a wide view that waits for the columns of the model's tables, what gives its definition from them. */
export const EXPAND = Symbol.for('refinery.expandView');

export interface Expandable {
  readonly [EXPAND]?: ((tables: readonly TableDefinition[]) => ViewDefinition) | undefined;
}

/** Declares a view of a fact with its dimensions joined, and each bridge folded into arrays. */
export function defineWideView(fact: string, options?: WideViewOptions): TableInput;
/** Given whole definitions of the tables, it is whole at once, and goes in a model's `views`. */
export function defineWideView(
  fact: string,
  options: WideViewOptions & { readonly tables: readonly TableDefinition[] },
): ViewDefinition;
export function defineWideView(
  fact: string,
  options: WideViewOptions & { readonly tables?: readonly TableDefinition[] } = {},
): (TableInput & Expandable) | ViewDefinition {
  if (typeof fact !== 'string')
    throw new RefineryError('configuration', "defineWideView takes the name of a fact, as in defineWideView('sales').");
  const { name = `${fact}_wide`, description = `One row for each row of ${fact}, with what its keys lead to` } =
    options;
  const refuse = (problem: string): RefineryError =>
    new RefineryError('configuration', `Wide view ${name}: ${problem}`);
  const unknown = Object.keys(options).find((option) => !OPTIONS.includes(option));
  if (unknown !== undefined) throw refuse(`"${unknown}" is no option. Options: ${OPTIONS.join(', ')}.`);
  const omit = [options.omit ?? []].flat();

  const expand = (tables: readonly TableDefinition[]): ViewDefinition => {
    const namesOf = (...kinds: string[]): string[] =>
      tables.filter(({ kind }) => kinds.includes(kind)).map((table) => table.name);
    const table = tables.find((each) => each.name === fact && each.kind === 'fact');
    if (!table)
      throw refuse(
        `"${fact}" is no fact.${didYouMean(fact, namesOf('fact'))} Facts: ${namesOf('fact').join(', ') || 'none'}.`,
      );
    const joinable = namesOf('dimension', 'bridge');
    const wrong = omit.find((each) => !joinable.includes(each));
    if (wrong !== undefined)
      throw refuse(`omit names "${wrong}", which is no dimension or bridge.${didYouMean(wrong, joinable)}`);
    const kept = tables.filter((each) => !omit.includes(each.name));
    return { name, description, ...(table.grain.length > 0 && { grain: table.grain }), ...wideSelect(table, kept) };
  };
  if (options.tables) return expand(options.tables);
  return { name, description, kind: 'view', sql: ({ table }) => `select * from ${table(fact)}`, [EXPAND]: expand };
}
