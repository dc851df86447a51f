import { tableRelations } from '../engines/relations';
import { examineFolder } from '../lake/parquet/stored-folder';
import type { AuditResults } from '../lake/releases/manifest';
import type { Check } from '../modeling/checks/check';
import { reconciliation } from '../modeling/checks/table-checks';
import type { Reconciliation, TableDefinition } from '../modeling/definitions';
import { FILE_INDEX, onlyNumber, type Step } from '../modeling/job';
import { renderSql, sourceOfRelation } from '../modeling/plan';
import { asRowWise } from '../modeling/sql/row-wise';
import { StoredTotals } from '../tables/incremental/stored-totals';
import { pieceId, type Pieces, standIn } from '../tables/pieces';
import { mayOverlap, type Range, rangeItems, toRange } from '../tables/ranges';
import { restlessChecks } from './audit-queries';
import type { StepContext } from './context';
import type { DraftRelease } from './draft-release';

/** A check of an incremental table, cut down to what can have gone wrong since the last release passed it. */
export interface Narrowed {
  readonly check: Check;
  /** Steps that offer a part of the table in its place. */
  readonly standIn?: readonly Step[] | undefined;
  readonly isWhole: boolean;
}

/** Narrows the checks of the incremental tables of one audit. */
export class SliceAudit {
  readonly totals: StoredTotals;
  /** For each column that must be unique: its range in each file. */
  readonly ranges: Record<string, Record<string, Range | null>> = {};

  constructor(
    private readonly context: StepContext,
    private readonly draft: DraftRelease,
  ) {
    const reuses = !context.run.settings.force;
    this.totals = new StoredTotals(
      { ...context, piecesOf: draft.piecesOf },
      reuses ? draft.last?.parts?.totals : undefined,
    );
  }

  /** What the next audit starts from. A table that was not checked tonight keeps what it had. */
  parts(): AuditResults['parts'] {
    const { last, tables } = this.draft;
    const kept = Object.entries(last?.parts?.ranges ?? {}).filter(
      ([column]) => tables[column.split('.')[0] ?? '']?.slicesPath,
    );
    const parts = { totals: this.totals.totals, ranges: { ...Object.fromEntries(kept), ...this.ranges } };
    return Object.keys({ ...parts.totals, ...parts.ranges }).length > 0 ? parts : undefined;
  }

  async narrow(definition: TableDefinition, check: Check): Promise<Narrowed> {
    const { context, draft } = this;
    const { name, partitionBy = [] } = definition;
    const whole = { check, isWhole: true };
    if (restlessChecks(draft, definition).some(([each]) => each.name === check.name)) return whole;
    // A new row may point at any other of its own table.
    if (check.references?.table === name) return whole;
    if (check.reconciles) return this.reconciled(check, check.reconciles);

    const [pieces, earlier] = [await draft.piecesOf(name), draft.last?.tables[name]];
    const hasPassed =
      earlier?.definition === draft.tables[name]?.definition &&
      draft.last?.checks.some((result) => result.table === name && result.name === check.name && result.failures === 0);
    const passed = new Set(hasPassed ? earlier?.stamps?.map((stamp) => pieceId(earlier, stamp)) : []);
    const added = [...pieces.ids.keys()].filter((index) => !passed.has(pieces.ids[index] ?? ''));
    const only = (indexes: readonly number[]): Narrowed => ({
      check:
        indexes.length < pieces.ids.length ? { ...check, surelyPasses: check.unique && check.surelyPasses } : check,
      standIn: standIn(pieces, indexes, name, definition.columns, context.engine.dialect),
      isWhole: false,
    });

    if (check.unique)
      return only(
        partitionBy.every((column) => check.unique?.includes(column))
          ? added
          : await this.overlapping(definition, check.unique, pieces, added),
      );
    if (check.references)
      return passed.size === 0 || (await this.lostKeys(check.references)) ? { check, isWhole: false } : only(added);
    const query = asRowWise(renderSql(check.failingRows).text);
    return check.isPerRow || (query?.isPlain && query.relation === name) ? only(added) : whole;
  }

  private async reconciled(check: Check, { actual, expected, ...rest }: Reconciliation): Promise<Narrowed> {
    const settled = await Promise.all(
      [actual, expected].map((sql) => this.totals.settle(renderSql(sql, this.context.engine.dialect).text)),
    );
    const [first, second] = settled.map((text) => (text === undefined ? undefined : (): string => text));
    const failingRows = reconciliation({ ...rest, actual: first ?? actual, expected: second ?? expected });
    return { check: { ...check, failingRows }, isWhole: settled.includes(undefined) };
  }

  /** The new files, and the others that may hold one of their keys. */
  private async overlapping(
    { name, columns, partitionBy = [] }: TableDefinition,
    unique: readonly string[],
    pieces: Pieces,
    added: readonly number[],
  ): Promise<number[]> {
    const { engine, signal } = this.context;
    const column = unique.find((each) => !partitionBy.includes(each)) ?? '';
    const type = columns[column]?.type;
    const known = this.draft.last?.parts?.ranges[`${name}.${column}`] ?? {};
    const unknown = [...pieces.ids.keys()].filter((index) => known[pieces.ids[index] ?? ''] === undefined);
    const sql = `select ${FILE_INDEX}, ${rangeItems(engine.dialect.identifier(column), type)} from _unknown group by ${FILE_INDEX}`;
    const [found] =
      unknown.length > 0
        ? await engine.run([...pieces.steps(unknown, '_unknown'), { kind: 'query', sql }], signal)
        : [];
    const fresh = new Map(found?.rows.map(([index, ...cells]) => [unknown[Number(index)], toRange(cells, type, true)]));
    const ranges = pieces.ids.map((id, index) => known[id] ?? fresh.get(index));
    this.ranges[`${name}.${column}`] = Object.fromEntries(pieces.ids.map((id, index) => [id, ranges[index] ?? null]));
    const isAdded = new Set(added);
    return [...ranges.keys()].filter(
      (index) => isAdded.has(index) || added.some((other) => mayOverlap(ranges[index], ranges[other])),
    );
  }

  /** Whether a referenced table lacks a key that it had, which a clean slice may still point at. */
  private async lostKeys({ table, columns }: NonNullable<Check['references']>): Promise<boolean> {
    const { releases, engine, signal } = this.context;
    const fn = engine.dialect;
    const source = sourceOfRelation(table);
    // Its earlier files may be gone, so any change may have lost one.
    if (source !== undefined)
      return this.draft.state.sources[source]?.fingerprint !== this.draft.last?.sources[source]?.fingerprint;
    const [was, now] = [this.draft.last?.tables[table], this.draft.tables[table]];
    if (was?.path === now?.path) return false;
    if (!was || !now || was.definition !== now.definition || (await examineFolder(releases, was)).damage !== undefined)
      return true;
    const versions = [
      { ...was, name: '_was' },
      { ...now, name: '_now' },
    ].map((each) => ({ ...each, location: releases.locate(each.path) }));
    const same = columns.map(
      (column) => `(_was.${fn.identifier(column)} is not distinct from _now.${fn.identifier(column)})`,
    );
    const sql = `select count(*) from _was anti join _now on ${same.join(' and ')}`;
    return (
      onlyNumber(
        (
          await engine.run([...(await tableRelations(releases.store, versions, fn)), { kind: 'query', sql }], signal)
        )[0],
      ) > 0
    );
  }
}
