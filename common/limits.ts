const MIB = 1024 * 1024;

/** What a source may hold. Each is far above real use, and keeps a damaged file from exhausting the worker. */
export const LIMITS = {
  filesPerSource: 200_000,
  footerBytes: 64 * MIB,
  nesting: 64,
  /** One row of CSV or JSON. */
  recordCharacters: 16 * MIB,
  /** A JSON file that is one document, and not JSON Lines. */
  documentCharacters: 128 * MIB,
} as const;
