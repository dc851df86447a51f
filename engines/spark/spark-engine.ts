import { randomUUID } from 'node:crypto';
import { poll } from '../../common/poll';
import { readDocument, writeDocument } from '../../lake/releases/documents';
import { FolderStore } from '../../lake/stores/folder-store';
import { joinLocation } from '../../lake/stores/locations';
import { assertUnchanged, type Store } from '../../lake/stores/store';
import { storeKindOf } from '../../lake/stores/store-kinds';
import { sparkDialect } from '../../modeling/dialects/spark';
import type { ResultSet, Step } from '../../modeling/job';
import { type Engine, type EngineCapabilities, SqlError } from '../engine';

/** Starts and watches the Spark application that runs `runner.py`. */
export interface Launcher {
  /** Makes sure that an application is running or on its way, and returns its mailbox. */
  ensureRunning(signal?: AbortSignal): Promise<string>;
  /** Throws if the application with this mailbox has ended. */
  assertAlive(mailbox: string): Promise<void>;
  /** `wasCancelled` asks not to wait for it to end by itself. */
  close(runEnded: boolean, wasCancelled: boolean): Promise<void>;
}

interface Response {
  readonly results: ResultSet[];
  readonly error?: { readonly message: string; readonly step: number; readonly isFinal: boolean };
}

/** The runner works while this file is in its mailbox. */
export const OPEN_MARKER = 'open';

/**
 * Sends jobs to one Spark application per run, through files in the lake. Each table is still an activity of its own,
 * and any worker can reach the application.
 */
export class SparkEngine implements Engine {
  readonly name = 'spark';
  readonly dialect = sparkDialect;
  readonly capabilities: EngineCapabilities = {
    writesOnThisMachine: false,
    writesNestedFieldIds: false,
    readsEveryParquet: false,
    hasCheapQueries: false,
  };
  private wasCancelled = false;

  constructor(
    private readonly launcher: Launcher,
    private readonly store: Store,
    readonly paysFromBytes: number = 32_000_000,
  ) {}

  async run(steps: readonly Step[], signal?: AbortSignal): Promise<ResultSet[]> {
    const { results, error } = await this.exchange(steps, signal).finally(
      () => (this.wasCancelled ||= signal?.aborted ?? false),
    );
    await assertUnchanged(
      this.store,
      steps.flatMap((step) => (step.kind === 'scan' ? step.files : [])),
    );
    if (error)
      throw error.isFinal
        ? new SqlError(error.message, steps[error.step])
        : new Error(`Spark failed: ${error.message}`);
    for (const step of steps) {
      if (step.kind === 'write' && storeKindOf(step.location).isLocal)
        await new FolderStore().flushFolder(step.location);
    }
    return results;
  }

  close(runEnded: boolean): Promise<void> {
    return this.launcher.close(runEnded, this.wasCancelled);
  }

  private async exchange(steps: readonly Step[], signal: AbortSignal | undefined): Promise<Response> {
    const mailbox = await this.launcher.ensureRunning(signal);
    const job = randomUUID();
    await writeDocument(this.store, joinLocation(mailbox, 'requests', `${job}.json`), { steps });
    const answer = async (): Promise<Response | undefined> => {
      const response = await readDocument<Response>(this.store, joinLocation(mailbox, 'responses', `${job}.json`));
      if (!response) await this.launcher.assertAlive(mailbox);
      return response;
    };
    try {
      return await poll(answer, storeKindOf(mailbox).isLocal ? 50 : 1000, signal);
    } catch (error) {
      if (signal?.aborted) await this.store.write(joinLocation(mailbox, 'requests', `${job}.cancel`), Buffer.alloc(0));
      throw error;
    }
  }
}
