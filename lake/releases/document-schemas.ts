// What each stored document must hold, in the present format. The compiler keeps each schema in step with its type.
import { z } from 'zod/v3';
import { type Notice, NOTICE_LEVELS } from '../../common/notices';
import type { ColumnType } from '../../modeling/column-types';
import type { DataFile } from '../files/data-file';
import type { KeyLedger, Manifest, Pointer, TableShape } from './manifest';
import type { BuiltRecord, Claim, Lease, RunAudit, RunState, Verification } from './run-state';
import type { Answer, RunRecord } from './recorded-run';
import type { SourceRecord } from './source-record';

/** Any text. A later version may add a word to such a list without a new format. */
function word<Word extends string>(): z.ZodType<Word> {
  return z.custom<Word>((value) => typeof value === 'string', 'Expected string');
}

const names = z.array(z.string());
const count = z.number().int().nonnegative();

const notices: z.ZodType<readonly Notice[]> = z.array(
  z.object({ code: word<Notice['code']>(), level: z.enum(NOTICE_LEVELS), message: z.string(), subject: z.object({}) }),
);

const dataFiles: z.ZodType<readonly DataFile[]> = z.array(
  z.object({
    path: z.string(),
    size: count,
    etag: z.string(),
    crc32: count.optional(),
    rows: count.optional(),
    buildId: z.string().optional(),
  }),
);

const fileSet = z.object({
  path: z.string(),
  rows: count,
  files: count,
  bytes: count,
  dataFiles: dataFiles.optional(),
});

const columns = z.array(z.object({ name: z.string(), type: word<ColumnType>(), formerNames: names.optional() }));

const tableShape = z.object({
  kind: word<TableShape['kind']>(),
  formerNames: names.optional(),
  columns,
  grain: names,
  surrogateKey: z.string().optional(),
  partitionBy: names,
});

const tableStorage = fileSet.extend({
  slicesPath: z.string().optional(),
  iceberg: z
    .object({
      columnIds: z.record(count),
      lastId: count,
      schemaId: z.number(),
      specId: z.number(),
      root: z.string(),
      sequence: count,
      createdAt: z.number(),
      hasFieldIds: z.boolean(),
      checksum: count,
    })
    .optional(),
});

const tableHashes = z.object({ definition: z.string(), fingerprint: z.string() });

const sources: z.ZodType<Readonly<Record<string, SourceRecord>>> = z.record(
  z.object({
    location: z.string(),
    fingerprint: z.string(),
    files: count,
    bytes: count,
    rows: z.object({ read: count, kept: count, superseded: count, duplicate: count, rejected: count }),
    faults: z.array(
      z.object({ column: z.string(), count, of: count, rejects: z.boolean(), example: z.string().nullable() }),
    ),
    notices,
    accepts: z
      .array(z.object({ delivery: z.string(), files: z.string(), code: z.string(), size: z.number() }))
      .optional(),
    skips: z.array(z.object({ name: z.string(), files: names })).optional(),
    fileChoice: z.string().optional(),
    replacedCopies: names.optional(),
    path: z.string(),
    basePath: z.string().optional(),
    rejects: fileSet.optional(),
    convertedFiles: dataFiles.optional(),
    versions: z.array(z.object({ id: z.string(), upTo: z.string(), files: dataFiles })).optional(),
  }),
);

/** JSON stores a number that is not finite as null. */
const measured = z.custom<number>((value) => typeof value === 'number' || value === null, 'Expected number');
const namedNumbers = z.array(z.object({ name: z.string(), value: measured }));

const auditResults = z.object({
  checks: z.array(z.object({ table: z.string(), name: z.string(), failures: measured })),
  metrics: namedNumbers,
  sanity: namedNumbers,
});

const keyMaps = z.array(
  fileSet.extend({ table: z.string(), formerNames: names.optional(), columns, writtenBy: z.string().optional() }),
);

const ledger: z.ZodType<KeyLedger> = z.object({ highest: count, maps: keyMaps, dropped: keyMaps.optional() });

/** Format 1 has no `before`. It takes the manifests to work that out, so `Releases` does. */
export type StoredPointer = Omit<Pointer, 'before'> & Partial<Pick<Pointer, 'before'>>;

const pointer: z.ZodType<StoredPointer> = z.object({
  release: z.string().nullable(),
  sequence: count,
  history: names,
  before: z.record(z.string()).optional(),
  keys: z.record(z.union([ledger, z.object({ path: z.string(), grain: names })])),
});

const manifest: z.ZodType<Manifest> = auditResults.extend({
  model: z.string(),
  release: z.string(),
  previous: z.string().nullable(),
  sequence: count.optional(),
  notices: notices.optional(),
  createdAt: z.string(),
  engine: z.string(),
  fingerprint: z.string(),
  sources,
  tables: z.record(tableShape.merge(tableStorage).merge(tableHashes)),
  views: z.record(z.object({ columns, grain: names.optional(), sql: z.string(), reads: names })).optional(),
});

const runRecord: z.ZodType<RunRecord> = auditResults.extend({
  run: z.string(),
  model: z.string(),
  engine: z.string(),
  status: word<RunRecord['status']>(),
  endedAt: z.string(),
  release: z.string().nullable(),
  earlierRelease: z.string().nullable(),
  steps: z.array(z.object({ name: z.string(), state: word<RunRecord['steps'][number]['state']>() })),
  sources,
  tables: z.record(tableShape),
  changes: names,
  answers: z.array(z.custom<Answer>((value) => typeof value === 'object' && value !== null, 'Expected object')),
  notices,
  warnings: names,
});

/** Format 1 has no `ledgers`. Such a run cannot go on, but its report and a repair still read its state. */
type StoredRunState = Omit<RunState, 'base' | 'ledgers'> & Partial<Pick<RunState, 'ledgers'>> & { base: StoredPointer };

const runState: z.ZodType<StoredRunState> = z.object({
  base: pointer,
  ledgers: z.record(ledger).optional(),
  fingerprint: z.string(),
  sources,
  tables: z.record(tableHashes),
  notices,
});

const runAudit: z.ZodType<RunAudit> = auditResults.extend({ notices });

const built: z.ZodType<Omit<BuiltRecord, 'keys'>> = z.object({
  origin: z.object({ table: z.string(), fingerprint: z.string() }).optional(),
  storage: tableStorage,
  keys: z.object({ ledger }).optional(),
  notices,
});

const claim: z.ZodType<Claim> = z.object({ folders: z.array(fileSet.pick({ path: true, dataFiles: true })) });

const lease: z.ZodType<Lease> = z.object({
  expiresAt: z.string(),
  reads: z.array(z.string().nullable()),
  takesOver: z.boolean().optional(),
  isPurge: z.boolean().optional(),
});

const verification: z.ZodType<Verification> = z.object({ catalog: z.string(), verifiedAt: z.string() });

/** The rest of a file's profile is used only under the same `rules`, which hold the version that wrote it. */
const profile = z.object({
  file: z.object({ location: z.string(), path: z.string(), size: count, etag: z.string() }),
  read: count,
  rejected: count,
});

const checkpoint = z.object({ rules: z.string(), layouts: z.record(z.object({})), files: z.array(profile) });

const sourceIndex = checkpoint.extend({
  files: z.array(profile.extend({ rank: z.string(), dropped: z.object({ superseded: count, duplicate: count }) })),
  base: z.object({ path: z.string(), stretches: z.array(z.tuple([z.enum(['base', 'own']), count, count])) }).optional(),
});

export const SCHEMAS = {
  sourceIndex,
  checkpoint,
  pointer,
  manifest,
  verification,
  ledger,
  runRecord,
  runState,
  runAudit,
  built,
  claim,
  lease,
};
