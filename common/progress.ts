import { AsyncLocalStorage } from 'node:async_hooks';

/** Hears what a step has done so far. */
export type ProgressListener = (text: string) => void;

const listeners = new AsyncLocalStorage<ProgressListener>();

/**
 * Says what the current step has done so far, such as `120 of 400 files read`. The latest text wins, so it is
 * cheap to call often. The text reaches Temporal: it must hold no rows and no secrets. Outside a step this does nothing.
 */
export function reportProgress(text: string): void {
  listeners.getStore()?.(text);
}

/** Runs `work`, and hands all the progress that it reports to `listener`. */
export function withProgress<Result>(listener: ProgressListener, work: () => Promise<Result>): Promise<Result> {
  return listeners.run(listener, work);
}

/** Reports `text`, and keeps it in front of whatever `work` reports, as in `3 of 40 slices built; query at 20%`. */
export function reportProgressDuring<Result>(text: string, work: () => Promise<Result>): Promise<Result> {
  const outer = listeners.getStore();
  outer?.(text);
  return withProgress((inner) => outer?.(`${text}; ${inner}`), work);
}
