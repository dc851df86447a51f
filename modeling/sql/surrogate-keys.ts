import { type ColumnType, type DataType, formatType, isNested, isNumeric, parseType } from '../column-types';
import type { SurrogateKey, TableDefinition } from '../definitions';
import type { Dialect } from '../dialects/dialect';
import { ROW_NUMBER, type Step } from '../job';

const family = (type: DataType): string =>
  isNumeric(type) ? 'number' : type.kind === 'date' ? 'timestamp' : type.kind;

/** A value as another type, and whether it is still the same value: 1.4 is no whole number, and noon is no date. */
export function losslessCast(
  stored: string,
  from: ColumnType,
  to: ColumnType,
  fn: Dialect,
): { value: string; isExact: string } {
  const [was, is] = [parseType(from), parseType(to)];
  if (formatType(was) === formatType(is)) return { value: stored, isExact: 'true' };
  const isDirect = family(was) === family(is);
  if (!isDirect && [was, is].some(isNested)) return { value: fn.cast('null', is), isExact: `(${stored} is null)` };
  const convert = (value: string, type: DataType): string =>
    fn.tryCast(isDirect ? value : fn.cast(value, 'string'), type);
  const value = convert(stored, is);
  return { value, isExact: `(${convert(value, was)} is not distinct from ${stored})` };
}

/**
 * A key map holds every member that ever had a key: its identity, in the columns of the grain, and `_key`.
 * Entries stay when a member disappears, so it gets the same key back and no other member gets that key.
 */
export class KeyAssignment {
  private readonly identityColumns: readonly string[];

  constructor(
    private readonly table: TableDefinition,
    private readonly key: SurrogateKey,
    private readonly fn: Dialect,
  ) {
    this.identityColumns = table.grain.map((_, index) => `_identity_${index}`);
  }

  /** Steps that offer `members` with their keys as `keyed`. New keys start above `highestUsed`. */
  assign(members: string, keyed: string, keyMap: string | undefined, highestUsed: number): Step[] {
    const keyColumn = this.fn.identifier(this.key.column);
    const identified = `select *, ${this.identityItems(this.key.identity)} from ${members}`;
    const orderBy = this.identityColumns;
    if (keyMap === undefined) {
      return [
        { kind: 'number', name: '_numbered', sql: identified, orderBy },
        { kind: 'view', name: keyed, sql: `select *, ${ROW_NUMBER} + ${highestUsed} as ${keyColumn} from _numbered` },
      ];
    }
    return [
      { kind: 'view', name: '_known', sql: this.knownMembers(keyMap) },
      {
        kind: 'cache',
        name: '_matched',
        sql: `select member.*, _known._key from (${identified}) as member left join _known on ${this.same('member', '_known')}`,
      },
      { kind: 'view', name: '_resolved', sql: this.withFormerKeys() },
      { kind: 'number', name: '_numbered', sql: 'select * from _resolved where _kept_key is null', orderBy },
      {
        kind: 'view',
        name: keyed,
        sql: `
          select *, 0 as ${ROW_NUMBER}, _kept_key as ${keyColumn} from _resolved where _kept_key is not null
          union all
          select *, ${ROW_NUMBER} + (select greatest(coalesce(max(_key), 0), ${highestUsed}) from _known) from _numbered`,
      },
    ];
  }

  /** The entries of a key map for the members in `written` whose keys are above `highestUsed`. */
  entriesAbove(written: string, highestUsed: number): string {
    const { fn, table, key } = this;
    const identity = table.grain.map((name) => `${this.identityOf(name, key.identity)} as ${fn.identifier(name)}`);
    return `select ${identity.join(', ')}, ${fn.cast(fn.identifier(key.column), 'bigint')} as _key from ${written} where ${fn.identifier(key.column)} > ${highestUsed}`;
  }

  /** The key map after a build: the members in `written`, and those of `keyMap` that are gone. */
  nextKeyMap(written: string, keyMap: string | undefined): string {
    const { fn, table, key } = this;
    const present = this.entriesAbove(written, 0);
    if (keyMap === undefined) return present;
    const retired = table.grain.map((name) => this.identityOf(name, undefined));
    return `${present} union all select ${retired.join(', ')}, _key from ${keyMap} as earlier
      anti join (select ${fn.identifier(key.column)} as _used from ${written}) as used on used._used = earlier._key`;
  }

  private identityOf(name: string, overrides: SurrogateKey['identity']): string {
    return this.fn.cast(overrides?.[name] ?? this.fn.identifier(name), this.table.columns[name]?.type ?? 'string');
  }

  private identityItems(overrides: SurrogateKey['identity']): string {
    return this.table.grain
      .map((name, index) => `${this.identityOf(name, overrides)} as _identity_${index}`)
      .join(', ');
  }

  private knownMembers(keyMap: string): string {
    return `select ${this.identityItems(undefined)}, _key from ${keyMap}`;
  }

  private same(left: string, right: string): string {
    return this.identityColumns.map((name) => `(${left}.${name} is not distinct from ${right}.${name})`).join(' and ');
  }

  /** A new member takes over the key of its former identity, unless a current member still holds that key. */
  private withFormerKeys(): string {
    if (!this.key.formerIdentity) return 'select *, _key as _kept_key from _matched';
    const wasThatMember = this.table.grain
      .map((name, index) => `(${this.identityOf(name, this.key.formerIdentity)} is not distinct from _former_${index})`)
      .join(' and ');
    const former = this.identityColumns.map((name, index) => `${name} as _former_${index}`).join(', ');
    return `
      select _matched.*, coalesce(_matched._key, vacated._former_key) as _kept_key
      from _matched
      left join (
        select ${former}, _key as _former_key from _known anti join _matched on _matched._key = _known._key
      ) as vacated on ${wasThatMember}`;
  }
}
