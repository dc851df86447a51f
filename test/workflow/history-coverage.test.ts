// A replay proves only the paths that some recorded history took. These are the paths that a small, good run misses.
import path from 'node:path';
import { filesBelow, readJson, ROOT } from '../support/files';

const folder = path.join(ROOT, 'test/histories');
const histories = filesBelow(folder).map((file) => readJson(path.join(folder, file)).history.events);

/** The ids of the patches whose markers a history holds. */
function patchesIn(events) {
  return events
    .map((event) => event.markerRecordedEventAttributes)
    .filter((marker) => marker?.markerName === 'core_patch')
    .flatMap((marker) => Object.values(marker.details).flatMap(({ payloads }) => payloads))
    .map(({ data }) => JSON.parse(Buffer.from(data, 'base64').toString()).id);
}

test('a recorded history holds the marker of a run with more tables than are built at once', () => {
  expect(histories.flatMap(patchesIn)).toContain('tables-at-once');
});

test('a recorded history ends in a continue-as-new', () => {
  const continued = histories.filter((events) => events.at(-1).workflowExecutionContinuedAsNewEventAttributes);
  expect(continued).not.toHaveLength(0);
});
