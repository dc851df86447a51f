// The kinds of JSON document, each with its schema and its conversion from older formats.
import type { z } from 'zod/v3';
import { SCHEMAS } from './document-schemas';
import { BUILD_ID, RELEASE_ID } from './layout';
import * as old from './old-formats';

export interface DocumentKind {
  /** Matches the end of its location. */
  readonly pattern: RegExp;
  readonly schema?: z.ZodTypeAny;
  /** From format 1 or 2. It may throw on a damaged document. */
  readonly upgrade?: (content: never) => object;
}

const RUN = RELEASE_ID.source;
const BUILD = BUILD_ID.source;

const at = (path: string): RegExp => new RegExp(String.raw`/${path}\.json$`);

const KINDS: readonly DocumentKind[] = [
  { pattern: at('_current'), schema: SCHEMAS.pointer, upgrade: old.upgradePointer },
  { pattern: at(`(?:_releases/${RUN}|_preview)`), schema: SCHEMAS.manifest, upgrade: old.upgradeManifest },
  { pattern: at(String.raw`_releases/${RUN}\.verified`), schema: SCHEMAS.verification },
  { pattern: at(`${BUILD}/_ledger`), schema: SCHEMAS.ledger, upgrade: old.upgradeKeyLedger },
  { pattern: at(`${BUILD}/_source`), schema: SCHEMAS.sourceIndex, upgrade: old.upgradeSourceIndex },
  { pattern: at(`_reports/${RUN}`), schema: SCHEMAS.runRecord, upgrade: old.upgradeRunRecord },
  { pattern: at(String.raw`_runs/${RUN}/state-\d+-\d+`), schema: SCHEMAS.runState, upgrade: old.upgradeRunState },
  { pattern: at(String.raw`_runs/${RUN}/audit-\d+-\d+`), schema: SCHEMAS.runAudit, upgrade: old.upgradeRunAudit },
  { pattern: at(`_runs/${RUN}/built-${BUILD}`), schema: SCHEMAS.built, upgrade: old.upgradeBuilt },
  { pattern: at(`_runs/${RUN}/claim-${BUILD}`), schema: SCHEMAS.claim, upgrade: old.upgradeClaim },
  { pattern: at(`_runs/${RUN}/read-[^/]+`), schema: SCHEMAS.checkpoint },
  { pattern: at(`_runs/${RUN}/lease`), schema: SCHEMAS.lease },
];

/** Undefined for a document that is taken as it is, such as a message to Spark. */
export function documentKindAt(location: string): DocumentKind | undefined {
  return KINDS.find(({ pattern }) => pattern.test(location));
}
