// What a table's schema adds to the types and fields of one of its files.
import type { DataType, Field } from '../../modeling/column-types';

/** A field that a file may lack, with the text of the value that it then has. */
export interface DefaultedField extends Field {
  readonly initialDefault?: string | undefined;
}

export type TypeInTable = DataType & {
  /** The table's type, if the file was written before the column was widened. Values are cast to it first. */
  readonly widenedTo?: DataType | undefined;
  /** The fields of a struct that the file lacks, and that have an initial default. */
  readonly defaults?: readonly DefaultedField[] | undefined;
};
