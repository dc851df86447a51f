// @ts-check
// The floor: one bare DuckDB process that runs a script.
const { readFileSync } = require('node:fs');
const { DuckDBInstance } = require('@duckdb/node-api');

void DuckDBInstance.create(':memory:', { preserve_insertion_order: 'false' })
  .then((instance) => instance.connect())
  .then((connection) => connection.run(readFileSync(process.argv[2] ?? '', 'utf8')));
