// The calls in a syntax tree. A plan lacks those that DuckDB evaluates while binding, as in `generate_series` or `limit`.

export interface Call {
  readonly name: string;
  readonly operands: number;
}

/** A node of the tree that `json_serialize_sql` gives. Only what we read is typed. */
interface SyntaxNode {
  readonly function_name?: string;
  readonly schema?: string;
  readonly children?: readonly unknown[];
  readonly column_names?: readonly string[];
  readonly column_name_alias?: readonly string[];
  readonly alias?: string;
  readonly table_name?: string;
  /** For a query that `with` names. */
  readonly key?: unknown;
}

/** Calls without brackets. The tree shows them as columns, which they are if a column has that name. */
const KEYWORD_CALLS = /^(?:current_(?:date|time|timestamp)|localtime|localtimestamp)$/;

function* nodesOf(part: SyntaxNode, isWanted: (node: SyntaxNode) => boolean = () => true): Generator<SyntaxNode> {
  if (!isWanted(part)) return;
  yield part;
  for (const value of Object.values(part) as unknown[])
    if (typeof value === 'object' && value !== null) yield* nodesOf(value, isWanted);
}

function lowerCased(names: readonly (string | undefined)[]): Set<string | undefined> {
  return new Set(names.map((name) => name?.toLowerCase()));
}

export function writtenCalls(tree: object, inputColumns: readonly string[]): Call[] {
  const nodes = [...nodesOf(tree)];
  const relations = lowerCased(nodes.map((node) => node.table_name));
  const aliases = nodes.flatMap((node) => [node.alias, ...(node.column_name_alias ?? [])]);
  const columns = lowerCased([...inputColumns, ...aliases]);
  // A named query that nothing reads is never evaluated.
  const isRead = ({ key }: SyntaxNode): boolean => typeof key !== 'string' || relations.has(key.toLowerCase());

  return [...nodesOf(tree, isRead)].flatMap(({ function_name: name, schema, children = [], column_names: path }) => {
    // In `a.age(b)`, the first operand is in the place of a schema.
    const chained = schema && schema !== 'main' ? 1 : 0;
    if (name !== undefined) return { name: name.toLowerCase(), operands: children.length + chained };
    const word = path?.join('.').toLowerCase() ?? '';
    return KEYWORD_CALLS.test(word) && !columns.has(word) ? { name: word, operands: 0 } : [];
  });
}
