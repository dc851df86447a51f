// @ts-check
// Compiles the source into dist/, and bundles the workflows so that no worker has to at start.
const { chmodSync, rmSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { build } = require('esbuild');
const { BUILD_STAMP, ROOT, isOutdated, sourceFiles } = require('./ensure-built');

const DIST = path.join(ROOT, 'dist');
const BROWSER = path.join(ROOT, 'report', 'browser');
const PLOT_LICENCE = 'Includes Observable Plot (c) Observable, Inc. and D3 (c) Mike Bostock, under the ISC licence.';
const DAGRE_LICENCE = 'Includes dagre and graphlib (c) 2012-2014 Chris Pettitt, under the MIT licence.';

/**
 * @param {string} entry Below report/browser.
 * @param {string} outfile Below dist.
 * @param {string[]} licences
 * @returns {Promise<void>}
 */
async function bundleForBrowser(entry, outfile, licences) {
  await build({
    entryPoints: [path.join(BROWSER, entry)],
    outfile: path.join(DIST, outfile),
    bundle: true,
    minify: true,
    banner: { js: `/* ${licences.join(' ')} */` },
    logLevel: 'error',
  });
}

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
    entryPoints: sourceFiles().filter((file) => !file.startsWith(BROWSER + path.sep)),
    outdir: DIST,
    outbase: ROOT,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    supported: { 'dynamic-import': false },
    logLevel: 'error',
  });
  chmodSync(path.join(DIST, 'client.js'), 0o755);
  await bundleForBrowser('charts.ts', 'report-charts.js', [PLOT_LICENCE]);
  await bundleForBrowser('docs/main.ts', 'docs-page.js', [PLOT_LICENCE, DAGRE_LICENCE]);
  await bundleWorkflows();
  writeFileSync(BUILD_STAMP, '');
}

void main();
