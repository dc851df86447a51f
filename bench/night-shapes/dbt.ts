// dbt keeps its tables in a DuckDB file and trusts a watermark, so it misses a change to an old delivery.
import path from 'node:path';
import { pythonTools } from '../../test/services/python-tools';
import type { Program } from '../measure';
import { writeAll } from '../peers';

const scan = (source: string): string => `read_parquet('../trusted/${source}/*/*.parquet', hive_partitioning = true)`;
const NEW_ONLY = '{% if is_incremental() %} where dt > (select max(dt) from {{ this }}) {% endif %}';
const incremental = (key: string): string => `{{ config(materialized='incremental', unique_key='${key}') }}`;
const unique = (table: string, key: string): string =>
  `select ${key} from {{ ref('${table}') }} group by all having count(*) > 1`;

const PROJECTS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  dimension: {
    'models/dim.sql': `${incremental('code')} select hash(code) as sk, * from ${scan('members')} ${NEW_ONLY}`,
    'models/fact.sql': `${incremental('id')}
      select id, sk, amount, day, s.dt from (from ${scan('sales')} ${NEW_ONLY}) as s left join {{ ref('dim') }} using (code)`,
    'tests/dim_grain.sql': unique('dim', 'code'),
    'tests/fact_grain.sql': unique('fact', 'id'),
    'tests/foreign_key.sql': "from {{ ref('fact') }} where sk not in (select sk from {{ ref('dim') }})",
  },
  // A snapshot sees only the newest delivery, so its first run holds none of the year's history.
  snapshots: {
    'snapshots/dim.sql': `{% snapshot dim %}
      {{ config(target_schema='main', unique_key='code', strategy='check', check_cols=['city'], invalidate_hard_deletes=True) }}
      select code, email, city from ${scan('members')} where dt = (select max(dt) from ${scan('members')})
      {% endsnapshot %}`,
    'tests/dim_grain.sql': unique('dim', 'code, dbt_valid_from'),
  },
  feed: {
    'models/fact.sql': `${incremental('id')}
      from ${scan('orders')} ${NEW_ONLY} qualify row_number() over (partition by id order by seq desc) = 1`,
    'tests/fact_grain.sql': unique('fact', 'id'),
  },
};

/** dbt's run for a shape whose Trusted folder is in `project`, if the shape has one. */
export async function dbtOf(shape: string, project: string): Promise<Program | undefined> {
  const files = PROJECTS[shape];
  if (!files) return undefined;
  const cwd = path.join(project, 'dbt');
  writeAll(cwd, {
    'dbt_project.yml': 'name: shape\nprofile: shape\nflags: { send_anonymous_usage_stats: false }\n',
    'profiles.yml': 'shape: { target: bench, outputs: { bench: { type: duckdb, path: lake.duckdb, threads: 2 } } }\n',
    ...files,
  });
  const command = [path.join(await pythonTools('dbt'), 'dbt'), 'build', '--profiles-dir', '.', '--no-version-check'];
  return { command, cwd, env: { DO_NOT_TRACK: '1' } };
}
