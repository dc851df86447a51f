// Names the SQL that was written for Athena or Spark, and that DuckDB reads in another way.
import { type Notice, notice } from '../../common/notices';
import type { Engine } from '../../engines/engine';
import type { ModelDefinition } from '../../modeling/definitions';
import type { Target } from '../../modeling/dialects/agreed-sql';
import { differenceOf } from '../../modeling/dialects/differences';
import { renderSql } from '../../modeling/plan';
import { metricQueries, sourceExpressions } from '../model-sql';
import { placeIn } from '../sql-place';
import { ENGINE_NAMES, findUnlisted, sqlOfTable } from './portability';

/** One notice for each construct that is known to differ, at each line that has it. Needs the DuckDB engine. */
export async function writtenForNotices(duckdb: Engine, model: ModelDefinition, target: Target): Promise<Notice[]> {
  const ofTables = model.tables.flatMap((table) => sqlOfTable(table, table.sql));
  const queries = [...sourceExpressions(model), ...ofTables, ...metricQueries(model)];
  const allSql = queries.map(({ sql }) => sql);
  const unlisted = await findUnlisted(duckdb, model, allSql, target);

  const engine = ENGINE_NAMES[target];
  const notices = queries.flatMap(({ place, sql, table }, index) => {
    const warn = (message: string): Notice => notice('sql-read-otherwise', message, table ? { table } : {});
    const constructs = unlisted[index] ?? [];
    if (typeof constructs === 'string')
      return warn(`SQL of ${place} could not be compared with ${engine}'s: ${constructs.split('\n')[0]}`);
    const rendered = renderSql(sql).text;
    return constructs
      .toSorted((first, second) => (first.line ?? 0) - (second.line ?? 0))
      .flatMap(({ text, constants = [], line }) => {
        const difference = differenceOf(target, text, constants, rendered);
        if (!difference) return [];
        const { there, here, write } = difference;
        return warn(
          `SQL of ${place}: ${text}: ${engine} ${there}. DuckDB ${here}. Write ${write}.${placeIn(sql, line)}`,
        );
      });
  });
  return [...new Map(notices.map((each) => [each.message, each])).values()];
}
