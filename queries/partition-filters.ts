// Which conditions of a query restrict a table's partitions, from DuckDB's syntax tree. In doubt, none do.
import type { CatalogTable } from '../lake/catalogs/catalog';

/** A node of the tree that `json_serialize_sql` gives. Only what we read is typed. */
export interface SyntaxNode {
  readonly class?: string;
  readonly type?: unknown;
  readonly children?: readonly SyntaxNode[];
  readonly column_names?: readonly string[];
  readonly function_name?: string;
  readonly from_table?: SyntaxNode;
  readonly where_clause?: SyntaxNode | null;
  readonly sample?: object | null;
  readonly cte_map?: { readonly map: readonly { readonly key: string }[] };
  readonly table_name?: string;
  readonly alias?: string;
  readonly column_name_alias?: readonly string[];
  readonly left?: SyntaxNode;
  readonly right?: SyntaxNode;
  readonly join_type?: string;
  readonly ref_type?: string;
  readonly using_columns?: readonly string[];
}

/** One place where a query reads a table. No row there counts unless it meets all the conditions. */
export interface PartitionFilter {
  /** The table's name in the conditions. */
  readonly alias: string;
  readonly conditions: readonly SyntaxNode[];
}

type Table = Pick<CatalogTable, 'name' | 'partitionBy'>;

/** These give the same value each time that they are asked. */
const STEADY_CLASSES = ['CONSTANT', 'CAST', 'COMPARISON', 'BETWEEN', 'CONJUNCTION', 'OPERATOR', 'CASE'];
const STEADY_FUNCTION =
  /^(?:[-+*%]|!?~~\*?|year|month|day|date_part|date_trunc|make_date|strftime|lower|upper|trunc|to_(?:days|months|years))$/;

export function* nodesOf(part: object): Generator<SyntaxNode> {
  yield part;
  for (const value of Object.values(part) as unknown[])
    if (typeof value === 'object' && value !== null) yield* nodesOf(value);
}

function conjunctsOf(condition: SyntaxNode): SyntaxNode[] {
  return condition.type === 'CONJUNCTION_AND' ? (condition.children ?? []).flatMap(conjunctsOf) : [condition];
}

/** The parts of a `from` whose rows reach the `where` as they are, so that dropping one drops only its own results. */
function filteredParts(from: SyntaxNode | undefined): SyntaxNode[] {
  if (!from || from.sample || from.column_name_alias?.length) return [];
  if (from.type !== 'JOIN') return [from];
  if (from.alias || !['REGULAR', 'CROSS'].includes(from.ref_type ?? '')) return [];
  if (from.join_type === 'LEFT') return filteredParts(from.left);
  return from.join_type === 'INNER' ? [...filteredParts(from.left), ...filteredParts(from.right)] : [];
}

function filterOf(select: SyntaxNode, reference: SyntaxNode, table: Table): PartitionFilter {
  const alias = (reference.alias || table.name).toLowerCase();
  const from = [...nodesOf(select.from_table ?? {})];
  // The bare name of a column in `using` may stand for the other side's.
  const shared = from.flatMap((node) => node.using_columns ?? []).map((name) => name.toLowerCase());
  const isPartitionColumn = (names: readonly string[]): boolean => {
    const [column = '', ...qualifiers] = names.map((name) => name.toLowerCase()).reverse();
    const isOwn = qualifiers.length === 0 ? !shared.includes(column) : qualifiers.join('.') === alias;
    return isOwn && table.partitionBy.includes(column);
  };
  const isKnownFromFolder = (node: SyntaxNode): boolean => {
    if (node.class === 'COLUMN_REF') return isPartitionColumn(node.column_names ?? []);
    if (node.class === 'FUNCTION') return STEADY_FUNCTION.test(node.function_name ?? '');
    return node.class === undefined || STEADY_CLASSES.includes(node.class);
  };
  const conjuncts = select.where_clause && !select.sample ? conjunctsOf(select.where_clause) : [];
  return { alias, conditions: conjuncts.filter((condition) => [...nodesOf(condition)].every(isKnownFromFolder)) };
}

/** One filter for each place where the statement reads the table. Undefined if any partition may count. */
export function partitionFilters(statement: object, table: Table): PartitionFilter[] | undefined {
  const nodes = [...nodesOf(statement)];
  const isTheTable = (name: string | undefined): boolean => name?.toLowerCase() === table.name;
  // A table function can read a table whose name is only text.
  const hidesReads = nodes.some(
    ({ type, cte_map }) => type === 'TABLE_FUNCTION' || cte_map?.map.some(({ key }) => isTheTable(key)),
  );
  const references = nodes.filter(({ table_name }) => isTheTable(table_name));
  const filters = nodes
    .flatMap((select) =>
      filteredParts(select.from_table)
        .filter((part) => references.includes(part))
        .map((reference) => filterOf(select, reference, table)),
    )
    .filter(({ conditions }) => conditions.length > 0);
  return !hidesReads && filters.length > 0 && filters.length === references.length ? filters : undefined;
}
