import type { OpenLineageSettings } from '../../config/worker-settings';
import { postJson } from './webhook';

/** How long one event, or one question to Glue, may hold up a run. */
export const LINEAGE_TIMEOUT_MS = 5000;

/** What OpenLineage needs to name a table of Glue. */
export interface GlueTableFacts {
  /** `arn:aws:glue:<region>:<account>`. Undefined if Glue does not give the account. */
  readonly catalogArn: string | undefined;
  readonly location: string;
}

/** A receiver of OpenLineage events. Its URL and its key stay in here. */
export interface LineagePort {
  readonly jobNamespace: string;
  send(event: object, signal: AbortSignal): Promise<void>;
  /** Undefined if there is no such table. */
  findGlueTable(database: string, table: string): Promise<GlueTableFacts | undefined>;
}

export function lineagePort(
  { url, endpoint, apiKey, namespace }: OpenLineageSettings,
  findGlueTable: LineagePort['findGlueTable'],
): LineagePort {
  return {
    jobNamespace: namespace,
    findGlueTable,
    async send(event, signal) {
      if (!/^https?:/.test(url) || !URL.canParse(url)) throw new Error('its address is not an http or https URL');
      const address = new URL(url);
      address.pathname = `${address.pathname.replace(/\/+$/, '')}/${endpoint.replace(/^\/+/, '')}`;
      const status = await postJson(address.href, event, signal, {
        receiver: 'the receiver',
        timeoutMs: LINEAGE_TIMEOUT_MS,
        bearerToken: apiKey,
        // Most redirects turn the POST into a GET, which would succeed and deliver nothing.
        redirect: 'manual',
      });
      if (status >= 300) throw new Error(`the receiver answered ${status}`);
    },
  };
}
