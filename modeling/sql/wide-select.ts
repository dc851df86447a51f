// A fact with all that its keys lead to. Every join is to columns that the audit proves unique, or to a bridge that is
// grouped by them, so no row of the fact is repeated.
import { compositeKeysOf } from '../checks/foreign-key-checks';
import { type ColumnType, isNested, parseType } from '../column-types';
import type { Sql, SqlContext, TableColumn, TableDefinition } from '../definitions';
import { columnsOf, type ForeignKey, foreignKeysOf } from '../plan';

/** A foreign key of one column or several. */
interface Link {
  readonly child: TableDefinition;
  readonly parent: TableDefinition;
  readonly keys: readonly ForeignKey[];
}

/** One use of a table in the query. */
interface Node {
  readonly table: TableDefinition;
  readonly alias: string;
  /** What its columns' names start with. */
  readonly prefix: string;
  /** The tables that lead to it. */
  readonly path: readonly TableDefinition[];
}

interface Item extends Pick<TableColumn, 'type' | 'description'> {
  readonly name: string;
  readonly sql: Sql;
}

interface Joined {
  readonly items: readonly Item[];
  readonly joins: readonly Sql[];
}

const isFlat = (type: ColumnType | undefined): boolean => type !== undefined && !isNested(parseType(type));
const shortName = ({ name }: TableDefinition): string => name.replace(/^(?:dim|bridge|ponte)_/, '');
const columnOf =
  (alias: string, name: string): Sql =>
  ({ fn }) =>
    `${alias}.${fn.identifier(name)}`;
const merge = (parts: readonly Joined[]): Joined => ({
  items: parts.flatMap(({ items }) => items),
  joins: parts.flatMap(({ joins }) => joins),
});

/** The first of a name keeps it, and the others are numbered. */
function withDistinctNames(items: readonly Item[]): Item[] {
  const wanted = new Set(items.map(({ name }) => name));
  const taken = new Set<string>();
  return items.map((item) => {
    let { name } = item;
    for (let number = 2; taken.has(name) || (name !== item.name && wanted.has(name)); number++)
      name = `${item.name}_${number}`;
    taken.add(name);
    return { ...item, name };
  });
}

/** As in the audit, nulls in a key of several columns count as equal, and a key of nulls alone points at nothing. */
function condition(
  { child, parent, keys }: Link,
  childAlias: string,
  parentAlias: string,
  context: SqlContext,
): string {
  const isNeverNull = (table: TableDefinition, column: string): boolean =>
    table.columns[column]?.required === true && !table.unknownMember;
  const isPlain = ({ column, target }: ForeignKey): boolean =>
    keys.length === 1 || isNeverNull(child, column) || isNeverNull(parent, target);
  const parts = keys.map((key) => {
    const sides = [
      [columnOf(childAlias, key.column)(context), child.columns[key.column]?.type],
      [columnOf(parentAlias, key.target)(context), parent.columns[key.target]?.type],
    ];
    // Compared as numbers, both '7' and '007' would match 7.
    const hasText = sides.some(([, type]) => type === 'string');
    const written = sides.map(([sql, type]) => (hasText && type !== 'string' ? `cast(${sql} as varchar)` : sql));
    return isPlain(key) ? written.join(' = ') : `(${written.join(' is not distinct from ')})`;
  });
  if (!keys.some(isPlain))
    parts.push(`(${keys.map(({ column }) => `${columnOf(childAlias, column)(context)} is not null`).join(' or ')})`);
  return parts.join(' and ');
}

class Star {
  private aliases = 0;

  constructor(
    private readonly fact: TableDefinition,
    readonly tables: readonly TableDefinition[],
  ) {}

  node(table: TableDefinition, prefix: string, path: readonly TableDefinition[]): Node {
    return { table, prefix, path, alias: `${table.name}_${++this.aliases}` };
  }

  itemsOf({ table, alias, prefix }: Node, leftOut: readonly string[] = []): Item[] {
    return columnsOf(table)
      .filter(([name]) => !leftOut.includes(name))
      .map(([name, { type, description }]) => ({ name: prefix + name, type, description, sql: columnOf(alias, name) }));
  }

  /** The dimensions that a node points at, theirs in turn, and the bridges of each. */
  around(node: Node): Joined {
    const links = this.dimensionLinks(node.table);
    const bridges = this.tables
      .flatMap((table) => this.ownerLink(table) ?? [])
      .filter(({ parent }) => parent === node.table);
    const reached = [...links, ...bridges.flatMap((link) => this.farLinks(link))].map(({ parent }) => parent);
    const isShared = ({ parent }: Link): boolean => reached.indexOf(parent) !== reached.lastIndexOf(parent);
    return merge([
      ...links.map((link) => this.join(node, link, node.prefix, (next) => this.around(next))),
      ...bridges.map((link) => this.fold(node, link, this.farLinks(link).some(isShared))),
    ]);
  }

  private linksOf(child: TableDefinition): Link[] {
    const composite = compositeKeysOf(this, child);
    return foreignKeysOf(child).flatMap((key) => {
      const keys = composite.find((parts) => parts.some(({ column }) => column === key.column)) ?? [key];
      const parent = this.tables.find(({ name }) => name === key.table);
      const isJoinable = keys.every(({ column }) => isFlat(child.columns[column]?.type));
      return parent && isJoinable && keys[0]?.column === key.column ? [{ child, parent, keys }] : [];
    });
  }

  private dimensionLinks(table: TableDefinition): Link[] {
    return this.linksOf(table).filter(({ parent }) => parent.kind === 'dimension');
  }

  private reaches(table: TableDefinition): boolean {
    const reached = new Set([this.fact]);
    for (const each of reached) for (const { parent } of this.dimensionLinks(each)) reached.add(parent);
    return reached.has(table);
  }

  /** The key by which a bridge is folded: that to the fact, or else its first to a dimension of the view. */
  private ownerLink(bridge: TableDefinition): Link | undefined {
    if (bridge.kind !== 'bridge') return undefined;
    const links = this.linksOf(bridge);
    const toFacts = links.filter(({ parent }) => parent.kind === 'fact');
    return (toFacts.length > 0 ? toFacts : links).find(({ parent }) => this.reaches(parent));
  }

  private farLinks(owner: Link): Link[] {
    return this.dimensionLinks(owner.child).filter(({ keys }) => keys[0]?.column !== owner.keys[0]?.column);
  }

  /** A dimension that has several roles, or points at itself, is named after the key's column. */
  private roleOf({ child, parent, keys }: Link): string {
    const roles = this.linksOf(child).filter((link) => link.parent === parent);
    const [key] = keys;
    if (!key || keys.length > 1 || (roles.length === 1 && child !== parent)) return shortName(parent);
    return key.column.replace(/^(?:sk|id|fk)_|_(?:sk|id|fk|key)$/, '');
  }

  private join(from: Node, link: Link, prefix: string, further: (node: Node) => Joined): Joined {
    const node = this.node(link.parent, `${prefix}${this.roleOf(link)}_`, [...from.path, from.table]);
    const join: Sql = (context) =>
      `left join ${context.table(node.table.name)} as ${node.alias} on ${condition(link, from.alias, node.alias, context)}`;
    const items = this.itemsOf(
      node,
      link.keys.map(({ target }) => target),
    );
    // A circle of keys is followed once around.
    return merge([{ items, joins: [join] }, ...(node.path.includes(node.table) ? [] : [further(node)])]);
  }

  private fold(owner: Node, link: Link, needsOwnName: boolean): Joined {
    const { child: table, keys } = link;
    const bridge = this.node(table, `${owner.prefix}${shortName(table)}_`, []);
    const prefix = needsOwnName ? bridge.prefix : owner.prefix;
    const dimensionsOf = (node: Node): Joined =>
      merge(this.dimensionLinks(node.table).map((next) => this.join(node, next, node.prefix, dimensionsOf)));
    const far = this.farLinks(link);
    const keyItems = (each: Link): Item[] =>
      each.keys.map(({ column, target }) => ({
        ...(table.columns[column] as TableColumn),
        name: `${prefix}${this.roleOf(each)}_${target}`,
        sql: columnOf(bridge.alias, column),
      }));
    const inside = merge([
      ...far.flatMap((each) => [{ items: keyItems(each), joins: [] }, this.join(bridge, each, prefix, dimensionsOf)]),
      {
        items: this.itemsOf(
          bridge,
          [link, ...far].flatMap((each) => each.keys.map(({ column }) => column)),
        ),
        joins: [],
      },
    ]);
    const items = inside.items.filter(({ type }) => isFlat(type));
    if (items.length === 0) return merge([]);

    // All of a bridge's arrays have this one order, so their items line up.
    const order = (table.grain.length > 0 ? table.grain : Object.keys(table.columns)).filter((name) =>
      isFlat(table.columns[name]?.type),
    );
    const join: Sql = (context) => {
      const own = (name: string): string => columnOf(bridge.alias, name)(context);
      const groups = keys.map(({ column }) => own(column));
      const inOrder = order.map((name) => `${own(name)} nulls last`).join(', ');
      const arrays = items.map(({ sql }, index) => `array_agg(${sql(context)} order by ${inOrder}) as folded_${index}`);
      return [
        'left join (',
        `  select ${[...groups, ...arrays].join(',\n    ')}`,
        `  from ${context.table(table.name)} as ${bridge.alias}`,
        ...inside.joins.map((each) => `  ${each(context)}`),
        `  group by ${groups.join(', ')}`,
        `) as ${bridge.alias} on ${condition(link, bridge.alias, owner.alias, context)}`,
      ].join('\n');
    };
    const arrays = items.map(({ name, type, description }, index): Item => ({
      name,
      type: `array<${type}>`,
      description: `One item for each row of ${table.name}${description ? `: ${description}` : ''}`,
      sql: columnOf(bridge.alias, `folded_${index}`),
    }));
    return { items: arrays, joins: [join] };
  }
}

/** The query and the columns of a fact's wide view over these tables. */
export function wideSelect(
  fact: TableDefinition,
  tables: readonly TableDefinition[],
): { sql: Sql; columns: Record<string, TableColumn> } {
  const star = new Star(fact, tables);
  const root = star.node(fact, '', []);
  const { items: joined, joins } = star.around(root);
  const items = withDistinctNames([...star.itemsOf(root), ...joined]);
  return {
    columns: Object.fromEntries(
      items.map(({ name, type, description }) => [name, { type, ...(description && { description }) }]),
    ),
    sql: (context) =>
      [
        `select ${items.map(({ name, sql }) => `${sql(context)} as ${context.fn.identifier(name)}`).join(',\n  ')}`,
        `from ${context.table(fact.name)} as ${root.alias}`,
        ...joins.map((join) => join(context)),
      ].join('\n'),
  };
}
