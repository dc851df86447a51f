import type { ActivitySlotInfo, CustomSlotSupplier, SlotPermit } from '@temporalio/worker';

const LONG_BUILD_MS = 60_000;

/**
 * Lets a worker take a fixed number of builds. One that has gone on for a minute stops counting. Otherwise an endless
 * query, and the tables of its run that wait for the engine, would keep every other run out until their deadline.
 */
export class BuildSlots implements CustomSlotSupplier<ActivitySlotInfo> {
  readonly type = 'custom';
  /** The permits that count, each with its timer once it has a build. */
  private readonly counted = new Map<SlotPermit, NodeJS.Timeout | undefined>();
  private readonly waiting = new Set<() => void>();

  constructor(private readonly size: number) {}

  async reserveSlot(_context: unknown, signal: AbortSignal): Promise<SlotPermit> {
    for (;;) {
      signal.throwIfAborted();
      const permit = this.tryReserveSlot();
      if (permit) return permit;
      await this.change(signal);
    }
  }

  tryReserveSlot(): SlotPermit | null {
    if (this.counted.size >= this.size) return null;
    const permit: SlotPermit = {};
    this.counted.set(permit, undefined);
    return permit;
  }

  markSlotUsed({ permit }: { readonly permit: SlotPermit }): void {
    if (!this.counted.has(permit)) return;
    this.counted.set(permit, setTimeout(() => this.releaseSlot({ permit }), LONG_BUILD_MS).unref());
  }

  releaseSlot({ permit }: { readonly permit: SlotPermit }): void {
    clearTimeout(this.counted.get(permit));
    this.counted.delete(permit);
    for (const wake of this.waiting) wake();
  }

  /** Resolves when a slot is freed or the signal aborts. */
  private change(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.waiting.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      this.waiting.add(wake);
      signal.addEventListener('abort', wake);
    });
  }
}
