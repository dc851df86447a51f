// SQL is a function that may reshape `runDate` in any way, so only its text on a date shows what the date does to it.
import { fingerprint } from '../../common/fingerprint';
import type { Sql } from '../../modeling/definitions';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { renderSql, usesRunDate } from '../../modeling/plan';

/** The same for two dates on which some SQL has the same text. Undefined if that is the text of its definition. */
export function runDateMark(sql: Sql, runDate: string): string | undefined {
  // Stored fingerprints hold the date itself.
  if (usesRunDate(sql)) return runDate;
  const { text } = renderSql(sql, duckdbDialect, runDate);
  return text === renderSql(sql).text ? undefined : fingerprint(text);
}
