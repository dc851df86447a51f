// @ts-check
// Plain JavaScript, because it runs on a fresh clone, before anything is installed.
const { spawnSync } = require('node:child_process');
const { existsSync, readdirSync, statSync } = require('node:fs');
const path = require('node:path');

const ROOT = path.dirname(__dirname);
const SOURCE_FOLDERS = [
  'activities',
  'cli',
  'common',
  'config',
  'engines',
  'lake',
  'modeling',
  'models',
  'operations',
  'pipeline',
  'queries',
  'report',
  'runtime',
  'tables',
  'trusted',
  'workflows',
];
const ENTRY_FILES = ['client.ts', 'worker.ts', 'index.ts'];
const BUILD_STAMP = path.join(ROOT, 'dist', '.built');

/** @returns {string[]} Absolute paths. */
function sourceFiles() {
  const inFolders = SOURCE_FOLDERS.filter((folder) => existsSync(path.join(ROOT, folder))).flatMap((folder) =>
    readdirSync(path.join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((file) => path.join(folder, file)),
  );
  return [...ENTRY_FILES, ...inFolders].filter((file) => file.endsWith('.ts')).map((file) => path.join(ROOT, file));
}

/**
 * @param {string} target
 * @param {string[]} inputs
 * @returns {boolean}
 */
function isOutdated(target, inputs) {
  const builtAt = statSync(target, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return inputs.some((input) => statSync(input).mtimeMs > builtAt);
}

/**
 * Output goes to standard error, since standard output belongs to the command's result.
 * @param {string} program
 * @param {string[]} args
 * @returns {void}
 */
function run(program, args) {
  const { status } = spawnSync(program, args, { cwd: ROOT, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/** @returns {void} */
function ensureBuilt() {
  if (isOutdated(path.join(ROOT, 'node_modules', '.package-lock.json'), [path.join(ROOT, 'package-lock.json')])) {
    console.error('Installing dependencies (once)');
    run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
  }
  if (isOutdated(BUILD_STAMP, [...sourceFiles(), path.join(ROOT, 'package-lock.json')])) {
    run(process.execPath, [path.join(__dirname, 'build.js')]);
  }
}

module.exports = { BUILD_STAMP, ROOT, ensureBuilt, isOutdated, sourceFiles };

if (require.main === module) ensureBuilt();
