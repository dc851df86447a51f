import { mean } from '../../models/shared/questions';
import { duck } from '../support/files';

const meanOf = async (rows) => (await duck(`select ${mean('x')} as mean from ${rows}`))[0].mean;
const listed = (values, type) => `(select unnest([${values.map(String).join(', ')}]::${type}[]) as x)`;

describe.each(['double', 'float'])('the mean of a %s column', (type) => {
  test('rounds a half up, in whatever order the rows come', async () => {
    // They add up to 140.9, so the mean is 7.045.
    const ratings = [
      7.1, 6.3, 8.2, 5.9, 7.7, 6.6, 7.3, 8.1, 6.9, 7.4, 5.7, 7.9, 6.1, 7.2, 8.3, 6.7, 7.6, 6.4, 7.3, 6.2,
    ];
    const orders = ratings.map((_, turn) => [...ratings.slice(turn), ...ratings.slice(0, turn)]);
    const means = await Promise.all(orders.map((order) => meanOf(listed(order, type))));
    expect(new Set(means)).toEqual(new Set([7.05]));
  });

  test('skips nulls, and is null with no values', async () => {
    expect(await meanOf(listed([1.005, null], type))).toBe(1.01);
    expect(await meanOf(listed([null], type))).toBeNull();
  });
});

test('the mean of large whole numbers does not overflow', async () => {
  expect(await meanOf(listed([2_000_000_000, 2_000_000_001], 'int'))).toBe(2_000_000_000.5);
});
