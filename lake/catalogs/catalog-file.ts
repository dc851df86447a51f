import type { SourceFile } from '../stores/store';

/** A file of a table in a catalog. */
export interface CatalogFile extends SourceFile {
  /** Its partition's values under partition projection, which its folders need not name. */
  readonly projected?: Readonly<Record<string, string>>;
}
