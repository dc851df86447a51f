import { declaredColumns, emptyRelation, perFile } from '../../engines/relations';
import { type DataType, parseType } from '../../modeling/column-types';
import type { SourceColumn, SourceDefinition } from '../../modeling/definitions';
import type { Dialect } from '../../modeling/dialects/dialect';
import { FILE_INDEX, type Step } from '../../modeling/job';
import { type FileGroup, PARSED } from '../files/file-group';
import type { Convention } from '../values/parse-text-sql';
import { type Shortcut, shortcutFor } from '../values/shortcuts';
import { ValueReader, type ValueSql } from '../values/value-sql';

export type Conventions = Readonly<Record<string, Convention>>;

/** What is known of a source's values. */
export interface ReadingRules {
  readonly conventions: Conventions;
  /** The columns to read by their shortcut, where they have one. */
  readonly plain: readonly string[];
  /** The plain text columns that hold neither a blank nor `\N`. */
  readonly verbatim?: readonly string[];
}

/** One declared column as one group of files stores it. */
export interface ColumnSql extends ValueSql {
  readonly name: string;
  readonly definition: SourceColumn;
  /** The stored value as text. */
  readonly shown: string;
  /** Set where a shortcut is taken. */
  readonly shortcut?: Shortcut;
}

/** One group of files, as the pieces of a select over it. */
export interface GroupSql {
  readonly from: string;
  readonly columns: readonly ColumnSql[];
  readonly extraction: string;
  readonly location: () => string;
  readonly line: string;
  /** Why a whole row could not be parsed, or null. */
  readonly fault: string;
}

const STRING: DataType = { kind: 'string' };

/** The SQL over a source's pinned files. */
export class SourceSql {
  readonly columnList: string;

  constructor(
    readonly source: SourceDefinition,
    private readonly groups: readonly FileGroup[],
    private readonly rules: ReadingRules,
    readonly fn: Dialect,
  ) {
    this.columnList = Object.keys(source.columns)
      .map((name) => fn.identifier(name))
      .join(', ');
  }

  scans(): Step[] {
    return this.groups.map((group, index) => ({
      kind: 'scan',
      name: this.scanName(index),
      files: group.parsed ?? group.files,
    }));
  }

  groupSql(): GroupSql[] {
    const { fn } = this;
    return this.groups.map((group, index) => ({
      from: group.parsed
        ? `(select * replace (${PARSED.file} as ${FILE_INDEX}) from ${this.scanName(index)})`
        : this.scanName(index),
      columns: Object.entries(this.source.columns).map(([name, definition]) => this.columnSql(group, name, definition)),
      extraction: perFile(
        group.files.map((file) => file.extraction),
        'bigint',
        fn,
      ),
      location: () =>
        perFile(
          group.files.map((file) => file.location),
          'string',
          fn,
        ),
      line: group.parsed ? PARSED.line : fn.cast('null', 'bigint'),
      fault: group.parsed ? PARSED.fault : fn.cast('null', 'string'),
    }));
  }

  /** Every row read, with the declared columns typed, and with what `extras` adds. */
  typedRows(extras: (group: GroupSql) => readonly string[] = () => []): string {
    const selects = this.groupSql().map((group) => {
      const values = group.columns.map(({ name, value }) => `${value} as ${this.fn.identifier(name)}`);
      return `select ${[...values, `${group.fault} as ${PARSED.fault}`, ...extras(group)].join(', ')} from ${group.from}`;
    });
    return `(${selects.join(' union all ')}) as typed_rows`;
  }

  /** A condition over `typedRows`. */
  isUsable(): string {
    const required = Object.entries(this.source.columns).filter(([, column]) => column.required);
    return `(${[`${PARSED.fault} is null`, ...required.map(([name]) => `${this.fn.identifier(name)} is not null`)].join(' and ')})`;
  }

  /** The usable rows. For a source with a key, `_is_newest` marks those of the newest extraction of their entity. */
  usableRows(): string {
    const key = (this.source.key ?? []).map((name) => this.fn.identifier(name)).join(', ');
    const isNewest = this.canSupersede() ? `_extraction = max(_extraction) over (partition by ${key})` : 'true';
    const rows = this.typedRows((group) => [`${group.extraction} as _extraction`]);
    return `(select ${this.columnList}, ${isNewest} as _is_newest from ${rows} where ${this.isUsable()}) as usable_rows`;
  }

  canSupersede(): boolean {
    const extractions = new Set(this.groups.flatMap((group) => group.files.map((file) => file.extraction)));
    return this.dropsDuplicates() && extractions.size > 1;
  }

  dropsDuplicates(): boolean {
    return (this.source.key?.length ?? 0) > 0;
  }

  /** Offers the rows straight from the Trusted files. Right only where none is superseded or repeated. */
  directRelation(name: string, hasRejects: boolean): Step[] {
    if (this.groups.length === 0) return [emptyRelation(name, declaredColumns(this.source.columns), this.fn)];
    const filter = hasRejects ? ` where ${this.isUsable()}` : '';
    return [
      ...this.scans(),
      { kind: 'view', name, sql: `select ${this.columnList} from ${this.typedRows()}${filter}` },
    ];
  }

  private scanName(index: number): string {
    return `_trusted_${this.source.name}_${index}`;
  }

  private columnSql(group: FileGroup, name: string, definition: SourceColumn): ColumnSql {
    const { fn } = this;
    const reader = new ValueReader(fn);
    const type = parseType(definition.type);
    const field = group.fields[name];
    const inFolders = group.files.map((file) => file.folderValues[name] ?? null);
    const hasFolders = inFolders.some((value) => value !== null);
    if (!field && !hasFolders)
      return { name, definition, value: fn.cast('null', type), shown: fn.cast('null', STRING) };

    const stored = field ? fn.identifier(field.name) : perFile(inFolders, 'string', fn);
    const storedType = field?.type ?? STRING;
    const shown = reader.display(stored, storedType);
    const shortcut = this.rules.plain.includes(name)
      ? shortcutFor(stored, storedType, type, definition, fn)
      : undefined;
    if (shortcut)
      return {
        name,
        definition,
        shown,
        shortcut,
        value: this.rules.verbatim?.includes(name) ? stored : shortcut.value,
      };
    const reading = reader.read(stored, storedType, type, { ...definition, convention: this.rules.conventions[name] });
    return { ...reading, name, definition, shown };
  }
}
