import { mapInParallel } from '../../common/parallel';
import { formatType, parseType } from '../../modeling/column-types';
import type { StoredFile } from '../../modeling/job';
import { listDataFiles, type Store } from '../stores/store';
import { readFooter } from './footer';

/** A table's folder as its footers describe it: a second opinion on what an engine wrote. */
export interface WrittenTable {
  readonly files: readonly StoredFile[];
  readonly rows: number;
  readonly rowsByFile: readonly number[];
  readonly bytes: number;
  /** Each distinct schema among the files, from column name to type. */
  readonly schemas: readonly Readonly<Record<string, string>>[];
}

export function totalBytes(files: readonly StoredFile[]): number {
  return files.reduce((sum, file) => sum + file.size, 0);
}

export async function inspectTable(store: Store, location: string): Promise<WrittenTable> {
  return inspectFiles(store, await listDataFiles(store, location));
}

export async function inspectFiles(store: Store, files: readonly StoredFile[]): Promise<WrittenTable> {
  const footers = await mapInParallel(files, (file) => readFooter(store, file));
  const schemas = footers.map(({ fields }) =>
    Object.fromEntries(fields.map(({ name, type }) => [name, formatType(type)])),
  );
  return {
    files,
    rows: footers.reduce((sum, footer) => sum + footer.rows, 0),
    rowsByFile: footers.map((footer) => footer.rows),
    bytes: totalBytes(files),
    schemas: [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()],
  };
}

/** How the files differ from the declaration. Partition columns belong in folder names only. */
export function schemaDifferences(
  declared: { readonly columns: readonly { name: string; type: string }[]; readonly partitionBy: readonly string[] },
  written: WrittenTable,
): string[] {
  const expected = new Map(
    declared.columns
      .filter(({ name }) => !declared.partitionBy.includes(name))
      .map(({ name, type }) => [name, formatType(parseType(type))]),
  );
  const differences = written.schemas.flatMap((schema) => {
    const found = new Map(Object.entries(schema));
    return [...new Set([...expected.keys(), ...found.keys()])]
      .filter((name) => expected.get(name) !== found.get(name))
      .map(
        (name) =>
          `${name} is declared as ${expected.get(name) ?? 'absent'} and written as ${found.get(name) ?? 'absent'}`,
      );
  });
  return [...new Set(differences)];
}
