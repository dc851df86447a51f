// These packages ship no types. Only what Refinery calls is declared.

declare module 'fs-native-extensions' {
  export function tryLock(descriptor: number): boolean;
}

declare module 'parquetjs-lite' {
  export interface SchemaElement {
    name: string;
    type: number | null;
    type_length: number | null;
    repetition_type: number | null;
    num_children: number | null;
    converted_type: number | null;
    precision: number | null;
    scale: number | null;
    logicalType: Record<string, object | null> | null;
  }

  export class ParquetEnvelopeReader {
    constructor(read: (offset: number, length: number) => Promise<Buffer>, close: () => void, fileSize: number);
    readFooter(): Promise<{
      schema: SchemaElement[];
      row_groups: { num_rows: { valueOf(): number } }[];
      key_value_metadata: { key: string; value: string | null }[] | null;
    }>;
  }
}
