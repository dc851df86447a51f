// The steps of a run up to its commit, called one after another. The caller gives them a store that changes nothing.
import { type ErrorKind, RefineryError } from '../common/errors';
import { messagesAt, type Notice, type NoticeCode } from '../common/notices';
import type { CheckResult } from '../lake/releases/audit-results';
import { writeDocument } from '../lake/releases/documents';
import { layout } from '../lake/releases/layout';
import { type Manifest, publishedRecords } from '../lake/releases/manifest';
import { latestRunDocument } from '../lake/releases/run-documents';
import { isMarked } from '../modeling/marks';
import { compareReleases, type Comparison } from '../queries/compare-releases';
import type { TableDiff } from '../queries/diff-tables';
import type { Build, BuiltTable } from '../workflows/activity-contract';
import type { RunFailure } from '../workflows/contract';
import { buildInTurn, type FailureRules } from '../workflows/sequence';
import { auditTables } from './audit/audit-tables';
import { buildTable } from './build/build-table';
import type { StepContext } from './context';
import { type DraftRelease, openDraft } from './draft-release';
import { withHiddenAnswers } from './hidden-answers';
import { withValuesHidden } from './hidden-values';
import { distinctNotices } from './notices';
import { plannedTables } from './plan-run';
import { manifestOf } from './publish/publish-release';
import { validateTrusted } from './validate/validate-trusted';

const SAMPLE_ROWS = 10;
const BREAKING_CODES: readonly NoticeCode[] = ['breaking-change', 'keys-reassigned'];

const FAILURE_RULES: FailureRules = {
  describe: (error) => (error instanceof RefineryError && error.kind === 'model' ? error : undefined),
  toError: ({ kind, message }) => new RefineryError(kind as ErrorKind, message),
};

export interface TablePreview extends TableDiff {
  /** Surrogate keys that no member has had before. */
  readonly newKeys: number;
}

export interface Preview extends Comparison<TablePreview> {
  readonly status: 'previewed' | 'failed';
  /** The release that it is compared with. */
  readonly release: string | null;
  /** Set by `--pinned`: whose files it read, and the sources that it could not read as that release did. */
  readonly pinned?: {
    readonly release: string | null;
    readonly runDate: string;
    readonly unpinnedSources: readonly string[];
  };
  readonly sources: Manifest['sources'];
  /** What breaks readers: tables and columns that are gone or retyped, and keys that are reassigned. */
  readonly breaking: readonly string[];
  readonly checks: readonly CheckResult[];
  readonly notices: readonly Notice[];
  readonly warnings: readonly string[];
  /** Why a run would publish nothing. */
  readonly error?: RunFailure | undefined;
}

function newKeysOf({ state, built }: DraftRelease, name: string): number {
  const { ledger, heldAs = name } = built[name]?.keys ?? {};
  return ledger ? ledger.highest - (state.ledgers[heldAs]?.highest ?? 0) : 0;
}

/** Builds and audits, and says what a run would change. With `only`, the model is that table and what it needs. */
export async function previewRelease(
  given: StepContext,
  only: string | undefined,
  onStep: (name: string, detail: string | undefined) => void,
  sampleRows?: number,
): Promise<Preview> {
  const context = withValuesHidden(given);
  const { releases, run } = context;
  const model = await context.model();
  const validation = await validateTrusted(context);
  onStep('validate Trusted', validation.detail);
  const buildOne = async (soFar: Build, name: string): Promise<BuiltTable> => {
    const table = await buildTable(context, soFar, name);
    onStep(name, table.detail ?? validation.toBuild[name]);
    return table;
  };
  const build = await buildInTurn({ run, tables: plannedTables(model) }, validation, buildOne, FAILURE_RULES);
  const error = await auditTables(context, build).then(
    (audit) => void onStep('audit tables', audit.detail),
    (thrown: unknown) => {
      if (thrown instanceof RefineryError && thrown.kind === 'audit')
        return { kind: thrown.kind, message: thrown.message };
      throw thrown;
    },
  );

  // The tables of a failed audit are stored too, since they show why it failed.
  const draft = await openDraft(context, build);
  const audit = await latestRunDocument(releases, run.release, 'audit');
  const manifest = manifestOf(run, draft, audit ?? { checks: [], metrics: [], sanity: [], notices: [] });
  await writeDocument(releases.store, releases.locate(layout.preview), manifest);

  const isPersonal = (name: string): boolean =>
    (manifest.tables[name] ?? manifest.views?.[name])?.columns.some(isMarked) === true;
  const comparison = await compareReleases(context, [draft.last, manifest], {
    tables: only === undefined ? undefined : [...publishedRecords(manifest).map(([name]) => name), only],
    questions: model.questions ?? [],
    sampleRowsOf: (name) => sampleRows ?? (name === only && !isPersonal(name) ? SAMPLE_ROWS : 0),
  });
  const tables = Object.entries(comparison.tables).map(
    ([name, diff]) => [name, { ...diff, newKeys: newKeysOf(draft, name) }] as const,
  );
  const notices = distinctNotices([...(audit?.notices ?? []), ...draft.state.notices]);
  return {
    status: error ? 'failed' : 'previewed',
    release: manifest.previous,
    sources: manifest.sources,
    ...comparison,
    answers: sampleRows ? comparison.answers : await withHiddenAnswers(context.duckdb, model, comparison.answers),
    tables: Object.fromEntries(tables),
    breaking: notices.filter(({ code }) => BREAKING_CODES.includes(code)).map(({ message }) => message),
    checks: manifest.checks.filter(({ failures }) => failures > 0),
    notices,
    warnings: messagesAt('warning', notices),
    error,
  };
}
