// Columns that are new upstream, absent from a file, or much emptier than they used to be.
import { formatCount } from '../../common/format';
import { groupBy, sumOf } from '../../common/groups';
import type { Notice } from '../../common/notices';
import { isFeedColumn } from '../feeds/presets';
import { type Absence, absencesIn } from '../judge/absent-columns';
import { describeFiles, inDeliveries } from '../judge/delivered-files';
import { percent } from '../judge/limits';
import { ERASED } from '../rows/forgetting';
import type { IndexedFile } from '../rows/source-index';
import { sourceNotice } from '../source-notice';
import type { Comparison } from './comparison';

/** More nulls than usual are reported if chance alone would give them less often than this. */
const UNLIKELY = 1e-4;

export function newColumnNotices({ source, before, incoming }: Comparison): Notice[] {
  // The files of version 0.2.0 have no sketch, and no list of their undeclared columns.
  if (!before.some(({ sketch }) => sketch)) return [];
  const known = new Set(before.flatMap(({ undeclared = [] }) => undeclared));
  const isNew = (name: string): boolean => !known.has(name);
  const files = [...incoming].filter(({ undeclared }) => undeclared?.some(isNew));
  if (files.length === 0) return [];
  const names = [...new Set(files.flatMap(({ undeclared = [] }) => undeclared.filter(isNew)))];
  const finding = `${describeFiles(files)} brought ${names.length > 1 ? 'new columns' : 'a new column'}, which the source does not declare: ${names.join(', ')}`;
  return [sourceNotice('column-new', source.name, finding, { file: files[0]?.file.location })];
}

export function absentColumnNotices({ source, before, now, incoming }: Comparison): Notice[] {
  const earlierPaths = new Set(before.map(({ file }) => file.path));
  const isSuspect = ({ column, kind, files, otherNames }: Absence): boolean => {
    if (isFeedColumn(column) || !files.some((file) => incoming.has(file))) return false;
    if (source.columns[column]?.mayBeAbsent) return kind !== 'not yet added' && otherNames.length > 0;
    const isBackfill = before.length > 0 && files.some(({ file }) => !earlierPaths.has(file.path));
    // A dropped column is an objection to its delivery.
    return kind === 'in some files' || (kind === 'not yet added' && (isBackfill || otherNames.length > 0));
  };
  const absences = absencesIn(source, inDeliveries(now));
  const suspects = absences.filter(isSuspect);
  const suspectColumns = new Set(suspects.map(({ column }) => column));
  const ordinary = absences.filter(({ column }) => !suspectColumns.has(column));
  const filesWithRows = now.filter(({ read }) => read > 0).length;
  const ofOrdinary = groupBy(ordinary, ({ column }) => column).map((alike) => {
    const { column } = alike[0] as Absence;
    const lacking = sumOf(alike, ({ files }) => files.length);
    const finding = `${column} is absent from ${lacking} of ${filesWithRows} files, and null in their rows`;
    return sourceNotice('column-absent', source.name, finding, { column });
  });
  const byColumn = groupBy(suspects, ({ column }) => column);
  const byFiles = groupBy(byColumn, (alike) => describeFiles(alike.flatMap(({ files }) => files)));
  return [...byFiles.map((columns) => suspectNotice(source.name, columns)), ...ofOrdinary];
}

/** `byColumn` holds the absences of each column that the same files lack. */
function suspectNotice(source: string, byColumn: readonly (readonly Absence[])[]): Notice {
  const columns = byColumn.map(([first]) => first?.column);
  const files = byColumn[0]?.flatMap((absence) => absence.files) ?? [];
  const names = [...new Set(byColumn.flat().flatMap(({ otherNames }) => otherNames))];
  const what = columns.length > 1 ? `columns ${columns.join(', ')} are` : `column ${columns[0]} is`;
  const remedy =
    names.length > 0
      ? `Only those files have ${names.join(', ')}. If that is a new name, add it to the column's aliases`
      : 'If files may lack a column, declare it mayBeAbsent';
  const finding = `${what} missing from ${describeFiles(files)}, and null in those rows, though not in other files. ${remedy}`;
  return sourceNotice('column-maybe-renamed', source, finding, { column: columns[0], file: files[0]?.file.location });
}

interface Fill {
  readonly rows: number;
  readonly empty: number;
}

/** Leaves out what other notices tell of, and deletes, which need no values. */
function fillOf(files: readonly IndexedFile[], column: string): Fill {
  const fills = files
    .filter(({ gaps }) => !gaps?.columns.includes(column))
    .map(({ read, rejected, deletes = 0, nulls, faults, forgotten }) => {
      const bad = sumOf(faults, (fault) => (fault.column === column && !fault.isRounded ? fault.count : 0));
      const leftOut = rejected + deletes + bad + (forgotten?.erased[column] ?? 0);
      return { rows: Math.max(0, read - leftOut), empty: Math.max(0, (nulls[column] ?? 0) - leftOut) };
    });
  return { rows: sumOf(fills, ({ rows }) => rows), empty: sumOf(fills, ({ empty }) => empty) };
}

/** Chernoff's bound on the chance of this many empty values, if they came as often as usual. */
function chanceOf({ rows, empty }: Fill, usual: Fill): number {
  const expected = (usual.empty + 1) / (usual.rows + 2);
  const term = (count: number, share: number): number => (count === 0 ? 0 : count * Math.log(count / rows / share));
  return Math.exp(-term(empty, expected) - term(rows - empty, 1 - expected));
}

function isMuchEmptier(fill: Fill, usual: Fill): boolean {
  if (fill.rows < 2 || usual.rows === usual.empty) return false;
  const filled = 1 - fill.empty / fill.rows;
  const usuallyFilled = 1 - usual.empty / usual.rows;
  if (filled === 0 && usual.empty === 0) return true;
  const hasLostHalf = usuallyFilled >= 0.5 ? filled <= usuallyFilled / 2 : filled === 0;
  // A column that never had a null is held to a stricter rule.
  const hasLostTenth = usual.empty === 0 && filled <= 0.9;
  return (hasLostHalf || hasLostTenth) && chanceOf(fill, usual) < UNLIKELY;
}

export function emptiedColumnNotices({ source, before, deliveries }: Comparison): Notice[] {
  const declared = Object.keys(source.columns).filter((column) => !isFeedColumn(column) && column !== ERASED);
  return declared.flatMap((column) => {
    let usual = fillOf(before, column);
    for (const { change, incoming, outgoing } of deliveries) {
      if (change === 'read again') continue;
      const fill = fillOf(incoming, column);
      // A rewritten delivery is held to what it had.
      const expected = outgoing.length > 0 ? fillOf(outgoing, column) : usual;
      // The parts of a delivery may differ by design, but not in a column that never had a null.
      const parts = expected.empty === 0 && incoming.length > 1 ? incoming.map((file) => [file]) : [];
      const emptied = [incoming, ...parts].find((files) => isMuchEmptier(fillOf(files, column), expected));
      if (emptied) {
        const { rows, empty } = fillOf(emptied, column);
        const share = percent(expected.empty / expected.rows);
        const finding = `${column} is empty in ${formatCount(empty)} of ${formatCount(rows)} rows of ${describeFiles(emptied)}, and in ${share} of the rows before. Look at the export`;
        return [sourceNotice('column-emptied', source.name, finding, { column, file: emptied[0]?.file.location })];
      }
      usual = { rows: usual.rows + fill.rows, empty: usual.empty + fill.empty };
    }
    return [];
  });
}
