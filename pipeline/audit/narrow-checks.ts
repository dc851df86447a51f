// Cuts a check of an incremental table down to what can have gone wrong since the last release passed it.
import { tableRelations } from '../../engines/relations';
import { locateTable } from '../../lake/catalogs/catalog';
import { dataFileId } from '../../lake/files/data-file';
import { verifyFileSet } from '../../lake/files/verify';
import type { AuditFileFacts } from '../../lake/releases/audit-results';
import type { Check } from '../../modeling/checks/check';
import { withinGaplessRange } from '../../modeling/checks/foreign-key-checks';
import { reconciliation } from '../../modeling/checks/table-checks';
import type { Reconciliation, TableDefinition } from '../../modeling/definitions';
import { FILE_INDEX, onlyNumber, type ResultSet, type Step } from '../../modeling/job';
import { renderSql, sourceOfRelation, surrogateKeyOf, usesPrevious } from '../../modeling/plan';
import { asRowWise } from '../../modeling/sql/row-wise';
import { type FileFacts, factsPerFile, indexOfFile } from '../../tables/file-facts';
import { readSliceIndex } from '../../tables/incremental/slice-index';
import { filesWithOtherKeys, keyHeldIn } from '../../tables/incremental/source-keys';
import { StoredTotals } from '../../tables/incremental/stored-totals';
import { type InputFiles, offerFiles } from '../../tables/input-files';
import { mayOverlap, type Range, rangeItems, toRange } from '../../tables/ranges';
import type { StepContext } from '../context';
import type { DraftRelease } from '../draft-release';
import { volatilityOf } from './run-checks';

export interface NarrowedCheck {
  readonly check: Check;
  /** Steps that offer some files of the table in the place of all of it. */
  readonly someFiles?: readonly Step[] | undefined;
  /** No rule applies to it, so it reads all of its inputs on every run. */
  readonly readsEverything?: boolean | undefined;
}

/** A table's files, with the indexes of those that a check has not yet passed on. */
interface UncheckedFiles {
  readonly table: TableDefinition;
  readonly files: InputFiles;
  readonly unchecked: readonly number[];
  /** Whether the last release passed this check on any file. */
  readonly hasPassed: boolean;
}

/** Narrows the checks of one audit, and gathers what it learns of each file for the next. */
export class CheckNarrower {
  readonly totals: StoredTotals;
  /** By `table.column`, for each column that must be unique. */
  private readonly ranges: Record<string, FileFacts<Range | null>> = {};

  constructor(
    private readonly context: StepContext,
    private readonly draft: DraftRelease,
  ) {
    const { engine, signal, run } = context;
    const earlier = run.settings.force ? undefined : draft.last?.fileFacts?.totals;
    this.totals = new StoredTotals({ engine, signal, inputFilesOf: draft.inputFilesOf }, earlier);
  }

  /** What the next audit starts from. A table that was not checked in this run keeps its ranges. */
  fileFacts(): AuditFileFacts | undefined {
    const { last, tables } = this.draft;
    const isStillIncremental = (column: string): boolean =>
      tables[column.split('.')[0] ?? '']?.slicesPath !== undefined;
    const kept = Object.entries(last?.fileFacts?.ranges ?? {}).filter(([column]) => isStillIncremental(column));
    const facts = { totals: this.totals.totals, ranges: { ...Object.fromEntries(kept), ...this.ranges } };
    return Object.keys({ ...facts.totals, ...facts.ranges }).length > 0 ? facts : undefined;
  }

  async narrow(table: TableDefinition, check: Check): Promise<NarrowedCheck> {
    const whole = { check, readsEverything: true };
    if (volatilityOf(this.draft, check) !== undefined || usesPrevious(check.failingRows)) return whole;
    switch (check.kind) {
      case 'reconciliation':
        return this.withStoredTotals(check, check.totals);
      case 'unique': {
        const files = await this.uncheckedFiles(table, check);
        return this.onFiles(check, files, await this.filesThatMayShareValues(files, check.columns));
      }
      case 'foreignKey': {
        // A new row may point at any other of its own table.
        if (check.parent === table.name) return whole;
        const files = await this.uncheckedFiles(table, check);
        const needsAll = !files.hasPassed || (await this.hasLostKeys(check.parent, check.parentColumns));
        return needsAll ? { check } : this.onFiles(check, files);
      }
      case 'eachRow':
        return this.onFiles(check, await this.uncheckedFiles(table, check));
      case 'query': {
        const query = asRowWise(renderSql(check.failingRows).text);
        const isOfEachRow = query?.isPlain && query.relation === table.name;
        return isOfEachRow ? this.onFiles(check, await this.uncheckedFiles(table, check)) : whole;
      }
    }
  }

  private async uncheckedFiles(table: TableDefinition, check: Check): Promise<UncheckedFiles> {
    const { last, tables, inputFilesOf } = this.draft;
    const files = await inputFilesOf(table.name);
    const earlier = last?.tables[table.name];
    const hasPassed =
      earlier?.definition === tables[table.name]?.definition &&
      last?.checks.some(({ id, failures }) => id === check.id && failures === 0);
    const passedIds = new Set(hasPassed ? earlier?.dataFiles?.map(dataFileId) : []);
    const unchecked = files.ids.flatMap((id, index) => (passedIds.has(id) ? [] : [index]));
    return { table, files, unchecked, hasPassed: passedIds.size > 0 };
  }

  private onFiles(check: Check, { table, files, unchecked }: UncheckedFiles, indexes = unchecked): NarrowedCheck {
    // On a few files, only the shortcut for uniqueness is cheaper than the check itself.
    const keepsShortcut = indexes.length === files.ids.length || check.kind === 'unique';
    return {
      check: keepsShortcut ? check : { ...check, surelyPasses: undefined },
      someFiles: offerFiles(files, indexes, table.name, table.columns, this.context.engine.dialect),
    };
  }

  private async withStoredTotals(check: Check, totals: Reconciliation): Promise<NarrowedCheck> {
    const { dialect } = this.context.engine;
    const [actual, expected] = await Promise.all(
      [totals.actual, totals.expected].map((sql) => this.totals.asConstant(renderSql(sql, dialect).text)),
    );
    const failingRows = reconciliation({
      ...totals,
      actual: actual === undefined ? totals.actual : (): string => actual,
      expected: expected === undefined ? totals.expected : (): string => expected,
    });
    return { check: { ...check, failingRows }, readsEverything: actual === undefined || expected === undefined };
  }

  /** The unchecked files, and the others that may hold one of their values in `columns`. */
  private async filesThatMayShareValues(
    { table, files, unchecked }: UncheckedFiles,
    columns: readonly string[],
  ): Promise<readonly number[]> {
    const { partitionBy = [] } = table;
    // A slice is built as a whole, so its files are all unchecked or none.
    if (partitionBy.every((column) => columns.includes(column))) return unchecked;
    const column = columns.find((each) => !partitionBy.includes(each));
    if (column === undefined) return [...files.ids.keys()];
    const ranges = await this.rangesOf(table, files, column);
    const isUnchecked = new Set(unchecked);
    const inRange = [...ranges.keys()].filter(
      (index) => isUnchecked.has(index) || unchecked.some((other) => mayOverlap(ranges[index], ranges[other])),
    );
    // A source's key rules out no file for rows whose key is null. A file with such rows has no range.
    if (inRange.length === unchecked.length || unchecked.some((index) => !ranges[index])) return inRange;

    const { model, tables, inputFilesOf } = this.draft;
    const slicesPath = tables[table.name]?.slicesPath;
    const sliceIndex = slicesPath === undefined ? undefined : await readSliceIndex(this.context.releases, slicesPath);
    const key = sliceIndex && keyHeldIn(model, sliceIndex.proof, columns);
    if (!key?.columns.includes(column) || !sliceIndex) return inRange;
    const uncheckedIds = new Set(files.ids.filter((_, index) => isUnchecked.has(index)));
    const ruledOut = await filesWithOtherKeys(sliceIndex, key, uncheckedIds, inputFilesOf);
    return inRange.filter((index) => !ruledOut.has(files.ids[index] ?? ''));
  }

  private async rangesOf(table: TableDefinition, files: InputFiles, column: string): Promise<(Range | undefined)[]> {
    const { engine, signal } = this.context;
    const type = table.columns[column]?.type;
    const sql = `select ${FILE_INDEX}, ${rangeItems(engine.dialect.identifier(column), type)} from _new group by ${FILE_INDEX}`;
    const scan = async (indexes: readonly number[]): Promise<Map<number, Range | null>> => {
      const [found] = await engine.run([...files.steps(indexes, '_new'), { kind: 'query', sql }], signal);
      return new Map(
        found?.rows.map(([index, ...cells]) => [indexOfFile(indexes, index), toRange(cells, type, true) ?? null]),
      );
    };
    const name = `${table.name}.${column}`;
    const { facts, byId } = await factsPerFile(files.ids, this.draft.last?.fileFacts?.ranges[name], scan, null);
    this.ranges[name] = byId;
    return facts.map((range) => range ?? undefined);
  }

  /** Whether a referenced table lacks a key that it had, which a reused slice may still point at. */
  private async hasLostKeys(parent: string, columns: readonly string[]): Promise<boolean> {
    const { releases, engine, signal } = this.context;
    const { model, state, last, tables } = this.draft;
    const source = sourceOfRelation(parent);
    // A source's earlier files may be gone, so any change may have lost a key.
    if (source !== undefined) return state.sources[source]?.fingerprint !== last?.sources[source]?.fingerprint;

    const [was, now] = [last?.tables[parent], tables[parent]];
    if (was?.path === now?.path) return false;
    if (!was || !now || was.definition !== now.definition) return true;
    if ((await verifyFileSet(releases, was)).damage !== undefined) return true;

    const fn = engine.dialect;
    const both = [locateTable(releases, '_was', was), locateTable(releases, '_now', now)];
    const same = columns.map(
      (name) => `(_was.${fn.identifier(name)} is not distinct from _now.${fn.identifier(name)})`,
    );
    const relations = await tableRelations(releases.store, both, fn);
    const ask = async (sql: string): Promise<ResultSet | undefined> =>
      (await engine.run([...relations, { kind: 'query', sql }], signal))[0];
    const [column = '', ...otherColumns] = columns;
    const definition = model.tables.find(({ name }) => name === parent);
    if (otherColumns.length === 0 && definition && surrogateKeyOf(definition)?.column === column) {
      const isWithin = await ask(withinGaplessRange(['_was', column], ['_now', column], fn));
      if (isWithin?.rows[0]?.[0] === true) return false;
    }
    return onlyNumber(await ask(`select count(*) from _was anti join _now on ${same.join(' and ')}`)) > 0;
  }
}
