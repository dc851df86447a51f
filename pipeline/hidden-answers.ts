import type { Engine } from '../engines/engine';
import type { ModelDefinition } from '../modeling/definitions';
import { withHiddenColumns } from '../modeling/marks';
import type { Comparison } from '../queries/compare-releases';
import type { AnswerRows } from '../queries/diff-answers';
import { marksOfAnswer } from '../tables/lineage/query-marks';

/** The answers that differ between two releases, without the values of marked columns. */
export async function withHiddenAnswers(
  duckdb: Engine,
  model: ModelDefinition,
  answers: Comparison['answers'],
): Promise<Comparison['answers']> {
  const shown = { ...answers };
  for (const question of model.questions ?? []) {
    const diff = answers[question.name];
    const isMarkedAt = diff && (await marksOfAnswer(duckdb, model, question));
    if (!diff || !isMarkedAt) continue;
    // The earlier release may have been asked in other words, so its columns are matched by name.
    const names = 'rows' in diff.after ? diff.after.columns : [];
    const hide = (side: AnswerRows): AnswerRows =>
      'rows' in side
        ? withHiddenColumns(side, (name) => isMarkedAt(names.indexOf(name)) || isMarkedAt(names.lastIndexOf(name)))
        : side;
    shown[question.name] = { ...diff, before: hide(diff.before), after: hide(diff.after) };
  }
  return shown;
}
