import { assertReadsOnly } from '../../operations/off-limits';

const check =
  (sql, isAthena = false) =>
  () =>
    assertReadsOnly(sql, ['/lake/refined', 's3://lake/refined'], isAthena);

test.each([
  "COPY t TO '/lake/refined/m/t/v/part-0.parquet'",
  "copy (select 'a' as \"to\") /* ; */ to '/lake/other/../refined/x' (format parquet)",
  "copy t to '/lake' (partition_by (a), overwrite)",
  "explain analyze copy t to 'file:///lake/refined/x'",
  "copy t to ('/lake/' || 'refined/x')",
  "select 1; export database '/lake/refined'",
  "attach database '/lake/refined/x.db'",
  "set profiling_output = '/lake/refined/m/_current.json'",
])('refuses %s', (sql) => expect(check(sql)).toThrow('may only read'));

test.each([
  'drop table t',
  'insert into t select 1',
  "unload (select 1) to 's3://lake/refined/m/x' with (format = 'PARQUET')",
])('refuses on Athena: %s', (sql) => expect(check(sql, true)).toThrow('may only read'));

test.each([
  "select 'copy t to ''/lake/refined''; drop' as copy from read_parquet('/lake/refined/x')",
  "copy (from read_parquet('/lake/refined/x')) to '/tmp/out.csv'",
  'create temp table x as from t; pivot x on a',
])('allows %s', (sql) => expect(check(sql)).not.toThrow());
