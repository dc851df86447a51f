import { formatCount } from '../../common/format';
import { LIMITS } from '../../common/limits';
import type { ModelInput } from '../inputs';

/** What makes a model too large. It only counts, so it can come before any other work. */
export function sizeProblems({ sources, tables }: Pick<ModelInput, 'sources' | 'tables'>): string[] {
  const problems: string[] = [];
  if (tables.length > LIMITS.tablesPerModel) {
    problems.push(
      `it has ${formatCount(tables.length)} tables, and the limit is ${formatCount(LIMITS.tablesPerModel)}. Split it into several models.`,
    );
  }
  for (const [kind, definitions] of [
    ['source', sources],
    ['table', tables],
  ] as const) {
    for (const { name, columns } of definitions) {
      const count = Object.keys(columns ?? {}).length;
      if (count <= LIMITS.columns) continue;
      problems.push(
        `${kind} ${name}: it has ${formatCount(count)} columns, and the limit is ${formatCount(LIMITS.columns)}. Declare only those that you need, or split it.`,
      );
    }
  }
  return problems;
}
