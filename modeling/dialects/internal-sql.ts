import type { ColumnType } from '../column-types';
import { HIVE_NULL } from '../job';
import type { Dialect } from './dialect';

type Columns = Readonly<Record<string, { readonly type: ColumnType }>>;

/** SQL that the dialects spell differently, and that only Refinery's own queries need. Models see only `Dialect`. */
export interface InternalSql {
  /** The engine's name in a message. */
  readonly engineTitle: string;
  /** Text values of a partition column that the engine writes into the folder of the nulls. */
  readonly partitionValuesStoredAsNull: readonly string[];
  /** A condition that always holds, though the optimizer cannot tell. It moves no filter below such a value. */
  readonly opaqueTruth: string;
  /** An expression that fails the query with this message. The failure is not retried. */
  fail(message: string): string;
  /** A 64-bit value with one bit set: the bit at `number` modulo 64. */
  bitAt(number: string): string;
  /** The 64-bit hash of some of a row's columns. A null in one column differs from a null in the next. */
  rowHash(names: readonly string[], columns: Columns): string;
  /** 52 bits of `rowHash`, as a bigint that JavaScript can hold exactly. */
  shortHash(names: readonly string[], columns: Columns): string;
  xor(first: string, second: string): string;
  /** An aggregate, as text, that is equal for equal rows in any order. The digests of files add up to their table's. */
  rowsDigest(names: readonly string[], columns: Columns): string;
}

/** The columns as values to hash. Those whose type matches `hashedAsText` are cast to text. */
function valuesToHash(names: readonly string[], columns: Columns, hashedAsText: RegExp, fn: Dialect): string[] {
  return names.map((name) => {
    const column = fn.identifier(name);
    return hashedAsText.test(columns[name]?.type ?? '') ? fn.cast(column, 'string') : column;
  });
}

function duckdbSql(fn: Dialect): InternalSql {
  const rowHash = (names: readonly string[], columns: Columns): string => {
    if (names.length === 0) return '0';
    // DuckDB hashes `[0]` as `[0, 0]`, `[]` as null, and a wide decimal's -0.01 as 0.
    const values = valuesToHash(names, columns, /<|^decimal\((?:19|[23]\d)/, fn);
    // Hashed twice, because DuckDB mixes the last value in weakly.
    return fn.hash([fn.hash(values)]);
  };
  return {
    engineTitle: 'DuckDB',
    partitionValuesStoredAsNull: [HIVE_NULL],
    opaqueTruth: 'random() < 2',
    fail: (message) => `error(${fn.literal(message)})`,
    bitAt: (number) => `cast(1 as ubigint) << cast(${number} & 63 as ubigint)`,
    rowHash,
    shortHash: (names, columns) => `cast(${rowHash(names, columns)} >> 12 as bigint)`,
    xor: (first, second) => `xor(${first}, ${second})`,
    rowsDigest: (names, columns) => fn.cast(`sum(${rowHash(names, columns)}) + count(*)`, 'string'),
  };
}

function sparkSql(fn: Dialect): InternalSql {
  const rowHash = (names: readonly string[], columns: Columns): string => {
    if (names.length === 0) return '0';
    // Spark's JSON keeps only the milliseconds of a timestamp.
    const values = valuesToHash(names, columns, /timestamp/, fn);
    const fields = Object.fromEntries(values.map((value, index) => [`c${index}`, value]));
    // Hashed as JSON, because Spark's hash skips nulls, also in arrays.
    return fn.hash([fn.toJson(fn.struct(fields))]);
  };
  return {
    engineTitle: 'Spark',
    partitionValuesStoredAsNull: [HIVE_NULL, ''],
    opaqueTruth: 'monotonically_increasing_id() >= 0',
    // The mark tells runner.py that a retry would not help.
    fail: (message) => `raise_error(${fn.literal(`[REFUSED] ${message}`)})`,
    bitAt: (number) => `shiftleft(1L, cast(${number} & 63 as int))`,
    rowHash,
    shortHash: (names, columns) => `shiftrightunsigned(${rowHash(names, columns)}, 12)`,
    xor: (first, second) => `(${first} ^ ${second})`,
    rowsDigest(names, columns) {
      // A sum of 64-bit integers would overflow.
      const hash = fn.cast(rowHash(names, columns), 'decimal(38,0)');
      return fn.cast(`sum(${hash}) + count(*)`, 'string');
    },
  };
}

const BY_ENGINE: Record<Dialect['engine'], (fn: Dialect) => InternalSql> = { duckdb: duckdbSql, spark: sparkSql };

export function internalSql(fn: Dialect): InternalSql {
  return BY_ENGINE[fn.engine](fn);
}
