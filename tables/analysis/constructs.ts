// The functions, operators, casts and forms of syntax that some SQL uses, with the types that DuckDB bound them to.
import type { Engine } from '../../engines/engine';
import type { ModelDefinition, Sql } from '../../modeling/definitions';
import { renderSql } from '../../modeling/plan';
import { boundPlans, parseSerialized } from './bound-plan';
import { markingDialect } from './helper-marks';
import { type Construct, MARGIN, typedConstructs } from './typed-constructs';
import { readWritten } from './written-sql';

export interface PlacedConstruct extends Construct {
  /** Its line in the rendered SQL, if that is known. */
  readonly line?: number | undefined;
}

function lineAt(sql: Buffer, offset: number | undefined): number | undefined {
  return offset === undefined ? undefined : sql.toString('latin1', 0, offset).split('\n').length;
}

/** The constructs of each query, or DuckDB's error. Needs the DuckDB engine. */
export async function constructsOf(
  engine: Engine,
  model: ModelDefinition,
  queries: readonly Sql[],
): Promise<(PlacedConstruct[] | string)[]> {
  if (queries.length === 0) return [];
  const rendered = queries
    .map((sql) => renderSql(sql, markingDialect))
    .map((each) => ({ ...each, text: ' '.repeat(MARGIN) + each.text }));
  const trees = rendered.map(({ text }) => `json_serialize_sql(${engine.dialect.literal(text)}, skip_null := true)`);
  const [plans, [result]] = await Promise.all([
    boundPlans(engine, model, rendered),
    engine.run([{ kind: 'query', sql: `select ${trees.join(', ')}` }]),
  ]);
  return plans.map((plan, index) => {
    if (typeof plan === 'string') return plan;
    const tree = parseSerialized(result?.rows[0]?.[index] as string);
    if (tree.error_message !== undefined) return tree.error_message;
    const written = readWritten(rendered[index]?.text ?? '', tree);
    const forms = written.forms.map((name) => ({ name, text: name }));
    const bytes = Buffer.from(rendered[index]?.text ?? '');
    const typed = typedConstructs(plan, written).map((each) => ({ ...each, line: lineAt(bytes, each.offset) }));
    return [...typed, ...forms];
  });
}
