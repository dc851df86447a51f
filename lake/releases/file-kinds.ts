// Every kind of file that Refinery stores below a model's folder, and how its path looks. layout.ts builds the paths.
import { BUILD_ID, RELEASE_ID } from './layout';

/** The names that DuckDB and Spark give to data files. */
export const PART_NAME = String.raw`part-\d+(?:-[0-9a-f-]{36}[-.]c\d+\.snappy)?\.parquet`;

const RUN = RELEASE_ID.source;
const BUILD = BUILD_ID.source;
/** Of a table or a source. */
const NAME = '[a-z][a-z0-9_]*';
/** The folder of an Iceberg table's metadata, now or in Refinery 0.2.0. */
const METADATA = `(?:_iceberg/)?${NAME}/metadata`;
/** The files that each commit replaces. */
const REPLACED = String.raw`(?:_current\.json|_catalog\.json|current\.duckdb)`;
/** A file that was being written, and has not been given its name. */
const DRAFT = String.raw`\.[^/]+\.[0-9a-f]{8}\.tmp`;

/** Each pattern matches a whole path. The first that matches decides. */
const PATTERNS = {
  retained: '_retained/.+',
  pointer: String.raw`_current\.json`,
  catalog: String.raw`_catalog\.json`,
  'notebook-file': String.raw`current\.duckdb`,
  lock: String.raw`\.${REPLACED}\.lock`,
  'replaced-table': String.raw`_replaced/[^/]+\.json`,
  'spark-runner': String.raw`_engine/runner-[0-9a-f]+\.py`,
  'shared-draft': String.raw`(?:(?=\.${REPLACED}\.)|${METADATA}/)${DRAFT}`,

  manifest: String.raw`_releases/${RUN}\.json`,
  verification: String.raw`_releases/${RUN}\.verified\.json`,
  'iceberg-metadata': String.raw`${METADATA}/\d{8}-[0-9a-f]{16}\.metadata\.json`,
  'run-record': String.raw`_reports/${RUN}\.json`,
  report: String.raw`_reports/${RUN}\.html`,

  lease: String.raw`_runs/${RUN}/lease\.json`,
  claim: String.raw`_runs/${RUN}/claim-${BUILD}\.json`,
  'run-state': String.raw`_runs/${RUN}/(?:(?:state|audit)-\d+-\d+|built-${BUILD}|read-${NAME}-${BUILD}-\d+)\.json`,
  'spark-mailbox': `_runs/${RUN}/(?:glue|spark-[0-9a-f-]{36})/.*`,
  'run-draft': String.raw`(?:_runs/${RUN}/|_(?:releases|reports)/(?=\.${RUN}))${DRAFT}`,
  progress: String.raw`_progress/${NAME}/(?:${BUILD}/.*(?:${PART_NAME}|_SUCCESS)(?:\.crc)?|_index\.json)`,
} as const;

/** The folders of one build. A user may put files there too, so the path alone does not make a file Refinery's. */
const BUILD_PATTERNS = {
  table: `${NAME}/${BUILD}/.+`,
  intermediate: `_intermediate/${NAME}/${BUILD}/.+`,
  'key-map': `_keys/${NAME}/${BUILD}/.+`,
  'slice-index': `_slices/${NAME}/${BUILD}/.+`,
  'source-index': `_sources/${NAME}/${BUILD}/.+`,
  converted: `_copies/${NAME}/${BUILD}/.+`,
  rejects: `_rejects/${NAME}/${BUILD}/.+`,
} as const;

export type FileKind = keyof typeof PATTERNS | keyof typeof BUILD_PATTERNS;

const MATCHERS = Object.entries({ ...PATTERNS, ...BUILD_PATTERNS }).map(([kind, pattern]) => ({
  kind: kind as FileKind,
  pattern: new RegExp(`^(?:${pattern})$`, 's'),
}));

const BUILD_FOLDER = new RegExp(`^(?:_[a-z]+/)?${NAME}/${BUILD}(?=/|$)`);
const PART_FILE = new RegExp(`/${PART_NAME}$`);
const SIDE_FILES = [
  String.raw`_(?:source|ledger|index)\.json`,
  String.raw`_iceberg/(?:manifest\.avro|list\.avro|checksum)`,
  String.raw`\.${PART_NAME}\.crc`,
  String.raw`\.?_SUCCESS(?:\.crc)?`,
  '_temporary/.*',
  DRAFT,
];
const SIDE_FILE = new RegExp(`/(?:${SIDE_FILES.join('|')})$`);

/** Undefined for a path at which Refinery writes nothing. */
export function fileKindOf(path: string): FileKind | undefined {
  return MATCHERS.find(({ pattern }) => pattern.test(path))?.kind;
}

/** Whether files of this kind lie in the folder of one build. */
export function isBuildKind(kind: string): boolean {
  return Object.hasOwn(BUILD_PATTERNS, kind);
}

/** The folder of one build that a path is, or lies in, such as `_keys/<table>/<build id>`. */
export function buildFolderOf(path: string): string | undefined {
  return BUILD_FOLDER.exec(path)?.[0];
}

/** Whether a file in a build's folder is named as an engine names its data files. */
export function isPartFile(path: string): boolean {
  return PART_FILE.test(path);
}

/** Whether a file in a build's folder is one that Spark or Refinery leaves beside the data. */
export function isBuildSideFile(path: string): boolean {
  return SIDE_FILE.test(path);
}
