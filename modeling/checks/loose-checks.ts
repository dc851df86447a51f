import { type Notice, notice } from '../../common/notices';
import type { ModelDefinition, TableDefinition } from '../definitions';

function* toleranceNotices({ name: table, checks = [] }: TableDefinition): Generator<Notice> {
  for (const check of checks) {
    if (!('tolerance' in check) || typeof check.tolerance !== 'number') continue;
    const { name, tolerance } = check;
    const place = `Table ${table}: check "${name}"`;
    const subject = { table, check: name };
    if ('failingRows' in check) {
      const message = `${place} has a tolerance, which does nothing beside failingRows. It is for actual and expected.`;
      yield notice('option-misread', message, subject);
    } else if (tolerance >= 1) {
      const message = `${place} has the tolerance ${tolerance}, which means ${tolerance * 100}%, so even a total of 0 passes. For ${tolerance}%, write ${tolerance / 100}.`;
      yield notice('check-too-loose', message, subject);
    }
  }
}

/** The checks of a valid model that do less than their author likely thinks. */
export function looseCheckNotices(model: ModelDefinition): Notice[] {
  return model.tables.flatMap((table) => [...toleranceNotices(table)]);
}
