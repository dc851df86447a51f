const MIB = 1024 * 1024;

/** What a source may hold. Each is far above real use, and keeps a damaged file from exhausting the worker. */
export const LIMITS = {
  filesPerSource: 200_000,
  footerBytes: 64 * MIB,
  nesting: 64,
  /** One CSV record, or one line of JSON Lines. */
  recordCharacters: 16 * MIB,
  /** A JSON file that is one document, and not JSON Lines. */
  documentCharacters: 256 * MIB,
} as const;
