// What the record of a run holds. run-record.ts reads it.
import type { Notice } from '../../common/notices';
import type { Chart } from '../../modeling/definitions';
import type { ResultSet } from '../../modeling/job';
import type { RunFailure, RunResult, StepReport } from '../../workflows/contract';
import type { AuditResults } from './audit-results';
import type { Manifest, TableShape } from './manifest';
import type { SourceRecord } from './source-record';

/** For one charted column: what each row's value rests on, and out of how many. */
export interface Marks {
  readonly unit: string;
  readonly counts: readonly number[];
  readonly of: readonly number[];
}

export interface Answer {
  readonly name: string;
  readonly title: string;
  readonly sql: string;
  readonly chart: Chart;
  readonly restsOn: { readonly count: number; readonly unit: string };
  /** By charted column, where it is known. */
  readonly marks?: Readonly<Record<string, Marks>> | undefined;
  readonly result: ResultSet;
}

export interface RecordedTable extends TableShape {
  readonly rows?: number | undefined;
  readonly earlierRows?: number | undefined;
}

/** All that is known of one run, at `_reports/<run>.json`. The HTML report is made from this alone. */
export interface RunRecord extends AuditResults {
  readonly run: string;
  readonly model: string;
  readonly description?: string | undefined;
  readonly engine: string;
  readonly status: RunResult['status'];
  readonly error?: RunFailure | undefined;
  readonly endedAt: string;
  /** The release that was current once the run had ended, and the one that it is compared with. */
  readonly release: string | null;
  readonly earlierRelease: string | null;
  readonly steps: readonly StepReport[];
  readonly sources: Readonly<Record<string, SourceRecord>>;
  readonly tables: Readonly<Record<string, RecordedTable>>;
  readonly views?: Manifest['views'];
  readonly changes: readonly string[];
  readonly answers: readonly Answer[];
  readonly notices: readonly Notice[];
  /** The message of every notice of level `warning`. */
  readonly warnings: readonly string[];
}
