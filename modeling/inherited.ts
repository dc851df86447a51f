/** Holds what a column has inherited. JSON and the checks of options do not see a symbol. */
const INHERITED = Symbol('inherited');

export function withInherited<Column extends object>(column: Column, inherited: NoInfer<Partial<Column>>): Column {
  if (Object.keys(inherited).length === 0) return column;
  const before = (column as { readonly [INHERITED]?: object })[INHERITED];
  return { ...column, ...inherited, [INHERITED]: { ...before, ...inherited } };
}

/** A column without what it inherited. Any other value is returned as it is. */
export function asDeclared(value: unknown): unknown {
  const inherited = (value as { readonly [INHERITED]?: Record<string, unknown> } | null | undefined)?.[INHERITED];
  if (!inherited) return value;
  return Object.fromEntries(Object.entries(value as object).filter(([option, own]) => own !== inherited[option]));
}
