import { perFile } from '../../engines/relations';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step } from '../../modeling/job';
import type { SourceDefinition } from '../../modeling/sources';
import { writeCopies } from './copies';
import { areDisjoint, mayShareKeys } from './key-ranges';
import type { ReadContext } from './read-context';
import {
  type Copy,
  type Fate,
  type FileReading,
  type IndexedFile,
  type SourceIndex,
  usableRowsOf,
} from './source-index';
import { pieceSteps } from './source-rows';
import { columnList, USABLE } from './typed-rows';

/** A file, its rank, and its fate as the last release had it, if that may still hold. */
export interface Contender {
  readonly reading: FileReading;
  readonly rank: string;
  readonly fate: Fate | undefined;
}

export interface Settled {
  readonly files: readonly IndexedFile[];
  readonly sharesKeys: boolean;
}

const hasUsableRows = ({ reading }: Contender): boolean => usableRowsOf(reading) > 0;
/** A newer file beats every row of such a file, so it neither wins nor loses anything when files are added. */
const isOutdated = (reading: FileReading, fate: Fate | undefined): boolean =>
  fate?.superseded === usableRowsOf(reading);
const readingsOf = (files: readonly Contender[]): FileReading[] => files.map(({ reading }) => reading);

/** Decides which rows of a keyed source are kept. Only files that share a key with a changed one are read. */
export class KeySettlement {
  private readonly fn: Dialect;
  private readonly key: readonly string[];

  constructor(
    private readonly context: ReadContext,
    private readonly source: SourceDefinition,
    private readonly layouts: SourceIndex['layouts'],
  ) {
    this.fn = context.engine.dialect;
    this.key = (source.key ?? []).map((name) => this.fn.identifier(name));
  }

  /** `gone` are the files of the last release that were removed, rewritten or given another rank. */
  async settle(all: readonly Contender[], gone: readonly IndexedFile[]): Promise<Settled> {
    const files = this.key.length > 0 ? all.filter(hasUsableRows) : [];
    const mayHaveLostTo = mayShareKeys(gone.filter((file) => !isOutdated(file, file.fate)));
    const changed = new Set(
      files.filter(({ reading, fate }) => !fate || (fate.superseded + fate.duplicate > 0 && mayHaveLostTo(reading))),
    );
    const standing = files.filter((file) => !changed.has(file) && !isOutdated(file.reading, file.fate));

    const mayMeet = mayShareKeys(readingsOf([...changed]));
    const affected = new Set([
      ...changed,
      ...(await this.sharing(
        [...changed],
        standing.filter(({ reading }) => mayMeet(reading)),
      )),
    ]);
    const mayCompete = mayShareKeys(readingsOf([...affected]));
    const involved = new Set([...affected, ...standing.filter(({ reading }) => mayCompete(reading))]);
    const { fates, sharesKeys } = await this.judge(
      files.filter((file) => involved.has(file)),
      affected,
    );
    return {
      sharesKeys,
      files: all.map((file) => ({
        ...file.reading,
        fate: fates.get(file) ??
          (affected.has(file) ? undefined : file.fate) ?? { rank: file.rank, superseded: 0, duplicate: 0 },
      })),
    };
  }

  private rowsOf(files: readonly Contender[], name: string): Step[] {
    return pieceSteps(this.context, this.source, this.layouts, files, name);
  }

  private sameKey(left: string, right: string): string {
    return this.key.map((column) => `(${left}.${column} is not distinct from ${right}.${column})`).join(' and ');
  }

  /** Those of `others` that hold a key of the changed files. */
  private async sharing(changed: readonly Contender[], others: readonly Contender[]): Promise<Contender[]> {
    if (others.length === 0) return [];
    const sql = `select distinct ${FILE_INDEX} from _others semi join _changed on ${this.sameKey('_others', '_changed')}`;
    const [found] = await this.context.engine.run(
      [...this.rowsOf(changed, '_changed'), ...this.rowsOf(others, '_others'), { kind: 'query', sql }],
      this.context.signal,
    );
    return found?.rows.flatMap(([index]) => others[Number(index)] ?? []) ?? [];
  }

  /** Steps that end with `_contested`, each key whose rows compete and its best rank, and `_winners`, the rows of that rank. */
  private contest(files: readonly Contender[], affected: ReadonlySet<Contender>): Step[] {
    const { fn } = this;
    const ranks = new Map([...new Set(files.map(({ rank }) => rank))].sort().map((rank, index) => [rank, index]));
    const flag = (test: (file: Contender) => boolean): string => perFile(files.map(test), 'boolean', fn);
    const [key, columns] = [this.key.join(', '), columnList(this.source, fn)];
    return [
      ...this.rowsOf(files, '_rows'),
      {
        kind: 'view',
        name: '_ranked',
        sql: `select *, ${perFile(
          files.map(({ rank }) => ranks.get(rank) ?? 0),
          'int',
          fn,
        )} as _rank from _rows`,
      },
      {
        kind: 'cache',
        name: '_contested',
        sql: `
          select ${key}, max(_rank) as _best, min(${FILE_INDEX}) <> max(${FILE_INDEX}) as _is_shared
          from _ranked
          group by ${key}
          having count(*) > 1 and bool_or(${flag((file) => affected.has(file))})
            and (min(${FILE_INDEX}) <> max(${FILE_INDEX}) or bool_or(${flag(({ reading }) => reading.mayRepeatRows)}))`,
      },
      {
        kind: 'view',
        name: '_judged',
        sql: `select _ranked.*, _best, _is_shared from _ranked inner join _contested on ${this.sameKey('_ranked', '_contested')}`,
      },
      // Of identical rows, the one in the first file is kept.
      {
        kind: 'cache',
        name: '_winners',
        sql: `select ${columns}, min(${FILE_INDEX}) as ${FILE_INDEX} from _judged where _rank = _best group by ${columns}`,
      },
    ];
  }

  private async judge(
    files: readonly Contender[],
    affected: ReadonlySet<Contender>,
  ): Promise<{ fates: Map<Contender, Fate>; sharesKeys: boolean }> {
    const fates = new Map<Contender, Fate>();
    if (areDisjoint(readingsOf(files)) && !files.some(({ reading }) => reading.mayRepeatRows))
      return { fates, sharesKeys: false };

    const { engine, signal } = this.context;
    const contest = this.contest(files, affected);
    const [judged, winners] = await engine.run(
      [
        ...contest,
        {
          kind: 'query',
          sql: `select ${FILE_INDEX}, count(*), count(case when _rank = _best then 1 end), bool_or(_is_shared) from _judged group by 1`,
        },
        { kind: 'query', sql: `select ${FILE_INDEX}, count(*) from _winners group by 1` },
      ],
      signal,
    );
    const won = new Map(winners?.rows.map(([index, count]) => [index, Number(count)]));
    const thinning: number[] = [];
    for (const [index, contested, newest] of judged?.rows ?? []) {
      const file = files[Number(index)] as Contender;
      if (!affected.has(file)) continue;
      const fate = {
        rank: file.rank,
        superseded: Number(contested) - Number(newest),
        duplicate: Number(newest) - (won.get(index) ?? 0),
      };
      const lost = fate.superseded + fate.duplicate;
      fates.set(file, fate);
      if (lost > 0 && lost < usableRowsOf(file.reading)) thinning.push(Number(index));
    }
    for (const [index, thinned] of await this.thin(contest, thinning)) {
      const file = files[index] as Contender;
      fates.set(file, { ...(fates.get(file) as Fate), thinned });
    }
    return { fates, sharesKeys: judged?.rows.some((row) => row[3] === true) ?? false };
  }

  /** Copies the kept rows of the files that keep only some. */
  private async thin(contest: readonly Step[], indexes: readonly number[]): Promise<Map<number, Copy>> {
    if (indexes.length === 0) return new Map();
    const columns = columnList(this.source, this.fn);
    const isThinned = `${FILE_INDEX} in (${indexes.join(', ')})`;
    const sql = `
      select ${columns}, ${FILE_INDEX} from _rows anti join _contested on ${this.sameKey('_rows', '_contested')} where ${isThinned}
      union all
      select ${columns}, ${FILE_INDEX} from _winners where ${isThinned}`;
    return writeCopies(
      this.context,
      this.source.name,
      [...contest, { kind: 'view', name: '_copied', sql }],
      `${columns}, true as ${USABLE}`,
      indexes,
    );
  }
}
