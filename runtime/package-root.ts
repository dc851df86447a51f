import path from 'node:path';

const parent = path.dirname(__dirname);

/** This file runs from `dist/runtime` once built, and from `runtime` under the tests. */
export const PACKAGE_ROOT = path.basename(parent) === 'dist' ? path.dirname(parent) : parent;

export const WORKFLOW_BUNDLE = path.join(PACKAGE_ROOT, 'dist', 'workflow-bundle.js');
export const CHART_SCRIPT = path.join(PACKAGE_ROOT, 'dist', 'report-charts.js');
export const DOCS_SCRIPT = path.join(PACKAGE_ROOT, 'dist', 'docs-page.js');
