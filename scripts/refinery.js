// @ts-check
// `npm run refinery`: the command line of a checkout, installed and built first if need be.
const path = require('node:path');
const { ensureBuilt, ROOT } = require('./ensure-built');

ensureBuilt();
// npm moves to the package's folder, but relative paths mean the folder that the user is in.
process.chdir(process.env['INIT_CWD'] ?? '.');
process.env['REFINERY_COMMAND'] ??= 'npm run -s refinery --';
require(path.join(ROOT, 'dist', 'client.js'));
