// @ts-check
// `npm start`: makes a small synthetic lake, builds every built-in model from it, and says how to go on.
const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { ensureBuilt, ROOT } = require('./ensure-built');

const COMMAND = 'npm run -s refinery --';
const REFINED = 'sample/refined';

/**
 * Ignores the user's own settings, so that the tour never touches their Temporal service or their AWS account.
 * @param {string[]} args
 * @returns {string} Its standard output. The rest is shown only if it fails.
 */
function refinery(args) {
  const kept = /^REFINERY_(HOME|TEMPORAL_BIN|DEBUG)$/;
  const env = Object.entries(process.env).filter(([name]) => !/^(REFINERY|TEMPORAL)_/.test(name) || kept.test(name));
  const { status, stdout, stderr } = spawnSync(process.execPath, [path.join(ROOT, 'dist', 'client.js'), ...args], {
    cwd: folder,
    env: {
      ...Object.fromEntries(env),
      REFINERY_COMMAND: COMMAND,
      TEMPORAL_CONFIG_FILE: path.join(folder, 'none.toml'),
    },
    encoding: 'utf8',
  });
  if (status === 0) return stdout;
  console.error(stderr);
  return process.exit(status ?? 1);
}

ensureBuilt();
const folder = path.join(ROOT, 'sample');
require('node:fs').mkdirSync(folder, { recursive: true });
/** @type {{ builtInModels: { name: string }[] }} */
const { builtInModels } = require(path.join(ROOT, 'dist', 'index.js'));

console.log('Building the five film models from synthetic data:\n');
refinery(['sample', '--out', 'trusted']);
const reports = builtInModels.map(({ name }) => {
  /** @type {{ status: string, tables: Record<string, { rows: number }>, report: string }} */
  const { status, tables, report } = JSON.parse(
    refinery(['run', name, '--trusted', `trusted/${name}`, '--refined', 'refined', '--json']),
  );
  const rows = Object.values(tables).reduce((sum, table) => sum + table.rows, 0);
  console.log(
    `  ${name.padEnd(10)} ${status.padEnd(10)} ${Object.keys(tables).length} tables, ${rows.toLocaleString('en')} rows`,
  );
  return report;
});
const docs = refinery(['docs', '--refined', 'refined', '--out', 'docs']).trim();
console.log(`
Open the page that explains the lake, and the first run's report, in a browser:

  ${docs}
  ${reports[0]}

Then query the tables, or start from files of your own:

  ${COMMAND} query horror "select * from dim_filme limit 5" --refined ${REFINED}
  ${COMMAND} init my-lake --from <folder> --name <model>`);
