import path from 'node:path';

const parent = path.dirname(__dirname);

/** This file runs from `dist/runtime` once built, and from `runtime` under the tests. */
export const PACKAGE_ROOT = path.basename(parent) === 'dist' ? path.dirname(parent) : parent;

export const WORKFLOW_BUNDLE = path.join(PACKAGE_ROOT, 'dist', 'workflow-bundle.js');
