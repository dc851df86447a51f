const MIB = 1024 * 1024;

/** What a model and its sources may hold. Each is far above real use, and keeps a mistake or a damaged file from exhausting the worker. */
export const LIMITS = {
  tablesPerModel: 5000,
  /** Of one source or table, as declared. */
  columns: 20_000,
  partitionsPerTable: 1_000_000,
  filesPerSource: 200_000,
  footerBytes: 64 * MIB,
  nesting: 64,
  /** One row of CSV or JSON. */
  recordCharacters: 16 * MIB,
  /** A JSON file that is one document, and not JSON Lines. */
  documentCharacters: 128 * MIB,
} as const;
