// Which files Athena reads of a table with partition projection. A range may name millions of folders, so the files
// that exist are matched against the template.
import type { Table } from '@aws-sdk/client-glue';
import { RefineryError } from '../../../common/errors';
import { escapePattern } from '../../../common/names';
import { decodeSegment, resolveLocation } from '../../stores/locations';
import { locationOf } from './glue-table-input';
import { dateProjection, type Projection, type ProjectionProperties } from './projected-dates';

const PLACEHOLDER = /\$\{([^}]*)\}/;
const MOST_FOLDERS = 100;
const ANY_VALUE: Projection = { pattern: '[^/]+', valueOf: (text) => text };

export interface ProjectedTable {
  /** Every partition lies in one of these, and none of them lies in another. */
  readonly folders: readonly string[];
  /** The values of the partition that holds a file, or undefined if none does. */
  readonly partitionOf: (location: string) => Record<string, string> | undefined;
}

function enumProjection({ get, refuse }: ProjectionProperties): Projection {
  const values = get('values')?.split(',');
  if (!values) throw refuse('values');
  const longestFirst = values.toSorted((first, second) => second.length - first.length);
  return { pattern: longestFirst.map(escapePattern).join('|'), valueOf: (text) => text, values };
}

function integerProjection({ get, refuse }: ProjectionProperties, type: string): Projection {
  const [, low, high] = /^\s*(-?\d+)\s*,\s*(-?\d+)\s*$/.exec(get('range') ?? '') ?? [];
  if (low === undefined || high === undefined) throw refuse('range');
  const positive = (name: string): number => {
    const number = Number(get(name) ?? 1);
    if (!Number.isInteger(number) || number < 1) throw refuse(name);
    return number;
  };
  const [interval, digits] = [BigInt(positive('interval')), positive('digits')];
  const write = (value: bigint): string =>
    value < 0 ? `-${String(-value).padStart(digits - 1, '0')}` : String(value).padStart(digits, '0');
  const widest = Math.max(write(BigInt(low)).length, write(BigInt(high)).length);
  return {
    // The widths tell apart two numbers with nothing between them, as in `${year}${month}`.
    pattern: BigInt(low) < 0 ? '-?\\d+' : `\\d{${write(BigInt(low)).length},${widest}}`,
    valueOf(text) {
      const value = BigInt(text);
      const isInRange = value >= BigInt(low) && value <= BigInt(high) && (value - BigInt(low)) % interval === 0n;
      if (!isInRange || write(value) !== text) return undefined;
      return type.includes('int') ? String(value) : text;
    },
  };
}

/** Fills in the listed values that a template starts with, so that folders beside theirs are not even listed. */
function foldersOf(template: string, columns: ReadonlyMap<string, Projection>): string[] {
  let templates = [template];
  for (;;) {
    const [placeholder = '', name = ''] = PLACEHOLDER.exec(templates[0] ?? '') ?? [];
    const values = columns.get(name)?.values;
    if (!values || values.length * templates.length > MOST_FOLDERS) break;
    templates = templates.flatMap((each) => values.map((value) => each.split(placeholder).join(value)));
  }
  const folders = [...new Set(templates.map((each) => (each.split('${')[0] ?? '').replace(/\/[^/]*$/, '')))];
  return folders.filter((folder) => !folders.some((other) => folder.startsWith(`${other}/`)));
}

export function projectedTable(table: Table, source: string, now: number): ProjectedTable {
  const properties = new Map(Object.entries(table.Parameters ?? {}).map(([key, value]) => [key.toLowerCase(), value]));
  const refuse = (key: string): RefineryError =>
    new RefineryError(
      'input',
      `${source} has partition projection, and Refinery cannot follow its ${key} (${JSON.stringify(properties.get(key)) ?? 'not set'}). Correct that property, or name the table's s3:// prefix.`,
    );
  const projectionOf = (column: string, type: string): Projection => {
    const own: ProjectionProperties = {
      get: (name) => properties.get(`projection.${column}.${name}`),
      refuse: (name) => refuse(`projection.${column}.${name}`),
    };
    const kind = own.get('type')?.trim().toLowerCase() ?? 'injected';
    if (kind === 'enum') return enumProjection(own);
    if (kind === 'integer') return integerProjection(own, type);
    if (kind === 'date') return dateProjection(own, type, now);
    if (kind === 'injected') return ANY_VALUE;
    throw own.refuse('type');
  };
  const columns = new Map(
    table.PartitionKeys?.map(({ Name = '', Type = '' }) => [
      Name.toLowerCase(),
      projectionOf(Name.toLowerCase(), Type.toLowerCase()),
    ]),
  );

  const stated = properties.get('storage.location.template');
  const hiveLayout = [locationOf(table), ...[...columns.keys()].map((name) => `${name}=\${${name}}`)].join('/');
  const template = `${resolveLocation(stated ?? hiveLayout, '/')}/`.replace(/\$\{[^}]*\}/g, (name) =>
    name.toLowerCase(),
  );
  const pieces = template.split(PLACEHOLDER);
  const names = pieces.filter((_, index) => index % 2 === 1);
  const folders = foldersOf(template, columns);
  const namesAll = new Set(names).size === columns.size && names.every((name) => columns.has(name));
  if (!namesAll || !folders.every((folder) => /^s3:\/\/[^/]/.test(folder))) throw refuse('storage.location.template');

  const parts = pieces.map((piece, index) =>
    index % 2 === 1 ? `(${columns.get(piece)?.pattern})` : escapePattern(piece),
  );
  const pattern = new RegExp(`^${parts.join('')}`);
  const partitionOf: ProjectedTable['partitionOf'] = (location) => {
    // Hive's layout escapes some characters of a value.
    const found = pattern.exec(location) ?? (stated === undefined ? pattern.exec(decodeSegment(location)) : null);
    if (!found) return undefined;
    const partition = new Map<string, string>();
    for (const [index, name] of names.entries()) {
      const value = columns.get(name)?.valueOf(found[index + 1] ?? '');
      if (value === undefined || (partition.get(name) ?? value) !== value) return undefined;
      partition.set(name, value);
    }
    return Object.fromEntries(partition);
  };
  return { folders, partitionOf };
}
