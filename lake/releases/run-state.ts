// What the documents of one run hold. run-documents.ts reads and writes them.
import type { Notice } from '../../common/notices';
import type { FileSet } from '../files/data-file';
import type { AuditResults } from './audit-results';
import type { KeyLedger, Pointer, TableRecord, TableStorage } from './manifest';
import type { SourceRecord } from './source-record';

/** While a lease lasts, clean-up leaves alone what its run writes and reads. */
export interface Lease {
  readonly expiresAt: string;
  readonly reads: readonly (string | null)[];
  /** Its run may also read what failed runs built. */
  readonly takesOver?: boolean | undefined;
  /** It is that of a purge, for which another purge need not wait. */
  readonly isPurge?: boolean | undefined;
}

/** Written before an attempt writes its folders, so that clean-up can tell them from a user's. */
export interface Claim {
  /** Their files are named where they are known. */
  readonly folders: readonly Pick<FileSet, 'path' | 'dataFiles'>[];
}

/** What one attempt built, for the later steps of its run, and for the next run if its own fails. */
export interface BuiltRecord {
  /** What it was built from. Without this, no other run takes it over. */
  readonly origin?: { readonly table: string; readonly fingerprint: string } | undefined;
  readonly storage: TableStorage;
  /** It has the rows that the last release has. */
  readonly isUnchanged?: boolean | undefined;
  readonly keys?: { readonly ledger: KeyLedger; readonly heldAs: string | undefined } | undefined;
  readonly notices: readonly Notice[];
}

export interface TablePlan extends Pick<TableRecord, 'definition' | 'declaration' | 'fingerprint' | 'volatility'> {
  /** Why it is built, if it is. */
  readonly reason?: string | undefined;
  /** Its last version is intact and has this definition, so it is kept if the rows come out the same. */
  readonly canReuseIfUnchanged?: boolean | undefined;
  /** Set if it is built only because these tables are. If they come out the same, it is kept. */
  readonly builtBecauseOf?: readonly string[] | undefined;
  /** `--rebuild` names it, so nothing of an earlier build is used. */
  readonly isRebuilt?: boolean | undefined;
  /** The path of a failed run's `BuiltRecord` of it. */
  readonly unpublished?: string | undefined;
}

/** What validation pins for the later steps of a run. */
export interface RunState {
  readonly base: Pointer;
  readonly ledgers: Readonly<Record<string, KeyLedger>>;
  /** Covers the model and the files of every source. */
  readonly fingerprint: string;
  readonly sources: Readonly<Record<string, SourceRecord>>;
  readonly tables: Readonly<Record<string, TablePlan>>;
  /** Those of validation, at the user's levels. */
  readonly notices: readonly Notice[];
}

export interface RunAudit extends AuditResults {
  /** Those of building and auditing, at the user's levels. */
  readonly notices: readonly Notice[];
}

/** Written once a release has passed the crawler and the sanity queries. */
export interface Verification {
  readonly catalog: string;
  readonly verifiedAt: string;
}
