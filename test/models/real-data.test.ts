import path from 'node:path';
import { builtInModels } from '../../models';
import { cliIn } from '../support/cli';
import { describeWithRealData, expectedValues, SHARED, tempFolder } from '../support/files';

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
  });
});
