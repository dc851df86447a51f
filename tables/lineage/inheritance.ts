// What a column takes over from the columns that it comes from, unless it declares its own.
import { type Engine, isFaultOfSql } from '../../engines/engine';
import type { ModelDefinition, TableColumn, TableDefinition } from '../../modeling/definitions';
import { withInherited } from '../../modeling/inherited';
import { hasMarks, isMarked } from '../../modeling/marks';
import { buildOrder, renderSql, surrogateKeyOf } from '../../modeling/plan';
import type { ColumnInput, ColumnLineage, ModelLineage } from './lineage';
import { modelLineage, withViewsAsTables } from './model-lineage';
import { withComputedMarks } from './source-columns';

type Property = 'description' | 'identifies' | 'personal';
type Traits = Pick<TableColumn, Property>;

/** One of the columns that a column's value is computed from. */
type Parent = ColumnInput & Traits;

/** Gives a column's value, or undefined if it inherits none. `isSure` is false where lineage cannot tell. */
type Rule<Value> = (parents: readonly Parent[], isSure: boolean) => Value | undefined;

const subjectOf: Rule<string> = (parents, isSure) => {
  const [subject, ...others] = new Set(parents.flatMap(({ identifies }) => identifies ?? []));
  return isSure && others.length === 0 && parents.every(({ isUntouched }) => isUntouched) ? subject : undefined;
};

const RULES: { readonly [Name in Property]: Rule<Traits[Name]> } = {
  // The branches of a union must agree.
  description(parents, isSure) {
    const [first, ...others] = parents.map(({ isUntouched, description }) => (isUntouched ? description : undefined));
    return isSure && others.every((other) => other === first) ? first : undefined;
  },
  identifies: subjectOf,
  personal(parents, isSure) {
    const marked = parents.filter((parent) => isMarked(parent) && !parent.isCounted);
    const isIdentifier = subjectOf(parents, isSure) !== undefined;
    return marked.some(({ personal }) => personal === true || !isIdentifier) || undefined;
  },
};

const PROPERTIES = Object.keys(RULES) as Property[];

/** The tables and views that lack a property somewhere, and read something that may have it. Each follows its inputs. */
function possibleHeirs(model: ModelDefinition): TableDefinition[] {
  const ordered = buildOrder(withViewsAsTables(model));
  const heirs = new Set<TableDefinition>();
  for (const property of PROPERTIES) {
    const has = (column: Traits): boolean => column[property] !== undefined;
    const namesOfHolders = (
      owners: readonly { name: string; columns: Readonly<Record<string, Traits>> }[],
    ): Set<string> => new Set(owners.filter(({ columns }) => Object.values(columns).some(has)).map(({ name }) => name));
    const [sources, tables] = [namesOfHolders(model.sources), namesOfHolders(ordered)];
    for (const table of ordered.filter(({ columns }) => !Object.values(columns).every(has))) {
      const reads = renderSql(table.sql);
      if (!reads.sources.some((name) => sources.has(name)) && !reads.tables.some((name) => tables.has(name))) continue;
      heirs.add(table);
      tables.add(table.name);
    }
  }
  return ordered.filter((table) => heirs.has(table));
}

/** A valid model whose columns have what they inherit. It asks the engine nothing if there is nothing to pass on. */
export async function withInheritance(engine: Engine, declared: ModelDefinition): Promise<ModelDefinition> {
  const model = declared.sources.some(hasMarks)
    ? { ...declared, sources: declared.sources.map(withComputedMarks) }
    : declared;
  const heirs = possibleHeirs(model);
  const names = heirs.map(({ name }) => name);
  if (names.length === 0) return model;
  const lineage = await modelLineage(engine, model, names).catch((error: unknown): ModelLineage => {
    // `validate` tells of faulty SQL, with its place.
    if (isFaultOfSql(error)) return {};
    throw error;
  });

  const sources = new Map(model.sources.map(({ name, columns }) => [name, columns]));
  const tables = new Map(withViewsAsTables(model).tables.map(({ name, columns }) => [name, columns]));
  const traitsOf = ({ from, name, column }: ColumnInput): Traits | undefined =>
    (from === 'source' ? sources : tables).get(name)?.[column];
  const inherit = (column: TableColumn, isKey: boolean, steps: ColumnLineage = { inputs: [] }): TableColumn => {
    // A surrogate key is a number of our own, whatever it stands for.
    const direct = isKey ? [] : steps.inputs.filter(({ kind }) => kind === 'direct');
    const parents = direct.map((input): Parent => ({ ...traitsOf(input), ...input }));
    const found = PROPERTIES.filter((property) => column[property] === undefined)
      .map((property) => [property, RULES[property](parents, steps.unknown === undefined)])
      .filter(([, value]) => value !== undefined);
    return withInherited(column, Object.fromEntries(found) as Traits);
  };
  for (const heir of heirs) {
    const { name: table, columns } = heir;
    const key = surrogateKeyOf(heir)?.column;
    const entries = Object.entries(columns).map(
      ([name, each]) => [name, inherit(each, name === key, lineage[table]?.[name])] as const,
    );
    tables.set(table, Object.fromEntries(entries));
  }

  const updated = <Owner extends Pick<TableDefinition, 'name' | 'columns'>>(owner: Owner): Owner =>
    names.includes(owner.name) ? { ...owner, columns: tables.get(owner.name) } : owner;
  return { ...model, tables: model.tables.map(updated), ...(model.views && { views: model.views.map(updated) }) };
}
