import { originsOf, type StaleSource } from '../../operations/stale-sources';

/** What follows "it was built on". */
function basisOf({ model, table, builtOn, current, reason, through = [], error }: StaleSource): string {
  const read = `${table} of ${model}, release ${builtOn}`;
  if (reason === 'unknown') return `${read}, which could not be checked (${error})`;
  if (reason === 'upstream-stale')
    return `${table} of ${model}, which was built on ${through.map(basisOf).join('; and on ')}`;
  return `${read}, which was ${reason === 'rolled-back' ? 'rolled back to' : 'replaced by'} ${current}`;
}

export function isSurelyStale(stale: readonly StaleSource[]): boolean {
  return originsOf(stale).some(({ reason }) => reason !== 'unknown');
}

/** A sentence for each stale source of a model. */
export function staleLines(model: string, stale: readonly StaleSource[]): string[] {
  return stale.map(
    (each) => `${model} ${isSurelyStale([each]) ? 'is' : 'may be'} stale: it was built on ${basisOf(each)}.`,
  );
}

/** The models to run so that this one is no longer stale, those upstream first. */
export function modelsToRun(model: string, stale: readonly StaleSource[]): string[] {
  const upstream = stale.flatMap((each) => (each.through ? modelsToRun(each.model, each.through) : []));
  return isSurelyStale(stale) ? [...new Set([...upstream, model])] : [];
}
