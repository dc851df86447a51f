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
 * @param {'inherit' | 'ignore'} advice
 * @returns {void}
 */
function refinery(args, advice = 'inherit') {
  const kept = /^REFINERY_(HOME|TEMPORAL_BIN|DEBUG)$/;
  const env = Object.entries(process.env).filter(([name]) => !/^(REFINERY|TEMPORAL)_/.test(name) || kept.test(name));
  const { status } = spawnSync(process.execPath, [path.join(ROOT, 'dist', 'client.js'), ...args], {
    cwd: folder,
    env: {
      ...Object.fromEntries(env),
      REFINERY_COMMAND: COMMAND,
      TEMPORAL_CONFIG_FILE: path.join(folder, 'none.toml'),
    },
    stdio: ['ignore', 'inherit', advice],
  });
  if (status !== 0) process.exit(status ?? 1);
}

ensureBuilt();
const folder = path.join(ROOT, 'sample');
require('node:fs').mkdirSync(folder, { recursive: true });
/** @type {{ builtInModels: { name: string }[] }} */
const { builtInModels } = require(path.join(ROOT, 'dist', 'index.js'));

refinery(['sample', '--out', 'trusted'], 'ignore');
for (const { name } of builtInModels) {
  console.log(`\n== ${name} ==`);
  refinery(['run', name, '--trusted', `trusted/${name}`, '--refined', 'refined']);
}
console.log(`
These tables hold synthetic data. Query them, or see all commands:

  ${COMMAND} query horror "select * from dim_filme limit 5" --refined ${REFINED}
  ${COMMAND} --help`);
