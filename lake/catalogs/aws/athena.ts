import {
  type AthenaClient,
  type ColumnInfo,
  type EngineVersion,
  GetQueryExecutionCommand,
  GetQueryResultsCommand,
  type QueryExecution,
  StartQueryExecutionCommand,
  StopQueryExecutionCommand,
} from '@aws-sdk/client-athena';
import { RefineryError } from '../../../common/errors';
import { fingerprint } from '../../../common/fingerprint';
import { poll } from '../../../common/poll';
import { type Cell, exactNumber, type ResultSet } from '../../../modeling/job';
import { tablesMentioned } from '../../../modeling/plan';
import { abortOn, allPages, call } from '../../aws-calls';
import type { QueryService } from '../catalog';
import type { GlueCatalog } from './glue-catalog';

const MOST_SUBMISSIONS = 4;
const LONGEST_PAUSE_MS = 2000;
const THROTTLED = /TooManyRequests|Throttling/;
const LEADING_WITH = /^((?:\s|--[^\n]*\n|\/\*[^]*?\*\/)*)(?:(with(?:\s+recursive)?)\b|(?=select\b|\())/i;

export interface AthenaOptions {
  readonly database: string;
  readonly tablePrefix?: string | undefined;
  readonly workgroup?: string | undefined;
  readonly athenaOutput?: string | undefined;
}

export const ENGINE_ADVICE = 'Name a workgroup on Athena engine version 3 with --workgroup.';

/** The name of an engine that does not derive from Trino, such as DuckDB or PySpark. */
export function otherEngine(version: EngineVersion | undefined): string | undefined {
  const name = version?.EffectiveEngineVersion ?? version?.SelectedEngineVersion ?? 'AUTO';
  return /^(?:AUTO$|Athena engine version)/i.test(name) ? undefined : name;
}

/** Athena sends every cell as text, and a null as no text. */
function toCell(text: string | undefined, type: string | undefined): Cell {
  if (text === undefined) return null;
  if (/^(?:tinyint|smallint|int|integer|bigint|decimal)$/.test(type ?? '')) return exactNumber(text);
  if (/^(?:double|float|real)$/.test(type ?? '') && Number.isFinite(Number(text))) return Number(text);
  return type === 'boolean' ? text === 'true' : text;
}

export class Athena implements QueryService {
  private readonly resource: string;

  constructor(
    private readonly client: AthenaClient,
    private readonly catalog: Pick<GlueCatalog, 'names'>,
    private readonly options: AthenaOptions,
  ) {
    this.resource = `the Athena workgroup ${options.workgroup ?? 'primary'}`;
  }

  quote(table: string): string {
    return `"${table}"`;
  }

  async query(sql: string, requestId: string, signal?: AbortSignal): Promise<ResultSet> {
    const statement = await this.withPrefixedTables(sql.trim().replace(/;$/, ''));
    for (let submission = 1; ; submission++) {
      // A token always names the same execution, even a failed one, so each submission needs its own.
      const execution = await this.execute(
        statement,
        fingerprint(requestId, statement, this.options, submission),
        signal,
      );
      const { State, StateChangeReason, AthenaError } = execution.Status ?? {};
      if (State === 'SUCCEEDED') return this.results(execution, signal);
      const mayPass = State === 'CANCELLED' || AthenaError?.Retryable === true;
      if (mayPass && submission < MOST_SUBMISSIONS) continue;
      const engine = otherEngine(execution.EngineVersion);
      const cause = engine ? `\nIt ran on ${engine}, and Refinery writes SQL for Trino. ${ENGINE_ADVICE}` : '';
      throw new RefineryError(
        'verification',
        `Athena query ${execution.QueryExecutionId} ended as ${State}: ${StateChangeReason ?? AthenaError?.ErrorMessage}${cause}`,
      );
    }
  }

  /** Lets SQL use the model's own table names where Glue holds them under a prefix. */
  private async withPrefixedTables(sql: string): Promise<string> {
    const { tablePrefix } = this.options;
    if (tablePrefix === undefined) return sql;
    const tables = tablesMentioned(sql, await this.catalog.names());
    if (tables.length === 0) return sql;
    const aliases = tables
      .map((table) => `${this.quote(table)} as (select * from ${this.quote(tablePrefix + table)})`)
      .join(', ');
    return sql.replace(LEADING_WITH, (_, comments: string, keyword: string | undefined) =>
      keyword ? `${comments}${keyword} ${aliases},` : `${comments}with ${aliases} `,
    );
  }

  private async execute(
    QueryString: string,
    ClientRequestToken: string,
    signal: AbortSignal | undefined,
  ): Promise<QueryExecution> {
    const { client, resource } = this;
    const { database, workgroup, athenaOutput } = this.options;
    const input = {
      QueryString,
      ClientRequestToken,
      QueryExecutionContext: { Database: database },
      WorkGroup: workgroup,
      ResultConfiguration:
        athenaOutput === undefined ? undefined : { OutputLocation: athenaOutput.replace(/\/*$/, '/') },
    };
    // Not aborted by the signal: without its answer we could not stop the query.
    const start = (): Promise<{ QueryExecutionId?: string | undefined } | undefined> =>
      call('athena:StartQueryExecution', resource, client.send(new StartQueryExecutionCommand(input)), THROTTLED);
    const { QueryExecutionId } = await poll(start, 5 * LONGEST_PAUSE_MS, signal);

    const ended = async (): Promise<QueryExecution | undefined> => {
      const request = client.send(new GetQueryExecutionCommand({ QueryExecutionId }), abortOn(signal));
      const execution = (await call('athena:GetQueryExecution', resource, request, THROTTLED))?.QueryExecution;
      return ['SUCCEEDED', 'FAILED', 'CANCELLED'].includes(execution?.Status?.State ?? '') ? execution : undefined;
    };
    try {
      return await poll(ended, LONGEST_PAUSE_MS, signal);
    } catch (error) {
      if (signal?.aborted)
        await call(
          'athena:StopQueryExecution',
          resource,
          client.send(new StopQueryExecutionCommand({ QueryExecutionId })),
        );
      throw error;
    }
  }

  private async results(
    { QueryExecutionId, StatementType }: QueryExecution,
    signal: AbortSignal | undefined,
  ): Promise<ResultSet> {
    let columns: readonly ColumnInfo[] = [];
    const rows = await allPages(async (NextToken) => {
      const request = this.client.send(new GetQueryResultsCommand({ QueryExecutionId, NextToken }), abortOn(signal));
      const page = await call('athena:GetQueryResults and s3:GetObject on its results', this.resource, request);
      if (columns.length === 0) columns = page.ResultSet?.ResultSetMetadata?.ColumnInfo ?? [];
      return [page.ResultSet?.Rows, page.NextToken];
    });
    // Only a query's first page starts with a header, and other statements have none.
    const hasHeader =
      StatementType === 'DML' && columns.every(({ Name }, index) => rows[0]?.Data?.[index]?.VarCharValue === Name);
    const scales = columns.map(({ Type, Scale = 0 }) => (Type === 'decimal' ? Scale : null));
    return {
      ...(scales.some(Boolean) && { scales }),
      columns: columns.map(({ Name = '' }) => Name),
      rows: rows
        .slice(hasHeader ? 1 : 0)
        .map(({ Data = [] }) => columns.map(({ Type }, index) => toCell(Data[index]?.VarCharValue, Type))),
    };
  }
}
