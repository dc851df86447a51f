// The standard facets that Refinery fills. They take names and counts, and never a value of the data.
import type { CheckResult } from '../../lake/releases/audit-results';
import type { ColumnRecord } from '../../lake/releases/manifest';
import type { ColumnInput, ModelLineage } from '../../tables/lineage/lineage';
import type { DatasetName } from './dataset-names';

export const PRODUCER = 'urn:refinery';

const SCHEMAS = {
  schema: ['1-2-0', 'SchemaDatasetFacet'],
  documentation: ['1-1-0', 'DocumentationDatasetFacet'],
  version: ['1-0-1', 'DatasetVersionDatasetFacet'],
  symlinks: ['1-0-1', 'SymlinksDatasetFacet'],
  columnLineage: ['1-2-0', 'ColumnLineageDatasetFacet'],
  dataQualityAssertions: ['1-0-1', 'DataQualityAssertionsDatasetFacet'],
  inputStatistics: ['1-0-0', 'InputStatisticsInputDatasetFacet'],
  outputStatistics: ['1-0-2', 'OutputStatisticsOutputDatasetFacet'],
  errorMessage: ['1-0-1', 'ErrorMessageRunFacet'],
  jobType: ['2-0-4', 'JobTypeJobFacet'],
} as const;

/** Adds to each facet who wrote it and which schema it follows. One that is undefined is left out. */
export function facets(contents: Partial<Record<keyof typeof SCHEMAS, object | undefined>>): Record<string, object> {
  return Object.fromEntries(
    Object.entries(SCHEMAS).flatMap(([key, [version, type]]) => {
      const content = contents[key as keyof typeof SCHEMAS];
      const schema = `https://openlineage.io/spec/facets/${version}/${type}.json#/$defs/${type}`;
      return content ? [[key, { _producer: PRODUCER, _schemaURL: schema, ...content }]] : [];
    }),
  );
}

export function schemaOf(columns: readonly Pick<ColumnRecord, 'name' | 'type' | 'description'>[]): object {
  return { fields: columns.map(({ name, type, description }) => ({ name, type, description })) };
}

/** A check's detail and sample may quote rows, so they stay in the lake. */
export function assertionsOf(checks: readonly CheckResult[]): object | undefined {
  const assertions = checks.map(({ name, failures, isWarning }) => ({
    assertion: name,
    success: failures === 0,
    ...(failures > 0 && { severity: isWarning ? 'warn' : 'error' }),
  }));
  return assertions.length > 0 ? { assertions } : undefined;
}

type DatasetOf = (input: Pick<ColumnInput, 'from' | 'name'>) => DatasetName | undefined;

interface TracedInput extends ColumnInput {
  /** The plan could not tell, so the column only may count. */
  readonly isUncertain: boolean;
}

/** Two ways by which one column reaches another, as one. */
function merged(first: TracedInput, second: TracedInput): TracedInput {
  const isUncertain = first.isUncertain || second.isUncertain;
  if (first.kind !== second.kind) return { ...(first.kind === 'direct' ? first : second), isUncertain };
  return { ...first, isUntouched: first.isUntouched && second.isUntouched, isUncertain };
}

function transformationOf({ kind, isUntouched, isUncertain }: TracedInput): object {
  return {
    type: kind.toUpperCase(),
    ...(kind === 'direct' && !isUncertain && { subtype: isUntouched ? 'IDENTITY' : 'TRANSFORMATION' }),
    ...(isUncertain && { description: 'The plan of the SQL cannot tell. This column may count.' }),
  };
}

/** Gives the column lineage of each table. Intermediate tables are no datasets, so it looks through them. */
export function columnLineageOf(lineage: ModelLineage, datasetOf: DatasetOf): (table: string) => object | undefined {
  const traced = new Map<string, TracedInput[]>();
  const trace = (table: string, column: string): TracedInput[] => {
    const key = `${table}.${column}`;
    const known = traced.get(key);
    if (known) return known;
    // A table may read its own previous version.
    traced.set(key, []);
    const { inputs = [], unknown } = lineage[table]?.[column] ?? {};
    const found = new Map<string, TracedInput>();
    for (const input of inputs) {
      const isHidden = input.from === 'table' && !datasetOf(input);
      for (const origin of isHidden ? trace(input.name, input.column) : [{ ...input, isUncertain: false }]) {
        const whole: TracedInput = {
          ...origin,
          kind: input.kind === 'direct' ? origin.kind : 'indirect',
          isUntouched: input.isUntouched && origin.isUntouched,
          isUncertain: origin.isUncertain || unknown !== undefined,
        };
        const id = [whole.from, whole.name, whole.column].join('.');
        found.set(id, merged(found.get(id) ?? whole, whole));
      }
    }
    traced.set(key, [...found.values()]);
    return [...found.values()];
  };
  const inputFields = (table: string, column: string): object[] =>
    trace(table, column).flatMap((input) => {
      const dataset = datasetOf(input);
      return dataset ? [{ ...dataset, field: input.column, transformations: [transformationOf(input)] }] : [];
    });
  return (table) => {
    const fields = Object.keys(lineage[table] ?? {}).map(
      (column) => [column, { inputFields: inputFields(table, column) }] as const,
    );
    return fields.length > 0 ? { fields: Object.fromEntries(fields) } : undefined;
  };
}
