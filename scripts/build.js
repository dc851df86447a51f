// @ts-check
// Compiles the source into dist/, and bundles the workflows so that no worker has to at start.
const { chmodSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { build } = require('esbuild');
const { BUILD_STAMP, ROOT, isOutdated, sourceFiles } = require('./ensure-built');

const DIST = path.join(ROOT, 'dist');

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
  await build({
    entryPoints: sourceFiles(),
    outdir: DIST,
    outbase: ROOT,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    supported: { 'dynamic-import': false },
    logLevel: 'error',
  });
  chmodSync(path.join(DIST, 'client.js'), 0o755);
  await bundleWorkflows();
  writeFileSync(BUILD_STAMP, '');
}

void main();
