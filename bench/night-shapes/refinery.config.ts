import { defineConfig, defineModel, defineSource, defineTable } from 'refinery';

const [TEXT, DATE] = [{ type: 'string' }, { type: 'date' }] as const;
const [ID, MONEY] = [{ type: 'bigint' }, { type: 'decimal(18,2)' }] as const;
const MEMBER = { code: TEXT, email: TEXT, city: TEXT };
const BY_DAY = { kind: 'fact', partitionBy: ['day'], incremental: true } as const;

const members = defineSource({ name: 'members', key: ['code'], columns: MEMBER });

const dimension = defineModel({
  name: 'dimension',
  sources: [members, defineSource({ name: 'sales', columns: { id: ID, day: DATE, code: TEXT, amount: MONEY } })],
  tables: [
    defineTable({
      name: 'dim',
      kind: 'dimension',
      grain: ['code'],
      surrogateKey: 'sk',
      columns: { sk: ID, ...MEMBER },
      sql: ({ source }) => `select code, email, city from ${source('members')}`,
    }),
    defineTable({
      ...BY_DAY,
      name: 'fact',
      grain: ['id'],
      columns: { id: ID, sk: { ...ID, references: 'dim.sk' }, amount: MONEY, day: DATE },
      sql: ({ source, table }) =>
        `select id, sk, amount, day from ${source('sales')} left join ${table('dim')} using (code)`,
    }),
  ],
});

const snapshots = defineModel({
  name: 'snapshots',
  sources: [defineSource({ name: 'members', key: ['code'], arrives: 'snapshots', columns: MEMBER })],
  tables: [
    defineTable({
      name: 'dim',
      kind: 'dimension',
      grain: ['code', 'valid_from'],
      surrogateKey: 'sk',
      columns: { sk: ID, ...MEMBER, valid_from: { type: 'timestamp' }, valid_to: { type: 'timestamp' } },
      sql: ({ versions }) => `select code, email, city, valid_from, valid_to from ${versions('members', ['city'])}`,
    }),
  ],
});

/** A source of orders, and a fact that holds them as they are. */
function ordersModel(name: 'feed' | 'uuids'): ReturnType<typeof defineModel> {
  const columns = { id: name === 'feed' ? ID : TEXT, code: TEXT, amount: MONEY, day: DATE };
  const orders =
    name === 'feed'
      ? defineSource({
          name: 'orders',
          key: ['id'],
          arrives: { changes: { order: ['seq'] } },
          columns: { ...columns, seq: ID },
        })
      : defineSource({ name: 'orders', key: ['id'], columns });
  const fact = defineTable({
    ...BY_DAY,
    name: 'fact',
    grain: ['id'],
    columns,
    sql: ({ source }) => `select id, code, amount, day from ${source('orders')}`,
  });
  return defineModel({ name, sources: [orders], tables: [fact] });
}

const TOTALS = { city: TEXT, amount: MONEY, day: DATE };

const sql = defineModel({
  name: 'sql',
  sources: [
    members,
    defineSource({ name: 'sales', columns: { id: ID, ts: { type: 'timestamp' }, email: TEXT, amount: MONEY } }),
  ],
  tables: [
    defineTable({
      ...BY_DAY,
      name: 'by_email',
      grain: ['day', 'id'],
      columns: { id: ID, ...TOTALS },
      sql: ({ source }) => `
        select id, city, amount, cast(ts as date) as day
        from ${source('sales')} as s left join ${source('members')} as m on lower(s.email) = lower(m.email)`,
    }),
    defineTable({
      ...BY_DAY,
      name: 'monthly',
      grain: ['day', 'city'],
      columns: TOTALS,
      sql: ({ table }) =>
        `select city, sum(amount) as amount, date_trunc('month', day) as day from ${table('by_email')} group by all`,
    }),
    defineTable({
      ...BY_DAY,
      name: 'rolling',
      grain: ['day', 'city'],
      columns: TOTALS,
      sql: ({ table }) => `
        select city, day,
          sum(sum(amount)) over (partition by city order by day range between interval 6 days preceding and current row) as amount
        from ${table('by_email')} group by city, day`,
    }),
  ],
});

export default defineConfig({ models: [dimension, snapshots, ordersModel('feed'), ordersModel('uuids'), sql] });
