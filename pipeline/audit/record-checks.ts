// The checks that need no query: they look at what the build recorded, and at the files' footers.
import { inspectNewFiles } from '../../lake/files/inspect';
import { tableFormat } from '../../lake/formats/table-format';
import { schemaDifferences } from '../../lake/parquet/written-table';
import type { CheckResult, NamedNumber } from '../../lake/releases/audit-results';
import { earlierTable, publishedRecords, type TableRecord } from '../../lake/releases/manifest';
import type { Releases } from '../../lake/releases/releases';
import { buildOrder, renderSql } from '../../modeling/plan';
import { exceedsShare, percent } from '../../trusted/judge/limits';
import { hasJustForgotten } from '../../trusted/rows/forgetting';
import type { RunSettings } from '../../workflows/contract';
import type { DraftRelease } from '../draft-release';

export async function checkTypes(
  releases: Releases,
  { last }: DraftRelease,
  name: string,
  table: TableRecord,
): Promise<CheckResult> {
  // The files of a kept table passed when they were written.
  const isKept = table.path === last?.tables[name]?.path;
  const differences = isKept ? [] : schemaDifferences(table, await inspectNewFiles(releases, table));
  const detail = differences.join('; ') || undefined;
  return { code: 'wrong-types-written', table: name, name: 'written types', failures: differences.length, detail };
}

/** The tables that read a source which has just forgotten someone. Through a join, they may lose any number of rows. */
function tablesThatForgot({ model, state, last }: DraftRelease): Set<string> {
  const sources = model.sources.filter((source) =>
    hasJustForgotten(source, state.sources[source.name], last?.sources[source.name]),
  );
  const tables = new Set<string>();
  for (const { name, sql } of sources.length > 0 ? buildOrder(model) : []) {
    const inputs = renderSql(sql);
    if (
      sources.some((source) => inputs.sources.includes(source.name)) ||
      inputs.tables.some((input) => tables.has(input))
    )
      tables.add(name);
  }
  return tables;
}

export function checkShrinking(
  { allowShrink, maxShrink }: RunSettings,
  draft: DraftRelease,
  name: string,
  table: TableRecord,
): CheckResult[] {
  const earlier = earlierTable(draft.last, name, table.formerNames);
  if (!earlier || allowShrink || table.kind === 'intermediate') return [];
  const check = { code: 'table-shrank', table: name, name: `shrinks by at most ${percent(maxShrink)}` } as const;
  const lost = earlier.rows - table.rows;
  if (!exceedsShare(lost, earlier.rows, maxShrink)) return [{ ...check, failures: 0 }];
  if (tablesThatForgot(draft).has(name)) return [];
  const detail = `shrank from ${earlier.rows} to ${table.rows} rows. If that is right, run with --allow-shrink`;
  return [{ ...check, failures: lost, detail }];
}

/** Kept tables too, which may have been built for a catalog that takes any value. */
export function checkPartitions(settings: RunSettings, draft: DraftRelease): CheckResult[] {
  if (settings.database === undefined) return [];
  return publishedRecords(draft).flatMap(([table, record]): CheckResult[] => {
    const refusals = tableFormat(settings.tableFormat).refusedPartitions(record);
    if (refusals.length === 0) return [];
    const detail = refusals.join('; ');
    return [{ code: 'partition-value-refused', table, name: 'partition values', failures: refusals.length, detail }];
  });
}

export function checkSanityCounts({ model, tables }: DraftRelease, sanity: readonly NamedNumber[]): CheckResult[] {
  return (model.sanity ?? []).flatMap(({ name, equalsRowsOf: table }, index): CheckResult[] => {
    if (table === undefined) return [];
    const value = sanity[index]?.value;
    const rows = tables[table]?.rows;
    const detail = value === rows ? undefined : `gave ${value}, and the table has ${rows} rows`;
    return [{ code: 'check-failed', table, name, failures: detail === undefined ? 0 : 1, detail }];
  });
}
