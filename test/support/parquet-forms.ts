import path from 'node:path';
import { tempFolder, writeFile, writeParquet } from './files';

export const FILMS = {
  name: 'filmes',
  key: ['id'],
  columns: {
    id: { type: 'int', required: true, prefix: 'tt', min: 1 },
    titulo_principal: { type: 'string', aliases: ['tituloPincipal'] },
    ano: { type: 'int' },
    nota: { type: 'double' },
    receita: { type: 'bigint' },
    data_de_lancamento: { type: 'date' },
    genero: { type: 'string', separator: ',' },
    paises: { type: 'array<struct<code:string,name:string>>' },
  },
};

export const CLEAN = [
  {
    id: 104617,
    titulo_principal: 'Coração "Só", é',
    ano: 1994,
    nota: 6.9,
    receita: 1000,
    data_de_lancamento: '1994-03-25',
    genero: 'War,Drama',
    paises: [{ code: 'NA', name: 'Namibia' }],
  },
  {
    id: 2,
    titulo_principal: 'None',
    ano: null,
    nota: null,
    receita: null,
    data_de_lancamento: null,
    genero: null,
    paises: [],
  },
];

/** Each column of the two clean rows, in SQL. */
const STORED = {
  id: ['104617', '2'],
  titulo_principal: [`'Coração "Só", é'`, "'None'"],
  ano: ['1994', 'null'],
  nota: ['6.9::double', 'null'],
  receita: ['1000::bigint', 'null'],
  data_de_lancamento: ["date '1994-03-25'", 'null'],
  genero: ["'War,Drama'", 'null'],
  paises: ["[{code: 'NA', name: 'Namibia'}]", '[]'],
};

/** A query of the clean rows, with some columns stored another way or under another name. */
export function stored(change = {}, names = {}, rows = [0, 1]) {
  const columns = Object.entries({ ...STORED, ...change }).filter(([, values]) => values);
  return rows
    .map((row) => `select ${columns.map(([name, values]) => `${values[row]} as "${names[name] ?? name}"`).join(', ')}`)
    .join(' union all ');
}

export async function sourceOf(files, options) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    const isQuery = typeof content === 'string' && content.startsWith('select ');
    await (isQuery
      ? writeParquet(path.join(folder, name), content, options)
      : writeFile(path.join(folder, name), content));
  }
  return folder;
}

const one = (...args) => ({ 'part-0.parquet': stored(...args) });

/** Ordinary ways to store the clean rows in Parquet. */
export const PARQUET_FORMS = {
  'a clean file': one(),
  'all text, with \\N': one({
    id: ["'tt0104617'", "'2'"],
    ano: ["'1994'", "'\\N'"],
    nota: ["'6.9'", "'\\N'"],
    receita: ["'1000'", "''"],
    data_de_lancamento: ["'1994-03-25'", "' '"],
    genero: ["'War,Drama'", "'\\N'"],
  }),
  'words for nothing in number columns': one({
    ano: ["'1994.0'", "'nan'"],
    nota: ["'6,9'", "'None'"],
    receita: ["'1,000'", "'N/A'"],
    data_de_lancamento: ["'25/03/1994'", "'null'"],
  }),
  'floats, with NaN': one({
    id: ['104617::double', '2'],
    ano: ['1994::float', "'nan'::float"],
    nota: ['6.9::float', "'nan'::float"],
    receita: ['1e3', 'null'],
  }),
  decimals: one({
    ano: ['1994::decimal(9,2)', 'null'],
    nota: ['6.9::decimal(3,1)', 'null'],
    receita: ['1000::decimal(38,0)', 'null'],
  }),
  'padded text': one({
    id: ["' TT104617 '", "'tt2'"],
    titulo_principal: [`chr(160) || 'Coração "Só", é' || chr(9)`, "' None '"],
    receita: ["' 1 000 '", 'null'],
  }),
  'other spellings of the names': one(
    {},
    { titulo_principal: 'tituloPincipal', data_de_lancamento: 'Data de lançamento', ano: ' ANO' },
  ),
  'genres as an array': one({ genero: ["['War', ' Drama']", '[]'] }),
  'genres as a printed list': one({ genero: ["'[''War'', ''Drama'']'", "'[]'"] }),
  'struct fields in another order, and more of them': one({ paises: ["[{id: 5, NAME: 'Namibia', code: 'NA'}]", '[]'] }),
  'a timestamp late in the day': one({ data_de_lancamento: ["timestamp '1994-03-25 23:30:00'", 'null'] }),
  'dates as numbers': one({ data_de_lancamento: ['19940325', 'null'] }),
  'text stored as bytes': one({ titulo_principal: [`encode('Coração "Só", é')`, "encode('None')"] }),
  "Glue's choice structs": one({
    id: ['{"int": 104617, "string": null::varchar}', `{"int": null::int, "string": 'tt2'}`],
    ano: [`{"long": null::bigint, "string": '1994'}`, `{"long": null, "string": '\\N'}`],
  }),
  'a type per file, and a column that is all null': {
    'a.parquet': stored({ ano: ["'1994'"], nota: ['6.9::float'] }, {}, [0]),
    'b.parquet': stored({}, {}, [1]),
  },
  'a column added over time': {
    '2024-01-01/a.parquet': stored({ receita: undefined }, {}, [1]),
    '2024-02-01/a.parquet': stored({}, {}, [0]),
  },
  'a column only in folder names': {
    'ano=1994/a.parquet': stored({ ano: undefined }, {}, [0]),
    'ano=__HIVE_DEFAULT_PARTITION__/a.parquet': stored({ ano: undefined }, {}, [1]),
  },
  'a folder that disagrees with its file': { 'ano=2025/mes=06/dia=16/a.parquet': stored() },
  'side files, a zero-row part and no extension': {
    'part-00000-c000': stored(),
    'part-00001.parquet': 'select 1 as other where false',
    _SUCCESS: '',
    '.part-00000.crc': 'x',
    '_temporary/0/part-9.parquet': 'half a file',
    year_$folder$: '',
  },
  'odd characters in paths': {
    "d'água [1] *?{a,b}/a b%20.parquet": stored({}, {}, [0]),
    'x\'); drop table t; --/"é".parquet': stored({}, {}, [1]),
  },
  'repeats and an older extraction': {
    '2024/9/1/a.parquet': stored({ ano: ['1900', '1900'] }),
    '2024/10/1/a.parquet': stored({}, {}, [0, 0, 1]),
  },
};

export const DIRTY = {
  '2024-01-01/old.parquet': stored({}, {}, [0]),
  '2024-02-01/new.parquet': [
    stored(
      { id: ["'104617'", "'2'"], ano: ["'1994'", "'1994.5'"], data_de_lancamento: ["'1994-03-25'", "'2023-02-30'"] },
      {},
      [0, 0, 1],
    ),
    stored({ id: ["'0'", 'null'], ano: ["'junk'", 'null'], data_de_lancamento: ['null', 'null'] }),
  ].join(' union all '),
};
