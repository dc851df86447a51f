import { fingerprint } from '../common/fingerprint';
import type { RunRequest } from '../workflows/contract';

/** One id per model and Refined location, so that a second start finds the first. */
export function workflowIdOf(model: string, refined: string): string {
  return `refinery-${model}-${fingerprint(refined).slice(0, 10)}`;
}

/** The id of a workflow over several models, whatever the order in which they were named. */
export function parentWorkflowIdOf(requests: readonly RunRequest[], kind: 'models' | 'forget' = 'models'): string {
  const children = requests.map(({ model, refined = '' }) => workflowIdOf(model, refined));
  return `refinery-${kind}-${fingerprint(children.sort()).slice(0, 12)}`;
}
