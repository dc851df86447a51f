import { failOnProblems } from '../../common/errors';
import { groupBy } from '../../common/groups';
import { foldName } from '../../common/names';
import { mapInParallel } from '../../common/parallel';
import type { Snapshot } from '../../lake/formats/table-source';
import { tryReadFooter } from '../../lake/parquet/footer';
import { partitionValues } from '../../lake/stores/locations';
import type { SourceFile } from '../../lake/stores/store';
import {
  type ColumnType,
  type DataType,
  formatType,
  isInteger,
  isNumeric,
  parseType,
  tryParseType,
} from '../../modeling/column-types';
import type { SourceColumn, SourceDefinition } from '../../modeling/sources';
import { openFiles } from '../../trusted/files/open-files';
import { asRead } from '../../trusted/rows/stored-source';
import { isRecord } from '../../trusted/text/json-values';
import type { LakeAccess } from '../lake-access';

/** Names are taken from so many files, spread from the first to the last. */
const FILES_OPENED = 12;
const LARGEST_PAGE_BYTES = 32 * 1024 * 1024;

export interface FoundColumns {
  readonly columns: Record<string, SourceColumn>;
  /** Each column's name in the files. */
  readonly stated: Readonly<Record<string, string>>;
  /** Those that the files hold as text or in folder names, and so have no type of their own. */
  readonly untyped: readonly string[];
  readonly inFolders: readonly string[];
  readonly rowsAt: string | undefined;
  readonly notes: readonly string[];
}

type Sighting = readonly [name: string, type: DataType | 'text' | 'folder' | undefined];

/** A name that a definition may have: `Data de Lançamento` and `dataDeLancamento` give `data_de_lancamento`. */
export function plainName(name: string, fallback: string): string {
  const words =
    name
      .normalize('NFD')
      .replace(/\p{M}/gu, '')
      .replace(/([a-z])([A-Z])/g, '$1_$2')
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? [];
  const plain = words.join('_');
  return /^[a-z]/.test(plain) && plain !== 'constructor' ? plain : [fallback, ...words].join('_');
}

/** A plain name for the column at `index`, which none of the `taken` columns has. */
export function newColumnName(stated: string, index: number, taken: FoundColumns['columns']): string {
  let name = plainName(stated, `coluna_${index + 1}`);
  while (Object.hasOwn(taken, name)) name = `${name}_${index + 1}`;
  return name;
}

/** A stored type as one that a column can be declared with. Parts that none can hold are left out. */
export function declarable(type: DataType): ColumnType | undefined {
  const spell = (part: DataType): string => declarable(part) ?? '';
  let text = formatType(type).replace(/^(?:binary|printable)$/, 'string');
  if (type.kind === 'array') text = `array<${spell(type.element)}>`;
  if (type.kind === 'map') text = `map<${isInteger(type.key) ? type.key.kind : 'string'},${spell(type.value)}>`;
  if (type.kind === 'struct') {
    const fields = type.fields.filter(
      (field) => spell(field.type) && foldName(plainName(field.name, '_')) === foldName(field.name),
    );
    text = `struct<${fields.map((field) => `${plainName(field.name, '_')}:${spell(field.type)}`).join(',')}>`;
  }
  return tryParseType(text) && (text as ColumnType);
}

export function commonType(types: readonly (ColumnType | undefined)[]): ColumnType | undefined {
  const [newest, ...others] = [...new Set(types.toReversed())].filter((type) => type !== undefined);
  const all = newest ? [newest, ...others].map(parseType) : [];
  if (others.length === 0 || newest?.includes('<')) return newest;
  return all.every(isInteger) ? 'bigint' : all.every(isNumeric) ? 'double' : 'string';
}

/** The one list of objects in a JSON document, as an API's page has it. */
async function listOfRows({ releases }: LakeAccess, file: SourceFile): Promise<string | undefined> {
  if (!/\.json$/i.test(file.path) || file.size > LARGEST_PAGE_BYTES) return undefined;
  const text = (await releases.store.read(file.location))?.bytes.toString().trim() ?? '';
  const page = await new Promise((resolve) => resolve(JSON.parse(text))).catch(() => undefined);
  const lists = Object.entries(isRecord(page) ? page : {}).filter(
    ([, list]) => Array.isArray(list) && isRecord(list[0]),
  );
  return lists.length === 1 && !lists[0]?.[0].includes('.') ? lists[0]?.[0] : undefined;
}

async function sightingsIn(lake: LakeAccess, source: SourceDefinition, file: SourceFile): Promise<Sighting[]> {
  const { store } = lake.releases;
  const footer = await tryReadFooter(store, file);
  const { opened = [], problems = [] } = footer
    ? {}
    : await openFiles({ ...lake, store, options: {} }, asRead(source, false), [file]);
  failOnProblems('input', 'a file cannot be read', problems);
  const own: Sighting[] =
    footer?.fields.map(({ name, type }) => [name, type]) ??
    opened.flatMap(({ names }) => names.map((name) => [name, 'text'] as const));
  // With no columns to go by, a row whose list is empty looks like a page without rows.
  if (own.length === 0 && !footer && source.rowsAt === undefined)
    return sightingsIn(lake, { ...source, rowsAt: '.' }, file);
  const folders = [...partitionValues(file.path).keys()].filter(
    (name) => !own.some(([other]) => foldName(other) === foldName(name)),
  );
  return own.length > 0 ? [...own, ...folders.map((name) => [name, 'folder'] as const)] : [];
}

/** The columns that some files have, with the types in which they are stored. */
export async function findColumns(
  lake: LakeAccess,
  files: readonly SourceFile[],
  snapshot: Snapshot | undefined,
): Promise<FoundColumns> {
  const places = Array.from({ length: FILES_OPENED }, (_, index) =>
    Math.round((index * (files.length - 1)) / (FILES_OPENED - 1)),
  );
  const chosen = [...new Set(places)].flatMap((place) => files[place] ?? []);
  const rowsAt = chosen[0] && (await listOfRows(lake, chosen[0]));
  let byFile = await mapInParallel(
    chosen,
    (file) => sightingsIn(lake, { name: 'trial', columns: {}, rowsAt }, file),
    1,
  );
  const stored = (name: string): Sighting[1] => byFile.flat().findLast(([other]) => other === name)?.[1];
  if (snapshot) byFile = [snapshot.columns.map(({ name, type }) => [name, type ?? stored(name)])];
  byFile = byFile.filter((sightings) => sightings.length > 0);

  const found = {
    columns: {} as FoundColumns['columns'],
    stated: {} as Record<string, string>,
    untyped: [] as string[],
    inFolders: [] as string[],
    notes: [] as string[],
  };
  for (const [index, alike] of groupBy(byFile.flat(), ([name]) => foldName(name)).entries()) {
    const stated = alike.at(-1)?.[0] ?? '';
    const name = newColumnName(stated, index, found.columns);
    const holders = byFile.map((sightings) => sightings.filter(([other]) => foldName(other) === foldName(stated)));
    const isTwice = holders.some(
      (own) => own.length > 1 && own.filter(([other]) => other.toLowerCase() === name).length !== 1,
    );
    const types = alike.flatMap(([, type]) => (typeof type === 'object' ? [declarable(type)] : []));
    const isUntyped = alike.some(([, type]) => typeof type === 'string');
    const type = isUntyped && !commonType(types)?.includes('<') ? 'string' : commonType(types);
    if (foldName(stated) === '' || isTwice || type === undefined) {
      found.notes.push(
        `The column ${JSON.stringify(stated)} is left out: ${type ? 'its name is blank or comes twice' : 'no type can hold it'}.`,
      );
      continue;
    }
    found.columns[name] = {
      type,
      ...(foldName(name) !== foldName(stated) && { aliases: [stated] }),
      ...(holders.some((own) => own.length === 0) && { mayBeAbsent: true }),
    };
    found.stated[name] = stated;
    if (isUntyped && type === 'string') found.untyped.push(name);
    if (alike.every(([, each]) => each === 'folder')) found.inFolders.push(name);
  }
  if (byFile.flat().some(([name, type]) => type === 'text' && /^-?[\d.]+$/.test(name)))
    found.notes.push('Some names are numbers. If the first line is a row, give the names in "header".');
  return { ...found, rowsAt };
}
