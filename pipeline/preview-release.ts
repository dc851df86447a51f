// The steps of a run up to its commit, called one after another. The caller gives them a store that changes nothing.
import { type ErrorKind, RefineryError } from '../common/errors';
import { messagesAt, type Notice } from '../common/notices';
import type { CheckResult } from '../lake/releases/audit-results';
import { writeDocument } from '../lake/releases/documents';
import { layout } from '../lake/releases/layout';
import { earlierTable, type Manifest, publishedRecords } from '../lake/releases/manifest';
import { latestRunDocument } from '../lake/releases/run-documents';
import { FLOATING_POINT_NOISE } from '../modeling/checks/table-checks';
import type { Cell } from '../modeling/job';
import { diffTable, type TableDiff } from '../queries/diff-tables';
import { tableTotals } from '../queries/table-totals';
import type { Build, BuiltTable } from '../workflows/activity-contract';
import type { RunFailure } from '../workflows/contract';
import { buildInTurn, type FailureRules } from '../workflows/sequence';
import { auditTables } from './audit/audit-tables';
import { buildTable } from './build/build-table';
import type { StepContext } from './context';
import { type DraftRelease, openDraft } from './draft-release';
import { distinctNotices } from './notices';
import { plannedTables } from './plan-run';
import { manifestOf } from './publish/publish-release';
import { validateTrusted } from './validate/validate-trusted';

const SAMPLE_ROWS = 10;

const FAILURE_RULES: FailureRules = {
  describe: (error) => (error instanceof RefineryError && error.kind === 'model' ? error : undefined),
  toError: ({ kind, message }) => new RefineryError(kind as ErrorKind, message),
};

/** By name: a number in the current release, and in the preview. */
type Changes = Record<string, { readonly before: Cell; readonly after: Cell }>;

export interface TablePreview extends TableDiff {
  readonly rowsBefore: number | null;
  readonly rows: number | null;
  /** Surrogate keys that no member has had before. */
  readonly newKeys: number;
  /** Those that differ. */
  readonly totals: Changes;
}

export interface Preview {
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
  readonly tables: Readonly<Record<string, TablePreview>>;
  /** The metrics and sanity queries that differ. */
  readonly figures: Changes;
  readonly checks: readonly CheckResult[];
  readonly notices: readonly Notice[];
  readonly warnings: readonly string[];
  /** Why a run would publish nothing. */
  readonly error?: RunFailure | undefined;
}

function changesOf(was: Record<string, Cell>, now: Record<string, Cell>): Changes {
  const pairs = Object.keys(now).map(
    (name) => [name, { before: was[name] ?? null, after: now[name] ?? null }] as const,
  );
  // A sum of doubles depends on the order of the rows, which shows only in its last digits.
  const isNoise = (before: Cell, after: Cell): boolean =>
    [before, after].some((value) => /\.\d{7}/.test(JSON.stringify(value))) &&
    Math.abs(Number(after) - Number(before)) <= FLOATING_POINT_NOISE * Math.abs(Number(before));
  return Object.fromEntries(pairs.filter(([, { before, after }]) => before !== after && !isNoise(before, after)));
}

async function previewTable(
  { engine, releases }: StepContext,
  { last, state, built }: DraftRelease,
  manifest: Manifest,
  name: string,
  sampleRows: number,
): Promise<TablePreview> {
  const after = manifest.tables[name];
  const before = earlierTable(last, name, after?.formerNames);
  const diff = await diffTable(engine, releases, name, [last ?? { ...manifest, tables: {} }, manifest], sampleRows);
  const isCompared = before !== undefined && after !== undefined && before.path !== after.path;
  const [was = {}, now = {}] = isCompared
    ? await Promise.all([before, after].map((table) => tableTotals(engine, releases, table)))
    : [];
  const { ledger, heldAs = name } = built[name]?.keys ?? {};
  return {
    ...diff,
    rowsBefore: before?.rows ?? null,
    rows: after?.rows ?? null,
    newKeys: ledger ? ledger.highest - (state.ledgers[heldAs]?.highest ?? 0) : 0,
    totals: changesOf(was, now),
  };
}

/** Builds and audits, and says what a run would change. With `only`, the model is that table and what it needs. */
export async function previewRelease(
  context: StepContext,
  only: string | undefined,
  onStep: (name: string, detail: string | undefined) => void,
): Promise<Preview> {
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

  const renamed = Object.values(manifest.tables).flatMap(({ formerNames = [] }) => formerNames);
  const earlier = only === undefined ? publishedRecords(draft.last).filter(([name]) => !renamed.includes(name)) : [];
  const names = new Set([
    ...[...publishedRecords(manifest), ...earlier].map(([name]) => name),
    ...(only ? [only] : []),
  ]);
  const tables: Record<string, TablePreview> = {};
  for (const name of names)
    tables[name] = await previewTable(context, draft, manifest, name, name === only ? SAMPLE_ROWS : 0);
  const figuresOf = ({ metrics = [], sanity = [] }: Partial<Manifest> = {}): Record<string, Cell> =>
    Object.fromEntries([...metrics, ...sanity].map(({ name, value }) => [name, value]));
  const notices = distinctNotices([...(audit?.notices ?? []), ...draft.state.notices]);
  return {
    status: error ? 'failed' : 'previewed',
    release: manifest.previous,
    sources: manifest.sources,
    tables,
    figures: changesOf(figuresOf(draft.last), figuresOf(manifest)),
    checks: manifest.checks.filter(({ failures }) => failures > 0),
    notices,
    warnings: messagesAt('warning', notices),
    error,
  };
}
