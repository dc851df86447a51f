import type { ModelDefinition, ViewDefinition } from './definitions';
import { renderSql } from './plan';

/** The tables and views that a view names. None if its SQL does not render, which validation reports. */
export function readsOf({ sql }: Pick<ViewDefinition, 'sql'>): readonly string[] {
  try {
    return renderSql(sql).tables;
  } catch {
    return [];
  }
}

/** Each view after those that it reads. */
export function viewOrder(views: readonly ViewDefinition[]): ViewDefinition[] {
  const seen = new Set<ViewDefinition>();
  const visit = (view: ViewDefinition): ViewDefinition[] => {
    if (seen.has(view)) return [];
    seen.add(view);
    const reads = readsOf(view);
    return [...views.filter(({ name }) => reads.includes(name)).flatMap(visit), view];
  };
  return views.flatMap(visit);
}

export function viewNames({ views = [] }: Pick<ModelDefinition, 'views'>): string[] {
  return views.map(({ name }) => name);
}
