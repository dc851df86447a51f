import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { tempFolder, writeFile } from '../support/files';
import { columnsOf } from '../support/nights';
import { readRows } from '../support/read-source';
import { usePython } from '../support/table-writers';

const python = usePython();

test('only the files that lack a column or a field have its initial default', async () => {
  const folder = tempFolder();
  await python(`
    t = iceberg('${folder}', pa.schema([('id', pa.int32()), ('s', pa.struct([('a', pa.int32())]))]))
    append(t, (1, {'a': 1}), (2, None))
    t.update_schema().add_column('n', IntegerType()).add_column(('s', 'b'), IntegerType()).commit()
    append(t, (3, {'a': 3}, None))`);
  const names = readdirSync(path.join(folder, 'metadata')).filter((name) => name.endsWith('.json'));
  const file = path.join(folder, 'metadata', names.sort().at(-1));
  writeFile(file, readFileSync(file, 'utf8').replace(/"name":"[nb]"/g, '$&,"initial-default":7'));

  const columns = columnsOf({ id: 'int', n: 'int', s: 'struct<a:int,b:int>', b: { type: 'int', aliases: ['s.b'] } });
  expect((await readRows({ name: 't', columns }, file)).rows).toEqual([
    { id: 1, n: 7, s: { a: 1, b: 7 }, b: 7 },
    { id: 2, n: 7, s: null, b: null },
    { id: 3, n: null, s: { a: 3, b: null }, b: null },
  ]);
});
