// @ts-check
// Copies Temporal's server to the given file, so that an image gets the version and the hashes that Refinery pins.
const { copyFileSync } = require('node:fs');
const path = require('node:path');

const [target = 'temporal'] = process.argv.slice(2);
/** @type {typeof import('../runtime/temporal/temporal-binary')} */
const { temporalBinary } = require(path.join(__dirname, '../dist/runtime/temporal/temporal-binary'));

void temporalBinary(console.error).then((program) => copyFileSync(program, target));
