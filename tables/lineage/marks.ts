import type { Engine } from '../../engines/engine';
import type { ModelDefinition } from '../../modeling/definitions';
import { isMarked, type Marks, marksOf } from '../../modeling/marks';
import type { ColumnInput } from './lineage';
import { modelLineage, withViewsAsTables } from './model-lineage';

export interface MarkedColumn extends Marks {
  /** Its values are a source's, as they were read. */
  readonly isUntouched: boolean;
}

/** The marked columns of a complete model, by table or view. One that has none is left out. */
export async function markedColumns(
  engine: Engine,
  model: ModelDefinition,
): Promise<Record<string, Record<string, MarkedColumn>>> {
  const tables = withViewsAsTables(model).tables.filter(({ columns }) => Object.values(columns).some(isMarked));
  if (tables.length === 0) return {};
  const lineage = await modelLineage(
    engine,
    model,
    tables.map(({ name }) => name),
  );
  const isUntouched = ({ from, name, column }: Pick<ColumnInput, 'from' | 'name' | 'column'>): boolean => {
    if (from === 'source') return true;
    const direct = lineage[name]?.[column]?.inputs.filter(({ kind }) => kind === 'direct') ?? [];
    return direct.length > 0 && direct.every((input) => input.isUntouched && isUntouched(input));
  };
  return Object.fromEntries(
    tables.map(({ name, columns }) => {
      const marked = Object.entries(columns)
        .filter(([, each]) => isMarked(each))
        .map(
          ([column, each]) =>
            [column, { ...marksOf(each), isUntouched: isUntouched({ from: 'table', name, column }) }] as const,
        );
      return [name, Object.fromEntries(marked)];
    }),
  );
}
