import path from 'node:path';
import { builtInModels } from '../../models';
import { cliIn } from '../support/cli';
import { describeWithRealData, expectedValues, SHARED, tempFolder } from '../support/files';

// Computed straight from the Trusted files, without the models.
const ANSWERS = {
  horror: [
    ['stephen-king', [/Original story +6\.50 +20 of 20/, /Stephen King +6\.97 +19 of 20/]],
    ['psychological-mystery', [/With Mystery +6\.66 +14 of 20/, /Without Mystery +6\.67 +19 of 20/]],
    ['female-leads', [/anos_80 .* of 16\n.*anos_2020 +6\.76 +32 of 32/]],
    ['actor-revenue', [/Patrick Wilson .* 2,341,085,365 +11 of 15/]],
  ],
  'crime-war': [['countries', [/France +Crime +1,176/, /Japan +War +239/]]],
  'war-blocs': [['profit-by-bloc', [/sovietico .* 1 of 546/]]],
};

describeWithRealData('the real lake', () => {
  describe.each(builtInModels.map((model) => model.name))('%s', (model) => {
    const cli = cliIn(tempFolder());
    beforeAll(() =>
      cli.json('run', model, '--trusted', path.join(SHARED, 'lake', model), '--refined', 'refined', '--json'),
    );

    test.each(expectedValues(model))('$name', async ({ sql, rows }) => {
      const found = await cli.json('query', model, sql, '--refined', 'refined', '--format', 'json');
      expect(found.map(Object.values)).toEqual(rows);
    });

    for (const [question, lines] of ANSWERS[model] ?? [])
      test(`the answer to ${question}`, async () => {
        const { stdout } = await cli('ask', model, question, '--refined', 'refined');
        for (const line of lines) expect(stdout).toMatch(line);
      });
  });
});
