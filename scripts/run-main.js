// @ts-check
// Calls the `main` of a TypeScript file of this repository, after installing and building if need be.
const path = require('node:path');
const { ensureBuilt, ROOT } = require('./ensure-built');

ensureBuilt();
const [file = '', ...args] = process.argv.slice(2);
/** @type {Promise<{ main: (args: string[]) => Promise<void> }>} */
const loaded = require('jiti')
  .createJiti(__filename, { alias: { refinery: path.join(ROOT, 'index.ts') } })
  .import(path.join(ROOT, file));
loaded
  .then(({ main }) => main(args))
  .catch((/** @type {Error} */ error) => {
    console.error(error.message);
    process.exit(1);
  });
