import { formatResult } from '../../cli/output/tables';

test('CSV and tables show every place of a decimal, and JSON keeps it a number', () => {
  const result = {
    columns: ['amount', 'tiny', 'ratio'],
    scales: [2, 24, null],
    rows: [
      [21, 1e-24, 21],
      [-0.5, -1.25e-7, 0.5],
      ['12345678901234567890.10', null, null],
    ],
  };
  const lines = [
    'amount,tiny,ratio',
    '21.00,0.000000000000000000000001,21',
    '-0.50,-0.000000125000000000000000,0.5',
    '12345678901234567890.10,,',
  ];
  expect(formatResult(result, 'csv').split('\n')).toEqual(lines);
  expect(formatResult(result, 'table').split('\n')[2].trim().split(/ +/)).toEqual(lines[1].split(','));
  expect(JSON.parse(formatResult(result, 'json'))[0]).toEqual({ amount: 21, tiny: 1e-24, ratio: 21 });
});
