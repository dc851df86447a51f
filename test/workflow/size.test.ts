import { ApplicationFailure } from '@temporalio/common';
import { tempFolder } from '../support/files';
import { useRefinery } from '../support/temporal';

const refinery = useRefinery();
const names = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}_${index}`);
const bytesOf = (value) => JSON.stringify(value).length;

// Only what the workflow sends matters here, so the steps are played. Temporal takes 4 MB in a message.
test('neither the sources nor the number of tables make a message to Temporal grow', async () => {
  const location = (name) => `s3://lake/trusted/${'deep/'.repeat(40)}${name}`;
  const sources = Object.fromEntries(names('source', 150).map((name) => [name, location(name)]));
  const [dimensions, facts] = [names('dim', 2), names('fato', 70)];
  const settings = { refined: tempFolder(), sources, deadlineMinutes: 55 };
  const tables = [
    ...dimensions.map((name) => ({ name, dependsOn: [] })),
    ...facts.map((name) => ({ name, dependsOn: dimensions })),
  ];
  const seen = { sources: undefined, built: undefined, largest: 0 };
  refinery.around = {
    planRun: async (_, { model }, release) => ({ run: { model, release, settings, definition: 'd' }, tables }),
    validateTrusted: async (_, run) => {
      seen.sources = run.settings.sources;
      return { state: 's', base: {}, toBuild: Object.fromEntries(tables.map(({ name }) => [name, 'new'])), toKeep: {} };
    },
    buildTable: async (_, build, name) => {
      seen.largest = Math.max(seen.largest, bytesOf(build));
      return { path: `${name}/version`, rows: 1, files: 1, bytes: 1 };
    },
    auditTables: async (_, { built }) => ((seen.built = Object.keys(built).length), { audit: 'a' }),
    publishRelease: async () => ({}),
    runCrawler: async () => ({}),
    runSanityQueries: async () => ({}),
    finishRun: async (_, run, ending) => ({ ...ending, warnings: [] }),
  };
  const handle = await refinery.start({ model: 'wide' });
  expect((await refinery.result(handle)).status).toBe('published');
  expect(seen).toMatchObject({ sources, built: tables.length });
  expect(seen.largest).toBeLessThan(500);

  let [pending, mostPending] = [0, 0];
  for (const event of (await handle.fetchHistory()).events) {
    if (event.activityTaskScheduledEventAttributes) mostPending = Math.max(mostPending, ++pending);
    if (event.activityTaskCompletedEventAttributes) pending--;
  }
  expect(mostPending).toBe(64);

  // A failure frees its place, so the tables that waited for their turn are tried too.
  refinery.around.buildTable = async (_, __, name) => {
    if (facts.includes(name)) throw ApplicationFailure.nonRetryable('bad SQL', 'model');
    return { path: name };
  };
  const { error, steps } = await refinery.run({ model: 'wide' });
  expect([error.message, steps.filter(({ state }) => state === 'failed').length]).toEqual(['bad SQL', 70]);
});
