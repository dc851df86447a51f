import { fingerprint } from '../common/fingerprint';
import { definitionFingerprint } from '../config/definition-fingerprint';
import { runDateOf } from '../config/run-settings';
import type { Manifest, SourceRecord, Volatility } from '../lake/releases/manifest';
import type { RunState } from '../lake/releases/run-documents';
import type { ModelDefinition } from '../modeling/definitions';
import { buildOrder, dependenciesOf, formerNamesOf, renderSql, surrogateKeyOf, usesRunDate } from '../modeling/plan';
import type { Run } from '../workflows/activity-contract';

export interface TableChanges {
  readonly tables: RunState['tables'];
  /** The tables to build, each with the reason. */
  readonly toBuild: Readonly<Record<string, string>>;
}

export interface Circumstances {
  readonly run: Run;
  readonly force: boolean;
  readonly damaged: readonly string[];
  /** Of the tables whose definitions the last release has not analysed. */
  readonly volatility: ReadonlyMap<string, Volatility>;
}

/** Compares each table's definition and inputs with those of the last release. */
export function whatChanged(
  model: ModelDefinition,
  sources: Readonly<Record<string, SourceRecord>>,
  last: Manifest | undefined,
  { force, damaged, run, volatility }: Circumstances,
): TableChanges {
  const tables: Record<string, RunState['tables'][string]> = {};
  const toBuild: Record<string, string> = {};
  const { tableFormat = 'hive' } = run.settings;
  for (const table of buildOrder(model)) {
    const { name } = table;
    const [sourceNames, tableNames] = [renderSql(table.sql).sources, dependenciesOf(table)];
    const definition = definitionFingerprint(table);
    const inputs = [...sourceNames.map((source) => sources[source]), ...tableNames.map((other) => tables[other])];
    const earlier = last?.tables[name];
    const found = volatility.get(name) ?? earlier?.volatility;
    const moment = found?.sql ? [run.release] : usesRunDate(table.sql) ? [runDateOf(run)] : [];
    tables[name] = {
      definition,
      volatility: found,
      fingerprint: fingerprint(
        definition,
        inputs.map((input) => input?.fingerprint),
        ...moment,
      ),
    };

    const changedInputs = [
      ...sourceNames
        .filter((source) => sources[source]?.fingerprint !== last?.sources[source]?.fingerprint)
        .map((source) => `source ${source}`),
      ...tableNames.filter((other) => tables[other]?.fingerprint !== last?.tables[other]?.fingerprint),
    ];
    // Keys that were lost with their table come back as others.
    const rekeyed = model.tables.find(
      (other) => tableNames.includes(other.name) && toBuild[other.name] && surrogateKeyOf(other),
    );
    const isReformatted = table.kind !== 'intermediate' && Boolean(earlier?.iceberg) !== (tableFormat === 'iceberg');
    const oldName = formerNamesOf(table).find((each) => last?.tables[each]);
    if (oldName !== undefined && !earlier) toBuild[name] = `renamed from ${oldName}`;
    else if (!earlier) toBuild[name] = last ? 'new table' : 'first build';
    else if (force) toBuild[name] = 'forced';
    else if (isReformatted) toBuild[name] = `the table format is now ${tableFormat}`;
    else if (earlier.definition !== definition) toBuild[name] = 'its definition changed';
    else if (found?.sql) toBuild[name] = `its SQL ${found.sql}, so it is built every time`;
    else if (earlier.fingerprint !== tables[name].fingerprint)
      toBuild[name] = `${changedInputs.join(', ') || 'runDate'} changed`;
    else if (damaged.includes(name)) toBuild[name] = 'its files were changed or removed';
    else if (rekeyed !== undefined) toBuild[name] = `${rekeyed.name} is built again`;

    const mayStand = earlier?.definition === definition && !force && !isReformatted && !damaged.includes(name);
    const hasOwnCause = !mayStand || moment.length > 0 || changedInputs.some((input) => !tableNames.includes(input));
    const waitsOn = hasOwnCause ? undefined : tableNames.filter((other) => toBuild[other] !== undefined);
    tables[name] = { ...tables[name], reason: toBuild[name], mayStand, waitsOn };
  }
  return { tables, toBuild };
}
