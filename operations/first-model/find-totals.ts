import { counted } from '../../common/format';
import { duckdbDialect as fn } from '../../modeling/dialects/duckdb';
import type { SourceDefinition } from '../../modeling/sources';
import type { Trial } from './trial';

const LABEL = '(?:grand |sub[- ]?)?(?:totals?|totais|soma|sum)\\b[\\pL\\d ():./-]*';

/** Rows that add up the others, as a spreadsheet's last row does. */
export interface TotalRows {
  /** The column in which they say so, and what they say, in lower case. */
  readonly label?: { readonly column: string; readonly texts: readonly string[] } | undefined;
  /** The columns that they leave empty. */
  readonly blank: readonly string[];
  /** The type that the label's column has in all other rows. */
  readonly labelType?: string | undefined;
}

/** SQL that is true of the rows that are no totals. */
export function isDataRow({ label, blank }: TotalRows, quote: (name: string) => string): string {
  const texts = label?.texts.map((text) => fn.literal(text)).join(', ');
  const hasLabel = label ? [`lower(coalesce(${quote(label.column)}, '')) in (${texts})`] : [];
  return `not (${[...hasLabel, ...blank.map((name) => `${quote(name)} is null`)].join(' and ')})`;
}

const quoted = (name: string): string => fn.identifier(name);

export function withoutTotals(trial: Trial, totals: TotalRows): Trial {
  const rows = `with _all_rows as (from _rows) select * from _all_rows where ${isDataRow(totals, quoted)}`;
  return { ...trial, ask: (sql) => trial.ask(`with _rows as (${rows}) select * from (${sql})`) };
}

async function typeBesideLabel(data: Trial, column: string): Promise<string | undefined> {
  const tests = ['bigint', 'date'].map(
    (type) =>
      `bool_and(cast(try_cast(${quoted(column)} as ${type}) as varchar) is not distinct from ${quoted(column)}) as ${quoted(type)}`,
  );
  const fits = await data.ask(`select ${tests.join(', ')} from _rows`);
  return Object.keys(fits).find((type) => fits[type] === true);
}

/** A label alone proves nothing, since a firm may be called Total. The row must add up, or describe nothing else. */
export async function findTotals(
  trial: Trial,
  { columns }: SourceDefinition,
  inFolders: readonly string[],
  files: number,
): Promise<{ totals?: TotalRows; notes: string[] }> {
  const names = Object.keys(columns).filter((name) => !inFolders.includes(name));
  const numbers = names.filter((name) => /^(?:int|bigint|decimal|double)/.test(columns[name]?.type ?? ''));
  const others = names.filter((name) => !numbers.includes(name));
  const notes: string[] = [];
  if (numbers.length === 0 || others.length === 0) return { notes };

  for (const column of [...others.filter((name) => columns[name]?.type === 'string'), undefined]) {
    const text = column === undefined ? "''" : `lower(${quoted(column)})`;
    const isTotal =
      column === undefined
        ? others.map((name) => `${quoted(name)} is null`).join(' and ')
        : `coalesce(regexp_full_match(${text}, ${fn.literal(LABEL)}), false)`;
    const sums = numbers.map((name) => {
      const sum = (filter: string): string => `sum(cast(${quoted(name)} as double)) filter (${filter})`;
      return `abs(${sum('_is_total')} / nullif(${sum('not _is_total')}, 0) - 1) < 1e-6`;
    });
    const blanks = names.map(
      (name, index) => `count(${quoted(name)}) filter (_is_total) = 0 and count(${quoted(name)}) > 0 as blank_${index}`,
    );
    const found = await trial.ask(`
      select count_if(_is_total) as count, count_if(not _is_total) as rest, ${sums.join(' or ')} as adds_up,
        string_agg(distinct ${text}, '|') filter (_is_total) as texts, ${blanks.join(', ')}
      from (select *, ${isTotal} as _is_total from _rows)`);
    const [count, rest] = [Number(found['count']), Number(found['rest'])];
    if (count === 0 || rest === 0) continue;
    const blank = names.filter((_, index) => found[`blank_${index}`] === true);
    const texts = (found['texts'] as string).split('|').sort();
    const described = others.filter((name) => name !== column);
    const isBare = column !== undefined && described.length > 0 && described.every((name) => blank.includes(name));
    const addsUp = found['adds_up'] === true && (rest > count || column !== undefined);
    const which = `${counted(count, 'row')} with ${column === undefined ? 'only numbers' : `${JSON.stringify(texts[0])} in ${column}`}`;
    if (addsUp || isBare) {
      const totals = { label: column === undefined ? undefined : { column, texts }, blank };
      if (!totals.label && blank.length === 0) continue;
      const labelType = column && (await typeBesideLabel(withoutTotals(trial, totals), column));
      return {
        totals: { ...totals, labelType },
        notes: [...notes, `It has ${which}, taken for a total. The first table's SQL leaves such rows out.`],
      };
    }
    if (column !== undefined && count <= files)
      notes.push(`It has ${which}, kept as data. If that is a total, leave it out in the table's SQL.`);
  }
  return { notes };
}
