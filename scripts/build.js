// @ts-check
// Compiles the source into dist/, and bundles the workflows so that no worker has to at start.
const { chmodSync, rmSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { build } = require('esbuild');
const { BUILD_STAMP, ROOT, isOutdated, sourceFiles } = require('./ensure-built');

const DIST = path.join(ROOT, 'dist');
const CHARTS = path.join(ROOT, 'report', 'browser', 'charts.ts');

/** @returns {Promise<void>} */
async function bundleWorkflows() {
  const bundle = path.join(DIST, 'workflow-bundle.js');
  const folder = path.join(ROOT, 'workflows');
  if (
    !isOutdated(bundle, [
      ...sourceFiles().filter((file) => file.startsWith(folder)),
      path.join(ROOT, 'package-lock.json'),
    ])
  )
    return;
  const { bundleWorkflowCode, DefaultLogger } = require('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: path.join(DIST, 'workflows', 'index.js'),
    logger: new DefaultLogger('ERROR'),
  });
  writeFileSync(bundle, code);
}

/** @returns {Promise<void>} */
async function main() {
  // A package must not carry the output of files that no longer exist.
  if (process.argv.includes('--clean')) rmSync(DIST, { recursive: true, force: true });
  await build({
    entryPoints: sourceFiles().filter((file) => path.dirname(file) !== path.dirname(CHARTS)),
    outdir: DIST,
    outbase: ROOT,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    supported: { 'dynamic-import': false },
    logLevel: 'error',
  });
  chmodSync(path.join(DIST, 'client.js'), 0o755);
  await build({
    entryPoints: [CHARTS],
    outfile: path.join(DIST, 'report-charts.js'),
    bundle: true,
    minify: true,
    banner: {
      js: '/* Includes Observable Plot (c) Observable, Inc. and D3 (c) Mike Bostock, under the ISC licence. */',
    },
    logLevel: 'error',
  });
  await bundleWorkflows();
  writeFileSync(BUILD_STAMP, '');
}

void main();
