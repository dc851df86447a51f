// A Parquet file may have a column with one of Refinery's own names, as Fivetran's `_file` is. It is read under another.
import type { Field } from '../../modeling/column-types';
import { isOwnName } from '../../modeling/validity/own-names';
import { isFeedColumn } from '../feeds/presets';
import type { ColumnMatcher } from './match-columns';
import type { NestedField } from './nested-fields';
import type { Layout } from './opened-file';

/** Undefined if there are none, so that the layout's id stays as it is. */
export function clashingNamesOf(fields: readonly Field[], matcher: ColumnMatcher): string[] | undefined {
  const clashes = (name: string): boolean =>
    isOwnName(name.toLowerCase()) && !isFeedColumn(matcher.columnOf(name) ?? '');
  const names = fields.map(({ name }) => name).filter(clashes);
  return names.length > 0 ? names : undefined;
}

/** The name under which a scan offers one of the file's columns. */
export function scannedName({ clashingNames }: Pick<Layout, 'clashingNames'>, name: string): string {
  return clashingNames?.includes(name) ? `${name} (stored)` : name;
}

/** The layout of the rows that a scan offers. */
export function scannedLayout(layout: Layout): Layout {
  if (!layout.clashingNames) return layout;
  const renamed = (field: NestedField): NestedField => ({
    ...field,
    name: scannedName(layout, field.name),
    ...(field.otherForms && { otherForms: field.otherForms.map(renamed) }),
    ...(field.turns && {
      turns: field.turns.map((turn) => ({ ...turn, field: renamed(turn.field), bars: turn.bars.map(renamed) })),
    }),
  });
  const fields = Object.entries(layout.fields).map(([column, field]) => [column, renamed(field)] as const);
  return { ...layout, fields: Object.fromEntries(fields) };
}
