// What every step gets, so that a failure which nobody foresaw quotes no value of a marked column either.
import { RefineryError } from '../common/errors';
import { withHidingEngines, withoutValues } from '../engines/hidden-values';
import type { QueryService } from '../lake/catalogs/catalog';
import { hasMarks, isMarked } from '../modeling/marks';
import type { StepContext } from './context';

const FAILED_QUERY = /^(The query failed: (?!there is no table)|Athena query \S+ ended as FAILED: )([^]*)/;

async function hasPersonalData(context: StepContext): Promise<boolean> {
  // A rollback needs no model, so the release has to say.
  const model = await context.model().catch(() => undefined);
  if (model) return [...model.sources, ...model.tables, ...(model.views ?? [])].some(hasMarks);
  const manifest = await context.releases.find().catch(() => undefined);
  return Object.values(manifest?.tables ?? {}).some(({ columns }) => columns.some(isMarked));
}

/** The same context, whose engines and catalog queries fail without quoting a value, if the model has any mark. */
export function withValuesHidden(context: StepContext): StepContext {
  const { queries: service } = context;
  const queries: QueryService = {
    fetchesFiles: service.fetchesFiles === true,
    quote: (table) => service.quote(table),
    query: (sql, requestId, signal) =>
      service.query(sql, requestId, signal).catch(async (error: unknown) => {
        if (!(error instanceof RefineryError)) throw error;
        const [, lead, reason] = FAILED_QUERY.exec(error.message) ?? [];
        if (reason === undefined || !(await hasPersonalData(context))) throw error;
        throw new (error.constructor as typeof RefineryError)(error.kind, `${lead}${withoutValues(reason, sql)}`);
      }),
  };
  return withHidingEngines({ ...context, queries }, () => hasPersonalData(context));
}
